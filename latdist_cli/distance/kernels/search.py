"""Branch and bound over all rotations, for one cell inside the other."""

from typing import NamedTuple

from latdist_cli.distance.kernels.boxes import half_side_at, list_octants, split
from latdist_cli.distance.kernels.cones import drop_by_cones, list_cones
from latdist_cli.distance.kernels.descent import descend
from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING, SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.lanes import Record, inlined, kernel
from latdist_cli.distance.kernels.second_order import drop_by_cuts
from latdist_cli.distance.kernels.vectors import Quaternion, set_quaternion
from latdist_cli.distance.records import CELL_NUMBERS, MAX_LEVEL, PARENTS, SCALE, TURNS, PROVEN, GOOD_ENOUGH, TOO_COARSE, OUT_OF_WORK

MAX_SINGLE_LEVEL = 12  # deeper centres would not be exact in single precision
# Shares of the tolerance. A box shrunk to a point either beats the best value by the last share, or is out.
SYMMETRY_SHARE, ROUNDING_SHARE, PROGRESS_SHARE = 1 / 4, 1 / 2, 1 / 8
import os
FIRST=int(os.environ.get("FIRST",1)); SINGLE=int(os.environ.get("SINGLE",1))

class Task(NamedTuple):
    objective: int
    tolerance: float  # a fraction of `unit`
    enough: float  # a better rotation ends the search
    work_limit: int


@inlined
def unit(inner: Record, outer: Record, task: Task, value: float) -> float:
    """What the tolerance is a fraction of."""
    if task.objective == SCALE:
        return value / (1 + task.tolerance)
    return float(max(inner.exact.cell.radius[0], outer.exact.cell.radius[0]))


@inlined
def symmetries(shape: Record, allowed: float) -> tuple[int, float]:
    """The turns that nearly keep the cell, as a bit set, and the largest asymmetry among them."""
    turns, worst = 0, 0.0
    for turn in range(TURNS):
        if shape.asymmetry[turn] <= allowed:
            turns, worst = turns | 1 << turn, max(worst, shape.asymmetry[turn])
    return turns, worst


@kernel
def improve(work: Record, fit: Record, inner: Record, outer: Record, task: Task, start: Quaternion) -> None:
    value, rotation = descend(work, inner.exact.cell, outer.exact.cell, task.objective, start, fit.lower)
    if value < fit.value:
        fit.value = value
        set_quaternion(fit.rotation, rotation)


@kernel
def sweep_boxes(work: Record, sweep: Record, rounding: float, fit: Record, inner: Record, outer: Record, task: Task) -> int:
    """Level by level, so that a better valley is met early; but deepest first where a level has too many boxes."""
    for k in range(CELL_NUMBERS):
        sweep.inner.numbers[k], sweep.outer.numbers[k] = inner.exact.numbers[k], outer.exact.numbers[k]
    allowed = task.tolerance * SYMMETRY_SHARE / 2
    (inner_turns, inner_asymmetry), (outer_turns, outer_asymmetry) = symmetries(inner, allowed), symmetries(outer, allowed)
    list_octants(sweep, work.covered, inner_turns, outer_turns)
    # A rotation left out is at most this many units better than its kept relative.
    charge = (inner_asymmetry + outer_asymmetry) * (1 + 2 * task.tolerance)
    deepest = MAX_SINGLE_LEVEL if rounding == SINGLE_ROUNDING else MAX_LEVEL
    level, best, progress, goal = 0, -1.0, 0.0, Goal(task.objective, 0.0, rounding)
    while level >= 0:
        if fit.value != best:
            best, size = fit.value, unit(inner, outer, task, fit.value)
            if best < task.enough:
                return GOOD_ENOUGH
            if best - task.tolerance * size <= fit.lower:
                return PROVEN
            largest_term = inner.exact.cell.radius[0] / outer.exact.cell.distance[0] if task.objective == SCALE else size
            if rounding == SINGLE_ROUNDING and rounding * largest_term > ROUNDING_SHARE * task.tolerance * size:
                return TOO_COARSE
            progress = PROGRESS_SHARE * task.tolerance * size
            goal = Goal(task.objective, best - (task.tolerance - charge) * size, rounding)
            list_cones(sweep, inner.exact.cell, outer.exact.cell, goal)
        elif sweep.open[level].count == 0:
            level -= 1
            continue
        elif level == deepest:
            return TOO_COARSE
        elif work.boxes > task.work_limit:
            return OUT_OF_WORK
        else:
            split(sweep.open[level], min(sweep.open[level].count, PARENTS), sweep.open[level + 1], half_side_at(level + 1))
            level += 1
            work.boxes += sweep.open[level].count

        listed = sweep.open[level]
        work.stats[10 + level] += listed.count
        drop_by_cones(sweep, listed, half_side_at(level), goal)
        if level >= FIRST:
            work.stats[50 + level] += listed.count
            work.stats[2] += (listed.count + 15) // 16
            estimate, centre = drop_by_cuts(sweep, listed, half_side_at(level), goal)
            if estimate < best - progress:
                improve(work, fit, inner, outer, task, centre)
    return PROVEN


@kernel
def search(work: Record, fit: Record, inner: Record, outer: Record, task: Task) -> int:
    """Lower `fit.value` until it is good enough or proven to the tolerance; in that case raise `fit.lower`."""
    outcome = sweep_boxes(work, work.single, SINGLE_ROUNDING, fit, inner, outer, task) if SINGLE else TOO_COARSE
    if outcome == TOO_COARSE:
        work.stats[3] += 1
        outcome = sweep_boxes(work, work.double, DOUBLE_ROUNDING, fit, inner, outer, task)
    if outcome == PROVEN:
        fit.lower = max(fit.lower, fit.value - task.tolerance * unit(inner, outer, task, fit.value))
    return outcome
