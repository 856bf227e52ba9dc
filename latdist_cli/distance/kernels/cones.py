"""The first-order test: a box is out if it keeps an outer face's normal inside a forbidden cone.

A cone is a set of directions, fixed to the inner cell, along which that cell extends beyond the face's reach.
"""

import math

from latdist_cli.distance.kernels.boxes import central_rotation, keep_boxes, least_offset_squared, load_boxes
from latdist_cli.distance.kernels.goal import Goal, reach
from latdist_cli.distance.kernels.spacing import distinct_vertices
from latdist_cli.native.lanes import (
    Lanes,
    Mask,
    Record,
    count_true,
    filled,
    inlined,
    kernel,
    larger,
    numbered,
    sqrt,
)
from latdist_cli.native.memory import load, load_batch
from latdist_cli.native.vectors import (
    Vector,
    apply_transposed,
    dot,
    load_batch_vector,
    load_vector,
    matrix_of,
    store_chosen_vector,
    times,
    vector_at,
)
from latdist_cli.native.width import WIDTH


@inlined
def add_cones(
    sweep: Record,
    count: int,
    axes: Vector,
    exists: Mask,
    cosine: Lanes,
    sine: Lanes,
    radius: tuple[float, float],
    rounding: float,
) -> int:
    """A box of radius δ stays in a cone of half angle Θ if its centre is within Θ - δ of the axis.

    The axes are stored over cos(Θ - δ), so that a dot product above 1 says so.
    """
    wide = exists & (cosine < radius[0] - rounding)
    threshold = larger(cosine * radius[0] + sine * radius[1], 0.0) + rounding
    store_chosen_vector(sweep.cone_axis, count, times(1.0 / threshold, axes), wide)
    return count + int(count_true(wide))


@inlined
def list_cones(sweep: Record, half_side: float, goal: Goal) -> int:
    """Returns the number of faces that have any."""
    inner, outer = sweep.inner.cell, sweep.outer.cell
    sin2_half = 3 * half_side * half_side / (1 + least_offset_squared(half_side))  # see `spread`
    radius = 1 - 2 * sin2_half, 2 * math.sqrt(sin2_half * (1 - sin2_half))
    length, d, disc = load(inner.radius, 0), load_batch(inner.distance, 0), load_batch(inner.disc, 0)
    shrink, rim = 1.0 / length, 1.0 / (d * d + disc * disc)
    directions, normals = times(shrink, load_vector(inner.vertex, 0)), load_batch_vector(inner.normal, 0)
    count, distinct = 0, distinct_vertices(sweep, half_side)
    for face in range(int(outer.face_count)):
        limit = reach(goal, outer.distance[face]) * (1 + goal.rounding / 4)
        if inner.radius[0] * radius[0] < limit:
            return face
        # A vertex v extends |v| cos θ along a direction at the angle θ from it.
        sine = sqrt((length - limit) * (length + limit)) * shrink
        count = add_cones(
            sweep, count, directions, distinct & (length > limit), limit * shrink, sine, radius, goal.rounding
        )
        # A face at distance d with a disc of radius ρ extends d cos θ + ρ sin θ. If d is over the limit, this stays
        # over it from θ = 0 up to atan(ρ/d) + acos(limit/√(d² + ρ²)). One cone then covers a whole flat valley.
        spare = sqrt((d - limit) * (d + limit) + disc * disc)
        cosine, sine = (d * limit - disc * spare) * rim, (disc * limit + d * spare) * rim
        is_flat = (d > limit) & (numbered(d) < inner.face_count)
        count = add_cones(sweep, count, normals, is_flat, cosine, sine, radius, goal.rounding)
        sweep.cone_end[face] = count
    return int(outer.face_count)


@kernel
def drop_by_cones(sweep: Record, listed: Record, half_side: float, goal: Goal) -> None:
    faces = list_cones(sweep, half_side, goal)
    kept = 0
    for start in range(0, listed.count, WIDTH):  # this test is short enough for all sixteen lanes
        boxes = load_boxes(listed, start, load)
        rotation = matrix_of(central_rotation(sweep, boxes))
        depth, first = filled(boxes.turn, 0.0), 0
        for face in range(faces):
            normal = apply_transposed(rotation, vector_at(sweep.outer.cell.normal, face))
            for cone in range(first, sweep.cone_end[face]):
                depth = larger(abs(dot(normal, vector_at(sweep.cone_axis, cone))), depth)
            first = sweep.cone_end[face]
        kept = keep_boxes(listed, kept, boxes.turn, boxes.centre, boxes.in_use & ~(depth > 1.0))
    listed.count = kept
