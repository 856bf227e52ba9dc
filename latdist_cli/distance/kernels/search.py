"""Branch and bound over all rotations, for one cell inside the other."""

from typing import NamedTuple

from latdist_cli.distance.kernels.descent import descend
from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING, SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.distance.kernels.sweep import advance, begin
from latdist_cli.distance.kernels.symmetry import use_symmetry
from latdist_cli.distance.records import GOOD_ENOUGH, LEAD, PROVEN, SCALE, TOO_COARSE
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.vectors import Quaternion, quaternion_in, set_quaternion, times

# Shares of the tolerance, of which symmetry takes another quarter. A box shrunk to a point either beats the best value
# by the last share, or is out.
ROUNDING_SHARE, PROGRESS_SHARE = 1 / 2, 1 / 8
NEAR_MISS = 0.5  # of a cutoff: a lead that exceeds it by less is worth a descent


class Task(NamedTuple):
    objective: int
    tolerance: float  # a fraction of `unit`
    work_limit: int
    has_rival: bool  # if not, any rotation that beats the value at the start ends the search


@kernel
def unit(inner: Record, outer: Record, objective: int, value: float) -> float:
    """What a tolerance is a fraction of."""
    return value if objective == SCALE else float(max(inner.exact.cell.radius[0], outer.exact.cell.radius[0]))


@kernel
def improve(
    work: Record,
    fit: Record,
    inner: Record,
    outer: Record,
    objective: int,
    start: Quaternion,
    enough: float,
    hopeless: float,
) -> None:
    value, rotation = descend(work, inner.exact.cell, outer.exact.cell, objective, start, enough, hopeless)
    if value < fit.value:
        fit.value = value
        set_quaternion(fit.rotation, rotation)


@inlined
def stays_worse(work: Record, fit: Record, rival: Record, inner: Record, outer: Record, objective: int) -> bool:
    """Whether the reverse fit can be made no worse than this one: from this one's inverse, or from where it is."""
    had_rotation, found = rival.value < HUGE, quaternion_in(fit.rotation)
    inverse = Quaternion(found.scalar, times(-1.0, found.vector))
    if rival.value > fit.value:
        improve(work, rival, outer, inner, objective, inverse, fit.value, HUGE)
    if rival.value > fit.value and had_rotation:
        improve(work, rival, outer, inner, objective, quaternion_in(rival.rotation), fit.value, HUGE)
    return bool(rival.value <= fit.value)


@inlined
def follow_lead(work: Record, fit: Record, rival: Record, inner: Record, outer: Record, task: Task, bar: float) -> bool:
    """Descend from the lead. False if that makes the fit good enough."""
    before, lead = fit.value, quaternion_in(work.lead.rotation)
    if task.has_rival:
        improve(work, fit, inner, outer, task.objective, lead, work.lower, bar)
        return fit.value == before or stays_worse(work, fit, rival, inner, outer, task.objective)
    if work.lead.value < before + NEAR_MISS * (before - (task.objective == SCALE)):
        improve(work, fit, inner, outer, task.objective, lead, before, bar)
    return bool(fit.value == before)


@kernel
def search(work: Record, fit: Record, rival: Record, inner: Record, outer: Record, task: Task) -> int:
    """Lower `fit.value` until it is good enough, or proven to the tolerance; in that case raise `work.lower`.

    Single precision does the work, unless its rounding would take too much of the tolerance.
    """
    objective, tolerance = task.objective, task.tolerance / (1 + task.tolerance)  # so that it holds for the logarithm
    charge = use_symmetry(work.symmetry, inner, outer, objective, tolerance) * (1 + 2 * tolerance)
    largest_term = unit(inner, outer, objective, inner.exact.cell.radius[0] / outer.exact.cell.distance[0])
    begin(work, work.single, inner, outer, Goal(objective, work.lower, SINGLE_ROUNDING))
    single, outcome, bar = True, LEAD, fit.value
    while outcome == LEAD or (outcome == TOO_COARSE and single):
        before = fit.value
        if outcome == LEAD and not follow_lead(work, fit, rival, inner, outer, task, bar):
            return GOOD_ENOUGH
        size = unit(inner, outer, objective, fit.value)
        slack = tolerance * size
        if fit.value - slack <= work.lower:
            return PROVEN
        goal, bar = fit.value - slack + charge * size, fit.value - PROGRESS_SHARE * slack
        if single and (outcome == TOO_COARSE or SINGLE_ROUNDING * largest_term > ROUNDING_SHARE * slack):
            single = False
            begin(work, work.double, inner, outer, Goal(objective, goal, DOUBLE_ROUNDING))
        fall = (before - fit.value) / size
        if single:
            outcome = advance(work, work.single, Goal(objective, goal, SINGLE_ROUNDING), bar, fall, task.work_limit)
        else:
            outcome = advance(work, work.double, Goal(objective, goal, DOUBLE_ROUNDING), bar, fall, task.work_limit)
    if outcome == PROVEN:
        work.lower = fit.value - slack
    return outcome
