"""A sweep over all boxes, in one precision. It pauses whenever it meets a rotation that is worth a descent."""

from latdist_cli.distance.kernels.boxes import half_side_at, keep_boxes, list_seeds, octants_of
from latdist_cli.distance.kernels.cones import drop_by_cones
from latdist_cli.distance.kernels.goal import SINGLE_ROUNDING, Goal
from latdist_cli.distance.kernels.second_order import drop_by_cuts
from latdist_cli.distance.kernels.spacing import measure_spacing
from latdist_cli.distance.kernels.symmetry import (
    INNER,
    NONE,
    OUTER,
    goal_of_leaders,
    group_roots,
    matrix_of_turn,
    root_of,
)
from latdist_cli.distance.records import CELL_NUMBERS, LEAD, OUT_OF_WORK, PROVEN, TOO_COARSE, TURNS
from latdist_cli.distance.workspace import MAX_LEVEL, MOST_OPEN, ROOTS
from latdist_cli.native.lanes import Record, count_bits, filled, kernel
from latdist_cli.native.vectors import Vector, apply, vector_at

MAX_SINGLE_LEVEL = 12  # deeper centres would not be exact in single precision
# Many boxes left at a coarse level hint at a better valley, even if no centre shows it yet.
COARSE_LEVEL, MANY_BOXES = 5, 24
FEW_BOXES = 24  # for these, listing the cones costs more than it saves
FALL_A_SIDE = 0.1  # a goal that falls by less than this many half sides discards too few further boxes


@kernel
def begin(work: Record, sweep: Record, inner: Record, outer: Record, goal: Goal) -> None:
    """Load the cells, and take the best way of aligning their frames as the first lead."""
    for k in range(CELL_NUMBERS):
        sweep.inner.numbers[k] = inner.exact.numbers[k]
    for k in range(CELL_NUMBERS):
        sweep.outer.numbers[k] = outer.exact.numbers[k]
    measure_spacing(sweep)
    list_seeds(sweep)
    sweep.level = -1
    drop_by_cuts(sweep, sweep.open[0], half_side_at(MAX_LEVEL), goal, work.lead)


@kernel
def list_roots(sweep: Record, symmetry: Record) -> None:
    if not symmetry.is_grouped:
        group_roots(symmetry)
    roots, listed = sweep.open[0], 0
    for turn in range(TURNS):
        octants = octants_of(roots, turn, Vector(0.0, 0.0, 0.0), symmetry.leaders[turn], half_side_at(0))
        listed = keep_boxes(roots, listed, octants.turn, octants.centre, octants.in_use)
    roots.count, sweep.level = listed, 0


@kernel
def split(sweep: Record, symmetry: Record) -> None:
    """Go one level down, to the remaining octants of as many boxes on this level's list as there is room for."""
    parents, children = sweep.open[sweep.level], sweep.open[sweep.level + 1]
    sweep.level += 1
    half_side, followers_join, listed = half_side_at(sweep.level), sweep.level == symmetry.shared_levels, 0
    copies = min(count_bits(symmetry.near[INNER]) * count_bits(symmetry.near[OUTER]), ROOTS) if followers_join else 1
    while parents.count and listed + 8 * copies <= MOST_OPEN:
        parents.count -= 1
        turn, centre = parents.turn[parents.count], vector_at(parents.centre, parents.count)
        octants = octants_of(children, turn, centre, int(parents.octants[parents.count]), half_side)
        listed = keep_boxes(children, listed, octants.turn, octants.centre, octants.in_use)
        follower = symmetry.follower[root_of(turn, centre)] if followers_join else NONE
        while follower != NONE:
            centres = apply(matrix_of_turn(symmetry.after[follower]), octants.centre)
            listed = keep_boxes(children, listed, filled(octants.turn, follower >> 3), centres, octants.in_use)
            follower = symmetry.follower[follower]
    children.count = listed


@kernel
def sift_level(work: Record, sweep: Record, goal: Goal, with_cones: bool) -> None:
    listed, half_side = sweep.open[sweep.level], half_side_at(sweep.level)
    work.boxes, sweep.goal = work.boxes + listed.count, goal.value
    if sweep.level < work.symmetry.shared_levels:
        goal = goal_of_leaders(work.symmetry, sweep.inner.cell, sweep.outer.cell, goal)
    if with_cones:
        drop_by_cones(sweep, listed, half_side, goal)
    drop_by_cuts(sweep, listed, half_side, goal, work.lead)


@kernel
def advance(work: Record, sweep: Record, goal: Goal, bar: float, fall: float, work_limit: int) -> int:
    """Level by level, so that a better valley is met early; but deepest first where a level has too many boxes.

    A centre below the `bar` is a lead. The current level is tested again if the goal has just had a large `fall`.
    """
    deepest = MAX_SINGLE_LEVEL if goal.rounding == SINGLE_ROUNDING else MAX_LEVEL
    again = fall > FALL_A_SIDE * half_side_at(max(sweep.level, 0))
    while True:
        if sweep.level < 0:
            list_roots(sweep, work.symmetry)
        elif not again:
            while sweep.open[sweep.level].count == 0:
                if sweep.level == 0:
                    return PROVEN
                sweep.level -= 1
            if sweep.level == deepest:
                return TOO_COARSE
            if work.boxes > work_limit:
                return OUT_OF_WORK
            split(sweep, work.symmetry)
        sift_level(work, sweep, goal, sweep.open[sweep.level].count > FEW_BOXES)
        is_crowded = 0 < sweep.level <= COARSE_LEVEL and sweep.open[sweep.level].count >= MANY_BOXES
        if work.lead.value < bar or (is_crowded and not again):
            return LEAD
        again = False
