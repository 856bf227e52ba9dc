"""A sweep over all boxes, in one precision. It pauses whenever it meets a rotation that is worth a descent."""

from latdist_cli.distance.kernels.boxes import half_side_at, list_octants, list_seeds, split
from latdist_cli.distance.kernels.cones import drop_by_cones
from latdist_cli.distance.kernels.goal import SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.second_order import drop_by_cuts
from latdist_cli.distance.records import CELL_NUMBERS, LEAD, OUT_OF_WORK, PROVEN, TOO_COARSE
from latdist_cli.distance.simd.lanes import Record, kernel
from latdist_cli.distance.workspace import MAX_LEVEL

MAX_SINGLE_LEVEL = 12  # deeper centres would not be exact in single precision
# Many boxes left at a coarse level hint at a better valley, even if no centre shows it yet.
COARSE_LEVEL, MANY_BOXES = 3, 32


@kernel
def begin(work: Record, sweep: Record, inner: Record, outer: Record, goal: Goal) -> None:
    """Load the cells, and take the best way of aligning their frames as the first lead."""
    for k in range(CELL_NUMBERS):
        sweep.inner.numbers[k] = inner.exact.numbers[k]
    for k in range(CELL_NUMBERS):
        sweep.outer.numbers[k] = outer.exact.numbers[k]
    list_seeds(sweep)
    drop_by_cuts(sweep, sweep.open[0], half_side_at(MAX_LEVEL), goal, work.lead)
    sweep.level = -1


@kernel
def sift_level(work: Record, sweep: Record, goal: Goal) -> None:
    listed, half_side = sweep.open[sweep.level], half_side_at(sweep.level)
    work.boxes += listed.count
    drop_by_cones(sweep, listed, half_side, goal)
    drop_by_cuts(sweep, listed, half_side, goal, work.lead)


@kernel
def advance(work: Record, sweep: Record, goal: Goal, bar: float, again: bool, work_limit: int) -> int:
    """Level by level, so that a better valley is met early; but deepest first where a level has too many boxes.

    A centre below the `bar` is a lead. `again` tests the current level once more, since the goal has moved.
    """
    deepest = MAX_SINGLE_LEVEL if goal.rounding == SINGLE_ROUNDING else MAX_LEVEL
    while True:
        if sweep.level < 0:
            list_octants(sweep, work.covered, work.inner_turns, work.outer_turns)
            sweep.level = 0
        elif not again:
            while sweep.open[sweep.level].count == 0:
                if sweep.level == 0:
                    return PROVEN
                sweep.level -= 1
            if sweep.level == deepest:
                return TOO_COARSE
            if work.boxes > work_limit:
                return OUT_OF_WORK
            split(sweep)
        sift_level(work, sweep, goal)
        is_crowded = sweep.level <= COARSE_LEVEL and sweep.open[sweep.level].count >= MANY_BOXES
        if work.lead.value < bar or (is_crowded and not again):
            return LEAD
        again = False
