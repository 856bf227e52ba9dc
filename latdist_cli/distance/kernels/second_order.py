"""The second-order test: a box is out if a weighted sum of cuts fails all over it.

A few dual steps find the weights. Each takes the cut that the last step's y breaks most, and moves y onto it.
"""

from latdist_cli.distance.kernels.boxes import Boxes, central_rotation, keep_boxes, load_boxes, spread
from latdist_cli.distance.kernels.cuts import Cut, added, cut_of, excludes, joint_weights, weighted
from latdist_cli.distance.kernels.goal import Goal
from latdist_cli.distance.kernels.lanes import (
    Lanes,
    Mask,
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
from latdist_cli.distance.kernels.memory import load, pick, store
from latdist_cli.distance.kernels.nearest import HUGE, TINY, separation
from latdist_cli.distance.kernels.vectors import (
    Matrix,
    Quaternion,
    Vector,
    apply,
    cross,
    dot,
    either,
    flipped_vector,
    load_vector,
    matrix_of,
    pick_vector,
    plus,
    store_vector,
    times,
    vector_at,
    quaternion_in_lane,
)
from latdist_cli.distance.records import SCALE, WIDTH
import os
DUAL_STEPS = int(os.environ.get("STEPS", 4))


@inlined
def worst_scale_cut(sweep: Record, rotation: Matrix, y: Vector, tan2_half: Lanes, goal: Goal) -> tuple[Cut, Lanes]:
    """Of all vertices and faces, the cut that y breaks most, and the scale that y is expected to need."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    most, worst_vertex, worst_face = filled(y.x, 0), filled(y.x, 0), filled(y.x, 0)
    twice = times(2.0, y)
    for face in range(int(outer.face_count)):
        limit = goal.value * outer.distance[face]
        if inner.radius[0] <= limit:
            break
        normal = vector_at(outer.normal, face)
        moved = plus(normal, cross(normal, twice))
        height, highest = filled(y.x, 0), filled(y.x, 0)
        for vertex in range(int(inner.vertex_count)):
            if inner.radius[vertex] <= limit:
                break
            term = abs(dot(moved, load_vector(sweep.turned, vertex * WIDTH)))
            height, highest = larger(term, height), where(term > height, vertex, highest)
        scale = height * (1 / outer.distance[face])
        worse = scale > most
        most, worst_vertex, worst_face = larger(scale, most), where(worse, highest, worst_vertex), where(worse, face, worst_face)
    shrink = 1.0 / (pick(outer.distance, worst_face) * goal.value)
    x, u = apply(rotation, pick_vector(inner.vertex, worst_vertex)), times(shrink, pick_vector(outer.normal, worst_face))
    u = flipped_vector(u, dot(x, plus(u, cross(u, twice))))
    sizes = pick(inner.radius, worst_vertex) * shrink
    return cut_of(x, u, sizes, 1.0, tan2_half, sizes * goal.rounding), most


@inlined
def store_offset_cuts(sweep: Record, count: int, tan2_half: Lanes, goal: Goal) -> Lanes:
    """One cut for each vertex, along the way to the outer cell's nearest point. Returns the offset at the centres."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    size = max(inner.radius[0], outer.radius[0])
    offset = filled(tan2_half, 0)
    for vertex in range(count):
        x = load_vector(sweep.turned, vertex * WIDTH)
        distance, u = separation(outer, x, goal.rounding * size / 4)
        limit = dot(u, x) - distance + goal.value
        cut = weighted(1 / size, cut_of(x, u, inner.radius[vertex], limit, tan2_half, goal.rounding * size))
        store(sweep.excess, vertex * WIDTH, cut.excess)
        store_vector(sweep.slope, vertex * WIDTH, cut.slope)
        offset = larger(distance, offset)
    return offset


@inlined
def worst_stored_cut(sweep: Record, count: int, y: Vector) -> Cut:
    most, excess, slope = filled(y.x, -HUGE), filled(y.x, 0), y
    for vertex in range(count):
        cut = Cut(load(sweep.excess, vertex * WIDTH), load_vector(sweep.slope, vertex * WIDTH))
        breach = cut.excess + dot(cut.slope, y)
        worse = breach > most
        most, excess, slope = larger(breach, most), where(worse, cut.excess, excess), either(worse, cut.slope, slope)
    return Cut(excess, slope)


@inlined
def judge(sweep: Record, boxes: Boxes, rotation: Matrix, half_side: float, goal: Goal) -> tuple[Mask, Lanes]:
    """Which boxes are out, and the objective at their centres."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    sin2_half = spread(boxes, half_side)
    tan2_half = sin2_half / (1.0 - sin2_half)
    harmless = goal.value * outer.distance[0] if goal.objective == SCALE else goal.value + outer.distance[0]
    count = 0
    while count < inner.vertex_count and inner.radius[count] > harmless:
        store_vector(sweep.turned, count * WIDTH, apply(rotation, vector_at(inner.vertex, count)))
        count += 1

    zero = filled(tan2_half, 0)
    y = Vector(zero, zero, zero)
    older, last = Cut(zero, y), Cut(zero, y)
    out = ~boxes.in_use
    central = zero if goal.objective == SCALE else store_offset_cuts(sweep, count, tan2_half, goal)
    for step in range(DUAL_STEPS):
        if goal.objective == SCALE:
            new, expected = worst_scale_cut(sweep, rotation, y, tan2_half, goal)
            central = central if step else expected
        else:
            new = worst_stored_cut(sweep, count, y)
        if not bits(~out & (new.excess + dot(new.slope, y) > 0)):
            break
        older_weight, last_weight, new_weight = joint_weights(older, last, new, goal.rounding / 32)
        both = added(weighted(older_weight, older), weighted(last_weight, last))
        total = added(both, weighted(new_weight, new))
        out = out | excludes(total, boxes, half_side)
        if not bits(~out):
            break
        older, last, y = weighted(1.0 / (older_weight + last_weight + TINY), both), new, times(-1.0, total.slope)
    return out, central


@kernel
def drop_by_cuts(sweep: Record, listed: Record, half_side: float, goal: Goal) -> tuple[float, Quaternion]:
    """Returns the best centre that it met, and about its value."""
    least, best = HUGE, Quaternion(1.0, Vector(0.0, 0.0, 0.0))
    kept = 0
    for start in range(0, listed.count, WIDTH):
        boxes = load_boxes(listed, start)
        centres = central_rotation(sweep, boxes)
        out, central = judge(sweep, boxes, matrix_of(centres), half_side, goal)
        kept = keep_boxes(listed, kept, boxes, out)
        if bits(boxes.in_use & (central < least)):
            k = lane_of_largest(where(boxes.in_use, -central, -HUGE))
            least, best = lane(central, k), quaternion_in_lane(centres, k)
    listed.count = kept
    return least, best
