"""The second-order test: a part of a box is out if a weighted sum of cuts fails all over it.

A few dual steps find the weights. Each takes the cut that the last step's y breaks most, and moves y onto it.
"""

from latdist_cli.distance.kernels.boxes import Boxes, central_rotation, keep_boxes, load_boxes, spread
from latdist_cli.distance.kernels.breaches import (
    store_vertex_cuts,
    turn_generators,
    worst_cut,
    worst_cut_by_face,
    worst_cut_by_vertex,
)
from latdist_cli.distance.kernels.cuts import level_of, sum_of_three, sum_of_two
from latdist_cli.distance.kernels.goal import Goal, reach
from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.distance.kernels.octants import close_octants, extent_of, remaining_octants
from latdist_cli.distance.kernels.spacing import distinct_vertices
from latdist_cli.distance.records import SCALE
from latdist_cli.distance.workspace import DUAL_STEPS
from latdist_cli.native.instructions import BATCH
from latdist_cli.native.lanes import (
    Lanes,
    Record,
    bits,
    filled,
    inlined,
    kernel,
    lane,
    lane_of_largest,
    larger,
    where,
)
from latdist_cli.native.memory import load, load_batch, store_chosen
from latdist_cli.native.vectors import (
    Matrix,
    Vector,
    dot,
    matrix_of,
    quaternion_in_lane,
    set_quaternion,
    times,
)

# Large boxes are too curved for careful cuts to pay. These levels get one cut, by face, and the next level gets two.
ROUGH_LEVELS = 2
TYPICAL_SQUARE = 0.35  # of the largest |y|² in a box: the weights are chosen for a point this far out


@inlined
def judge(
    sweep: Record, boxes: Boxes, rotation: Matrix, half_side: float, goal: Goal, steps: int, vertices: int
) -> tuple[Lanes, Lanes]:
    """The octants of each box that remain, and about the objective at its centre. Without vertices, it goes by face."""
    sin2_half, extent = spread(boxes, half_side), extent_of(boxes.centre, half_side)
    square, damping, zero = TYPICAL_SQUARE * sin2_half, goal.rounding / 32, filled(sin2_half, 0.0)
    if vertices:
        central = store_vertex_cuts(sweep, vertices, rotation, sin2_half, goal)
        first = worst_cut_by_vertex(sweep, vertices, Vector(zero, zero, zero), square)
    else:
        turn_generators(sweep, rotation)
        first, central = worst_cut_by_face(sweep, Vector(zero, zero, zero), goal)
    close_octants(sweep, 0, extent, first)
    if steps > 1:
        weight = larger(level_of(first, square), 0.0) / (dot(first.slope, first.slope) + damping)
        second = worst_cut(sweep, vertices, times(-weight, first.slope), square, goal)
        both = sum_of_two(first, second, square, damping)
        close_octants(sweep, 1, extent, both)
        if steps > 2:
            third = worst_cut(sweep, vertices, times(-1.0, both.slope), square, goal)
            close_octants(sweep, 2, extent, sum_of_three(first, second, third, square, damping))
    return remaining_octants(sweep, steps), central


@kernel
def drop_by_cuts(sweep: Record, listed: Record, half_side: float, goal: Goal, lead: Record) -> None:
    """Leaves the best centre that it met, and about its value, in `lead`."""
    level, vertices = sweep.level, 0
    steps = 1 if level < ROUGH_LEVELS else 2 if level == ROUGH_LEVELS else DUAL_STEPS
    if goal.objective != SCALE and level >= ROUGH_LEVELS:
        gets_out = load(sweep.inner.cell.radius, 0) > reach(goal, sweep.outer.cell.distance[0])
        vertices = bits(gets_out & distinct_vertices(sweep, half_side))
    lead.value, kept = HUGE, 0
    for start in range(0, listed.count, BATCH):
        boxes = load_boxes(listed, start, load_batch)
        centres = central_rotation(sweep, boxes)
        octants, central = judge(sweep, boxes, matrix_of(centres), half_side, goal, steps, vertices)
        stay = boxes.in_use & (octants > 0.0)
        store_chosen(listed.octants, kept, octants, stay)
        kept = keep_boxes(listed, kept, boxes.turn, boxes.centre, stay)
        if bits(boxes.in_use & (central < lead.value)):
            k = lane_of_largest(where(boxes.in_use, -central, -HUGE))
            lead.value = lane(central, k)
            set_quaternion(lead.rotation, quaternion_in_lane(centres, k))
    listed.count = kept
