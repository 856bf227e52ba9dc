"""What Python calls."""

from latdist_cli.distance.kernels.boxes import list_octants, split
from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING, SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.grid import sample_grid
from latdist_cli.distance.kernels.pair import prove
from latdist_cli.distance.kernels.plane import search_plane
from latdist_cli.distance.kernels.search import use_symmetry
from latdist_cli.distance.kernels.sweep import begin, sift_level
from latdist_cli.distance.records import CALL, PAIR, PROVEN, SCALE, SHAPE
from latdist_cli.distance.simd.lanes import Record, kernel
from latdist_cli.distance.simd.memory import record_at
from latdist_cli.distance.simd.vectors import quaternion_in, set_quaternion
from latdist_cli.distance.workspace import WORKSPACE

LOG_2 = 0.6931471805599453


@kernel
def distance_of(objective: int, value: float) -> float:
    """The logarithm is 2 artanh((x - 1)/(x + 1)) by its series, as a library's last bit depends on the CPU."""
    if objective != SCALE:
        return max(0.0, value)
    value, halvings, series = max(1.0, value), 0, 0.0
    while value > 1.5 and halvings < 1024:
        value, halvings = value / 2, halvings + 1
    z = (value - 1) / (value + 1)
    for power in range(23, 0, -2):
        series = series * z * z + 1 / power
    return halvings * LOG_2 + 2 * z * series


@kernel
def comes_before(first: Record, second: Record) -> bool:
    for k in range(6):
        if first.parameters[k] != second.parameters[k]:
            return bool(first.parameters[k] < second.parameters[k])
    return False


@kernel
def measure(address: int) -> None:
    """Fill in the pairs. Each is taken in an order of its own, so that its digits don't depend on how it was asked."""
    call = record_at(address, 0, CALL)
    work = record_at(call.work, 0, WORKSPACE)
    for k in range(call.pair_count):
        pair = record_at(call.pairs, k, PAIR)
        first, second = record_at(call.shapes, pair.first, SHAPE), record_at(call.shapes, pair.second, SHAPE)
        swapped = int(comes_before(second, first))
        first, second = (second, first) if swapped else (first, second)
        pair.outcome, work.lower = PROVEN, 0.0
        if call.grid_count:
            sample_grid(work, first, second, call)
        elif call.dimension == 3:
            pair.outcome = prove(work, first, second, call, pair.cutoff)
        else:
            search_plane(work, work.fits[0], first.exact.cell, second.exact.cell, call.objective)
            search_plane(work, work.fits[1], second.exact.cell, first.exact.cell, call.objective)
        for way in range(2):
            fit = work.fits[way]
            pair.fits[way ^ swapped] = distance_of(call.objective, fit.value)
            set_quaternion(pair.rotations[way ^ swapped], quaternion_in(fit.rotation))
        pair.lower = distance_of(call.objective, work.lower)
        pair.boxes = work.boxes


@kernel
def sift_once(work: Record, sweep: Record, inner: Record, outer: Record, goal: Goal, level: int) -> None:
    begin(work, sweep, inner, outer, goal)
    if level == 0:
        list_octants(sweep, work.covered, work.inner_turns, work.outer_turns)
    sweep.level = level
    sift_level(work, sweep, goal)
    split(sweep)


@kernel
def sift(address: int) -> None:
    """One step of a search, laid open so that what it discards can be checked.

    In both precisions, it tests and splits the boxes put on the level that `pair.boxes` names; on level 0, the roots.
    The goal comes in `pair.cutoff`, and the charge for symmetry goes back in `pair.lower`.
    """
    call = record_at(address, 0, CALL)
    work, pair = record_at(call.work, 0, WORKSPACE), record_at(call.pairs, 0, PAIR)
    inner, outer = record_at(call.shapes, pair.first, SHAPE), record_at(call.shapes, pair.second, SHAPE)
    pair.lower = use_symmetry(work, inner, outer, call.tolerance)
    sift_once(work, work.single, inner, outer, Goal(call.objective, pair.cutoff, SINGLE_ROUNDING), pair.boxes)
    sift_once(work, work.double, inner, outer, Goal(call.objective, pair.cutoff, DOUBLE_ROUNDING), pair.boxes)
