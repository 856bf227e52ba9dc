"""The first-order test: a box is out if it keeps an outer face's normal inside a forbidden cone.

A cone is a set of directions, fixed to the inner cell, along which that cell extends beyond the face's reach.
"""

import math

from latdist_cli.distance.kernels.boxes import central_rotation, keep_boxes, load_boxes, spread
from latdist_cli.distance.kernels.goal import Goal, reach
from latdist_cli.distance.kernels.lanes import Record, filled, inlined, kernel, larger, sqrt
from latdist_cli.distance.kernels.vectors import Vector, apply_transposed, dot, matrix_of, set_vector, times, vector_at
from latdist_cli.distance.records import WIDTH


@inlined
def add_cone(sweep: Record, count: int, axis: Vector, cosine: float, sine: float) -> int:
    set_vector(sweep.cone_axis, count, axis)
    sweep.cone_cosine[count], sweep.cone_sine[count] = cosine, sine
    return count + 1


@kernel
def list_cones(sweep: Record, inner: Record, outer: Record, goal: Goal) -> None:
    count = 0
    for face in range(int(outer.face_count)):
        limit = reach(goal, outer.distance[face])
        # A vertex v extends |v| cos θ along a direction at the angle θ from it.
        for vertex in range(int(inner.vertex_count)):
            if inner.radius[vertex] > limit:
                shrink = 1 / inner.radius[vertex]
                cosine = limit * shrink
                sine = math.sqrt((1 - cosine) * (1 + cosine))
                count = add_cone(sweep, count, times(shrink, vector_at(inner.vertex, vertex)), cosine, sine)
        # A face at distance d with a disc of radius ρ extends d cos θ + ρ sin θ. If d is over the limit, this stays
        # over it from θ = 0 up to atan(ρ/d) + acos(limit/√(d² + ρ²)). One cone then covers a whole flat valley.
        for flat in range(int(inner.face_count)):
            d, disc = inner.distance[flat], inner.disc[flat]
            if d > limit:
                rim = d * d + disc * disc
                spare = math.sqrt((d - limit) * (d + limit) + disc * disc)
                cosine, sine = (d * limit - disc * spare) / rim, (disc * limit + d * spare) / rim
                count = add_cone(sweep, count, vector_at(inner.normal, flat), cosine, sine)
        sweep.cone_end[face] = count


@kernel
def drop_by_cones(sweep: Record, listed: Record, half_side: float, goal: Goal) -> None:
    """A box of radius δ stays in a cone of half angle Θ if its centre is within Θ - δ of the axis."""
    outer = sweep.outer.cell
    least_cosine = 1 - 6 * half_side * half_side - goal.rounding  # a narrower cone may not hold a box
    kept = 0
    for start in range(0, listed.count, WIDTH):
        boxes = load_boxes(listed, start)
        rotation = matrix_of(central_rotation(sweep, boxes))
        sin2_half = spread(boxes, half_side)
        cosine, sine = 1.0 - 2.0 * sin2_half, 2.0 * sqrt(sin2_half * (1.0 - sin2_half))
        depth = filled(sine, -1)
        first = 0
        for face in range(int(outer.face_count)):
            if sweep.cone_end[face] == first:
                break  # the faces farther out have no cones either
            normal = apply_transposed(rotation, vector_at(outer.normal, face))
            for cone in range(first, sweep.cone_end[face]):
                if sweep.cone_cosine[cone] < least_cosine:
                    threshold = cosine * sweep.cone_cosine[cone] + sine * sweep.cone_sine[cone]  # cos(Θ - δ)
                    depth = larger(abs(dot(normal, vector_at(sweep.cone_axis, cone))) - threshold, depth)
            first = sweep.cone_end[face]
        kept = keep_boxes(listed, kept, boxes, depth > goal.rounding)
    listed.count = kept
