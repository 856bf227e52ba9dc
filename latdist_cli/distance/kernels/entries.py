"""What Python calls."""

from latdist_cli.distance.kernels.grid import sample_grid
from latdist_cli.distance.kernels.pair import prove
from latdist_cli.distance.kernels.plane import search_plane
from latdist_cli.distance.kernels.shape import fill_shape
from latdist_cli.distance.records import CALL, EXPANSION, PAIR, PROVEN, SCALE, SHAPE, SKETCH
from latdist_cli.distance.workspace import WORKSPACE
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import quaternion_in, set_quaternion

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
def expand(address: int) -> None:
    call = record_at(address, 0, EXPANSION)
    for k in range(call.count):
        fill_shape(record_at(call.shapes, k, SHAPE), record_at(call.sketches, k, SKETCH))


@kernel
def measure(address: int) -> None:
    """Fill in the pairs. Each is taken in an order of its own, so that its digits don't depend on how it was asked."""
    call = record_at(address, 0, CALL)
    work = record_at(call.work, 0, WORKSPACE)
    last_first = -1
    for k in range(call.pair_count):
        pair = record_at(call.pairs, k, PAIR)
        i, j = (0, 1) if call.sketches else (pair.first, pair.second)
        first, second = record_at(call.shapes, i, SHAPE), record_at(call.shapes, j, SHAPE)
        if call.sketches:
            if pair.first != last_first:
                fill_shape(first, record_at(call.sketches, pair.first, SKETCH))
            fill_shape(second, record_at(call.sketches, pair.second, SKETCH))
            last_first = pair.first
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
