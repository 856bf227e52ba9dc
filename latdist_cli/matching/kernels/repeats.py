"""The same trials of a cell against itself, which find its hidden translations."""

from latdist_cli.matching.kernels.bins import lay_out_bins
from latdist_cli.matching.kernels.cell_maps import use_mean_metric
from latdist_cli.matching.kernels.cells import position_of, take_cell, vector_in
from latdist_cli.matching.kernels.pairing import log_fit, pair_up
from latdist_cli.matching.kernels.search import must_end
from latdist_cli.matching.records import CALL, WHOLE
from latdist_cli.native.lanes import kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Vector, minus


@kernel
def repeat(address: int) -> None:
    """Logs the starts that hold until the log is full, or counts one if there is none.

    With no tasks, they lead from the first site to its like.
    """
    call = record_at(address, 0, CALL)
    take_cell(call.moved, call.fit_count)
    take_cell(call.fixed, call.fit_count)
    one, zero, call.scale = call.fit_count + 1, call.fit_count, 1.0  # numba would compile again for literal numbers
    identity = Vector(one, zero, zero), Vector(zero, one, zero), Vector(zero, zero, one)
    use_mean_metric(call, identity)
    lay_out_bins(call, call.reach)
    for number in range(call.task_count or call.target_count - 1):
        if call.task_count:
            start = vector_in(record_at(call.tasks, number, WHOLE))
        else:
            start = minus(position_of(call.fixed, number + 1), position_of(call.fixed, 0))
        if must_end(call) or call.fit_count == max(call.fit_room, 1):
            return
        largest = pair_up(call, identity, start, call.reach, call.shift)
        if largest <= call.shift:
            log_fit(call, identity, start, largest)
