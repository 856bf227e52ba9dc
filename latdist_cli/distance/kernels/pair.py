"""The proven distance of two lattices in space: the larger of the two ways of fitting one cell into the other."""

from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.distance.kernels.search import Task, search, unit
from latdist_cli.distance.records import FACES, GOOD_ENOUGH, OUT_OF_WORK, PROVEN, SCALE, TOO_FAR
from latdist_cli.native.lanes import Record, inlined, kernel

SAFE_SHARE = 0.99  # of the tolerance; the rest covers the rounding in the cells themselves
NOISE = 1e-10  # of the unit: a distance this small is zero
CUTOFF_MARGIN = 1e-8  # of the unit, for rounding in the bounds
LOOSER = 8
DECISION_TOLERANCE = 1e-3


@inlined
def radius_bound(inner: Record, outer: Record, objective: int) -> float:
    """Neither the largest ball inside a cell nor the smallest around it can shrink under inclusion."""
    p, q = inner.exact.cell, outer.exact.cell
    if objective == SCALE:
        return float(max(p.distance[0] / q.distance[0], p.radius[0] / q.radius[0]))
    return float(max(p.distance[0] - q.distance[0], p.radius[0] - q.radius[0]))


@inlined
def harder_way(first: Record, second: Record, objective: int) -> int:
    """A guess, which affects only the speed: 1 if the second cell's faces, in order of distance, stand out more."""
    there = back = -HUGE
    for face in range(FACES):
        p, q = first.exact.cell.distance[face], second.exact.cell.distance[face]
        there = max(there, p / q if objective == SCALE else p - q)
        back = max(back, q / p if objective == SCALE else q - p)
    return int(back > there)


@kernel
def best_value(work: Record) -> float:
    return float(max(work.fits[0].value, work.fits[1].value))


@kernel
def settle(work: Record, first: Record, second: Record, way: int, task: Task) -> int:
    """Only the worse way needs a proof. The other needs one rotation that is no worse."""
    outcome = GOOD_ENOUGH
    while outcome == GOOD_ENOUGH:
        way = int(work.fits[1].value > work.fits[0].value) if work.fits[0].value != work.fits[1].value else way
        inner, outer = (second, first) if way else (first, second)
        outcome = search(work, work.fits[way], work.fits[1 - way], inner, outer, task)
    return PROVEN if outcome == PROVEN else OUT_OF_WORK


@kernel
def is_too_far(work: Record, first: Record, second: Record, likelier: int, call: Record, cutoff: float) -> bool:
    """Whether one way has no rotation as good as the cutoff. It searches as if a rotation a little worse were known."""
    task = Task(call.objective, DECISION_TOLERANCE, call.work_limit, False)
    size = unit(first, second, call.objective, cutoff)
    cutoff += CUTOFF_MARGIN * size
    for way in (likelier, 1 - likelier):
        inner, outer = (second, first) if way else (first, second)
        fit = work.fits[way]
        fit.value = cutoff + 2 * task.tolerance * size
        if work.lower <= cutoff:
            search(work, fit, work.fits[1 - way], inner, outer, task)
    return bool(work.lower > cutoff)


@kernel
def prove(work: Record, first: Record, second: Record, call: Record, cutoff: float) -> int:
    """Leaves the two best fits in `work`. They don't depend on the cutoff, unless the outcome is TOO_FAR."""
    objective, likelier = call.objective, harder_way(first, second, call.objective)
    by_radii = max(radius_bound(first, second, objective), radius_bound(second, first, objective))
    work.lower, work.boxes = by_radii, 0
    if cutoff < HUGE and is_too_far(work, first, second, likelier, call, cutoff):
        return TOO_FAR
    work.lower, work.boxes, work.fits[0].value, work.fits[1].value = by_radii, 0, HUGE, HUGE

    tolerance = SAFE_SHARE * call.tolerance
    if settle(work, first, second, likelier, Task(objective, tolerance, call.work_limit, True)) == OUT_OF_WORK:
        while tolerance < 0.1:  # a looser proof still gives a bound to report
            tolerance, work.boxes = tolerance * LOOSER, 0
            looser = Task(objective, tolerance, call.work_limit // LOOSER, True)
            if settle(work, first, second, likelier, looser) == PROVEN:
                break
        return OUT_OF_WORK

    # A value within the tolerance of zero may belong to equal lattices. Go on until it is zero or clearly not.
    equal = 1.0 if objective == SCALE else 0.0
    size = unit(first, second, objective, equal)
    while best_value(work) - equal > max(NOISE * size, 4 * (work.lower - equal)):
        tolerance = min(tolerance, (best_value(work) - equal) / size) / 2
        if settle(work, first, second, likelier, Task(objective, tolerance, call.work_limit, True)) != PROVEN:
            return OUT_OF_WORK
    return PROVEN
