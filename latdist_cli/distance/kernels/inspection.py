"""The entry through which the tests look into a search."""

from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING, SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.sweep import begin, list_roots, sift_level, split
from latdist_cli.distance.kernels.symmetry import use_symmetry
from latdist_cli.distance.records import CALL, PAIR, SHAPE
from latdist_cli.distance.workspace import WORKSPACE
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.memory import record_at


@kernel
def sift_once(work: Record, sweep: Record, inner: Record, outer: Record, goal: Goal, level: int) -> None:
    begin(work, sweep, inner, outer, goal)
    if level == 0:
        list_roots(sweep, work.symmetry)
    sweep.level = level
    sift_level(work, sweep, goal, sweep.open[level].count > 0)  # the cones too, however few the boxes
    split(sweep, work.symmetry)


@kernel
def sift(address: int) -> None:
    """One step of a search, laid open so that what it discards can be checked.

    In both precisions, it tests and splits the boxes put on the level that `pair.boxes` names; on level 0, the roots.
    The goal comes in `pair.cutoff`, and the charge for exact symmetry goes back in `pair.lower`.
    """
    call = record_at(address, 0, CALL)
    work, pair = record_at(call.work, 0, WORKSPACE), record_at(call.pairs, 0, PAIR)
    inner, outer = record_at(call.shapes, pair.first, SHAPE), record_at(call.shapes, pair.second, SHAPE)
    pair.lower = use_symmetry(work.symmetry, inner, outer, call.objective, call.tolerance)
    sift_once(work, work.single, inner, outer, Goal(call.objective, pair.cutoff, SINGLE_ROUNDING), pair.boxes)
    sift_once(work, work.double, inner, outer, Goal(call.objective, pair.cutoff, DOUBLE_ROUNDING), pair.boxes)
