"""The proven distance of two lattices in space: the larger of the two ways of fitting one cell into the other."""

from latdist_cli.distance.kernels.lanes import Record, inlined, kernel
from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.distance.kernels.search import Task, improve, search, unit
from latdist_cli.distance.kernels.vectors import Quaternion, Vector, quaternion_in, set_quaternion, times
from latdist_cli.distance.records import GOOD_ENOUGH, OUT_OF_WORK, PROVEN, SCALE, TOO_FAR

SAFE_SHARE = 0.99  # of the tolerance; the rest covers the rounding in the cells themselves
NOISE = 1e-9  # of the unit: a distance this small is zero
LOOSER = 8


@inlined
def equal_value(objective: int) -> float:
    """The objective of two equal cells."""
    return 1.0 if objective == SCALE else 0.0


@inlined
def radius_bound(inner: Record, outer: Record, objective: int) -> float:
    """Neither the largest ball inside a cell nor the smallest around it can shrink under inclusion."""
    p, q = inner.exact.cell, outer.exact.cell
    if objective == SCALE:
        return float(max(p.distance[0] / q.distance[0], p.radius[0] / q.radius[0]))
    return float(max(p.distance[0] - q.distance[0], p.radius[0] - q.radius[0]))


@kernel
def best_value(work: Record) -> float:
    return float(max(work.fits[0].value, work.fits[1].value))


@kernel
def raise_lower(work: Record, bound: float) -> float:
    """Only the larger way counts, so both share one bound."""
    lower = float(max(work.fits[0].lower, work.fits[1].lower, bound))
    work.fits[0].lower, work.fits[1].lower = lower, lower
    return lower


@kernel
def start_fits(work: Record, first: Record, second: Record, objective: int) -> None:
    """Descend from the aligned frames, the likelier way first; and from the inverse of what that finds."""
    bounds = radius_bound(first, second, objective), radius_bound(second, first, objective)
    way = int(bounds[1] > bounds[0])
    inner, outer = (second, first) if way else (first, second)
    fit, rival = work.fits[way], work.fits[1 - way]
    fit.value, fit.lower, rival.value, rival.lower = HUGE, bounds[way], HUGE, bounds[way]
    task = Task(objective, 0.0, 0.0, 0)
    improve(work, fit, inner, outer, task, Quaternion(1.0, Vector(0.0, 0.0, 0.0)))
    found = quaternion_in(fit.rotation)
    improve(work, rival, outer, inner, task, Quaternion(found.scalar, times(-1.0, found.vector)))


@kernel
def settle(work: Record, first: Record, second: Record, objective: int, tolerance: float, work_limit: int) -> int:
    """Only the worse way needs a proof. The other needs one rotation that is no worse."""
    outcome = GOOD_ENOUGH
    while outcome == GOOD_ENOUGH:
        way = int(work.fits[1].value > work.fits[0].value)
        inner, outer = (second, first) if way else (first, second)
        work.stats[4] += 1
        outcome = search(work, work.fits[way], inner, outer, Task(objective, tolerance, work.fits[1 - way].value, work_limit))
    raise_lower(work, equal_value(objective))
    return outcome


@kernel
def is_too_far(work: Record, first: Record, second: Record, call: Record, cutoff: float) -> bool:
    """Whether one way has no rotation as good as the cutoff. It searches as if a rotation a little worse were known."""
    likelier = int(work.fits[1].value > work.fits[0].value)
    size = unit(first, second, Task(call.objective, 0.0, 0.0, 0), cutoff)
    pretended = cutoff + 2 * call.tolerance * size
    for way in (likelier, 1 - likelier):
        fit = work.fits[way]
        inner, outer = (second, first) if way else (first, second)
        if fit.value > pretended:
            fit.value = pretended
            if search(work, fit, inner, outer, Task(call.objective, call.tolerance, pretended, call.work_limit)) == PROVEN:
                return bool(fit.lower > cutoff)
    return False


@kernel
def prove(work: Record, first: Record, second: Record, call: Record, cutoff: float) -> int:
    """Leaves the two best fits in `work`. They don't depend on the cutoff, unless the outcome is TOO_FAR."""
    objective, equal = call.objective, equal_value(call.objective)
    work.boxes = 0
    start_fits(work, first, second, objective)
    if best_value(work) > cutoff:
        if is_too_far(work, first, second, call, cutoff):
            return TOO_FAR
        work.boxes = 0
        start_fits(work, first, second, objective)

    tolerance = SAFE_SHARE * call.tolerance
    if settle(work, first, second, objective, tolerance, call.work_limit) == OUT_OF_WORK:
        # A looser proof still gives a bound to report.
        while tolerance < 0.1:
            tolerance, work.boxes = tolerance * LOOSER, 0
            if settle(work, first, second, objective, tolerance, call.work_limit // LOOSER) == PROVEN:
                break
        return OUT_OF_WORK

    # A value within the tolerance of zero may belong to equal lattices. Go on until it is zero or clearly not.
    size = unit(first, second, Task(objective, 0.0, 0.0, 0), equal)
    while best_value(work) - equal > max(NOISE * size, 4 * (work.fits[0].lower - equal)):
        tolerance = min(tolerance, (best_value(work) - equal) / size) / 2
        if settle(work, first, second, objective, tolerance, call.work_limit) != PROVEN:
            break
    return PROVEN
