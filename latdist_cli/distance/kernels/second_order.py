"""The second-order test: a part of a box is out if a weighted sum of cuts fails all over it.

A few dual steps find the weights. Each takes the cut that the last step's y breaks most, and moves y onto it.
"""

from latdist_cli.distance.kernels.boxes import Boxes, central_rotation, keep_boxes, load_boxes, spread
from latdist_cli.distance.kernels.cuts import Cut, added, cut_of, joint_weights, level_of, load_cut, store_cut, weighted
from latdist_cli.distance.kernels.goal import Goal, reach
from latdist_cli.distance.kernels.nearest import HUGE, TINY, separation
from latdist_cli.distance.kernels.octants import close_octants, open_octants, remaining_octants
from latdist_cli.distance.records import SCALE
from latdist_cli.distance.simd.lanes import (
    Lanes,
    Record,
    bits,
    count_true,
    filled,
    inlined,
    kernel,
    lane,
    lane_of_largest,
    larger,
    where,
)
from latdist_cli.distance.simd.memory import load, pick, store_chosen
from latdist_cli.distance.simd.vectors import (
    Matrix,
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
    quaternion_in_lane,
    set_quaternion,
    store_vector,
    times,
    vector_at,
)
from latdist_cli.distance.simd.width import WIDTH

DUAL_STEPS = 3


@inlined
def worst_scale_cut(sweep: Record, rotation: Matrix, y: Vector, goal: Goal) -> tuple[Cut, Lanes]:
    """Of all vertices and faces, the cut that y breaks most, and the scale that y is expected to need."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    most, worst_vertex, worst_face = filled(y.x, 0.0), filled(y.x, 0.0), filled(y.x, 0.0)
    twice = times(2.0, y)
    for face in range(int(outer.face_count)):
        if sweep.reaching[face] == 0:
            break
        pole = vector_at(outer.pole, face)
        moved, before = plus(pole, cross(pole, twice)), most
        for vertex in range(sweep.reaching[face]):
            scale = abs(dot(moved, load_vector(sweep.turned, vertex * WIDTH)))
            most, worst_vertex = larger(scale, most), where(scale > most, inner.index[vertex], worst_vertex)
        worst_face = where(most > before, outer.index[face], worst_face)
    x = apply(rotation, pick_vector(inner.vertex, worst_vertex))
    u = times(1 / goal.value, pick_vector(outer.pole, worst_face))
    u = flipped_vector(u, dot(x, plus(u, cross(u, twice))))
    sizes = pick(inner.radius, worst_vertex) / (pick(outer.distance, worst_face) * goal.value)
    return cut_of(x, u, sizes, 1.0, sizes * goal.rounding), most


@inlined
def store_offset_cuts(sweep: Record, goal: Goal) -> Lanes:
    """One cut for each vertex, along the way to the outer cell's nearest point. Returns the offset at the centres."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    size = max(inner.radius[0], outer.radius[0])
    offset = filled(load_vector(sweep.turned, 0).x, 0.0)
    for vertex in range(sweep.reaching[0]):
        x = load_vector(sweep.turned, vertex * WIDTH)
        distance, u = separation(outer, x, goal.rounding * size)
        cut = cut_of(x, u, inner.radius[vertex], dot(u, x) - distance + goal.value, goal.rounding * size)
        store_cut(sweep.cuts, vertex, cut)
        offset = larger(distance, offset)
    return offset


@inlined
def worst_stored_cut(sweep: Record, y: Vector, tan2_half: Lanes) -> Cut:
    most, worst = filled(y.x, -HUGE), Cut(filled(y.x, 0.0), y, filled(y.x, HUGE))
    for vertex in range(sweep.reaching[0]):
        cut = load_cut(sweep.cuts, vertex)
        breach = level_of(cut, tan2_half) + dot(cut.slope, y)
        worse, most = breach > most, larger(breach, most)
        excess, bend = where(worse, cut.excess, worst.excess), where(worse, cut.bend, worst.bend)
        worst = Cut(excess, either(worse, cut.slope, worst.slope), bend)
    return weighted(filled(y.x, 1 / max(sweep.inner.cell.radius[0], sweep.outer.cell.radius[0])), worst)


@inlined
def judge(sweep: Record, boxes: Boxes, rotation: Matrix, half_side: float, goal: Goal) -> tuple[Lanes, Lanes]:
    """The octants of each box that remain, and the objective at its centre."""
    sin2_half = spread(boxes, half_side)
    tan2_half = sin2_half / (1.0 - sin2_half)
    for vertex in range(sweep.reaching[0]):
        store_vector(sweep.turned, vertex * WIDTH, apply(rotation, vector_at(sweep.inner.cell.vertex, vertex)))
    extent = open_octants(sweep, boxes.centre, half_side)
    central = zero = filled(tan2_half, 0.0)
    if goal.objective != SCALE:
        central = store_offset_cuts(sweep, goal)
        for vertex in range(sweep.reaching[0]):
            close_octants(sweep, extent, load_cut(sweep.cuts, vertex))

    y = Vector(zero, zero, zero)
    older = last = Cut(zero, y, zero)
    for step in range(DUAL_STEPS):
        if goal.objective == SCALE:
            new, expected = worst_scale_cut(sweep, rotation, y, goal)
            central = central if step else expected
        else:
            new = worst_stored_cut(sweep, y, tan2_half)
        damping = goal.rounding / 32
        if step == 0:
            total = weighted(larger(level_of(new, tan2_half), 0.0) / (dot(new.slope, new.slope) + damping), new)
        else:
            older_weight, last_weight, new_weight = joint_weights(older, last, new, tan2_half, damping)
            both = added(weighted(older_weight, older), weighted(last_weight, last))
            total = added(both, weighted(new_weight, new))
            older = weighted(1.0 / (older_weight + last_weight + TINY), both)  # merged, to make room for the next
        if step or goal.objective == SCALE:
            close_octants(sweep, extent, total)
        last, y = new, times(-1.0, total.slope)
    return remaining_octants(sweep), central


@kernel
def drop_by_cuts(sweep: Record, listed: Record, half_side: float, goal: Goal, lead: Record) -> None:
    """Leaves the best centre that it met, and about its value, in `lead`."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    for face in range(int(outer.face_count)):  # shorter vertices can't get past the face
        sweep.reaching[face] = count_true(load(inner.radius, 0) > reach(goal, outer.distance[face]))
    lead.value, kept = HUGE, 0
    for start in range(0, listed.count, WIDTH):
        boxes = load_boxes(listed, start)
        centres = central_rotation(sweep, boxes)
        octants, central = judge(sweep, boxes, matrix_of(centres), half_side, goal)
        store_chosen(listed.octants, kept, octants, boxes.in_use & (octants > 0.0))
        kept = keep_boxes(listed, kept, boxes, octants < 1.0)
        if bits(boxes.in_use & (central < lead.value)):
            k = lane_of_largest(where(boxes.in_use, -central, -HUGE))
            lead.value = lane(central, k)
            set_quaternion(lead.rotation, quaternion_in_lane(centres, k))
    listed.count = kept
