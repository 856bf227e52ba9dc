"""A shape from its sketch: the cell of `geometry.voronoi`, with each face as a polygon in a plane of its own.

Every face is a sum of up to three segments. A plane cell counts as a prism, whose height doesn't matter to points in
the plane.
"""

import math

import numpy as np

from latdist_cli.distance.cube import RELATIVES
from latdist_cli.distance.records import FACES, GENERATORS, VERTICES
from latdist_cli.geometry.arrays import Integers
from latdist_cli.geometry.voronoi import combinatorics
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.vectors import Vector, cross, dot, plus, set_vector, times, vector_at

UPRIGHT = GENERATORS  # stands for the prism's edge among the generators


def by_dimension(plane: Integers, space: Integers) -> Integers:
    """To be indexed with the dimension less 2."""
    both = np.stack([np.zeros_like(space), space])
    both[0, : plane.shape[0], : plane.shape[1]] = plane
    return both


PLANE, SPACE = combinatorics(2), combinatorics(3)
PAIRS = by_dimension(PLANE.pairs, SPACE.pairs)
OTHERS = by_dimension(np.column_stack([PLANE.others, [3] * 3]), SPACE.others)
FACE_SUMS = by_dimension(PLANE.face_sums, SPACE.face_sums)
VERTEX_SIGNS = by_dimension(PLANE.vertex_signs, SPACE.vertex_signs)
SEGMENTS = by_dimension(  # the generators that span each face; a parallelogram repeats one in the last place
    np.array([[*np.flatnonzero(signs == 0), UPRIGHT, UPRIGHT] for signs in PLANE.face_signs]),
    np.array([np.resize(np.flatnonzero(signs == 0), 3) for signs in SPACE.face_signs]),
)


@kernel
def unit_and_length(v: Vector) -> tuple[Vector, float]:
    length = math.sqrt(dot(v, v))
    return Vector(v.x / length, v.y / length, v.z / length), length


@kernel
def combination(weights: Integers, table: Record) -> Vector:
    total = Vector(0.0, 0.0, 0.0)
    for k in range(len(weights)):
        total = plus(total, times(float(weights[k]), vector_at(table, k)))
    return total


@kernel
def edge_direction(sketch: Record, generator: int) -> Vector:
    others = OTHERS[sketch.dimension - 2, generator]
    return cross(vector_at(sketch.superbase, others[0]), vector_at(sketch.superbase, others[1]))


@kernel
def segment(cell: Record, sketch: Record, generator: int) -> tuple[Vector, float]:
    """Its direction and half its length."""
    if generator == UPRIGHT:
        return Vector(0.0, 0.0, 1.0), 1.0
    half = vector_at(cell.generator, generator)
    return unit_and_length(edge_direction(sketch, generator))[0], math.sqrt(dot(half, half))


@kernel
def fill_face(cell: Record, sketch: Record, place: int) -> None:
    face = sketch.face_order[place]
    normal, length = unit_and_length(combination(FACE_SUMS[sketch.dimension - 2, face], sketch.superbase))
    cell.distance[place] = d = length / 2
    set_vector(cell.normal, place, normal)
    set_vector(cell.pole, place, Vector(normal.x / d, normal.y / d, normal.z / d))

    spans = SEGMENTS[sketch.dimension - 2, face]
    is_parallelogram = spans[2] == spans[0] or spans[2] == spans[1]
    a, b, c = segment(cell, sketch, spans[0]), segment(cell, sketch, spans[1]), segment(cell, sketch, spans[2])
    segments = a, b, (c[0], 0.0 if is_parallelogram else c[1])
    p_axis, q_axis = cross(a[0], normal), a[0]
    set_vector(cell.p_axis, place, p_axis)
    set_vector(cell.q_axis, place, q_axis)
    for k in range(3):
        along, half_length = segments[k]
        outward, distance, middle = cross(along, normal), 0.0, 0.0
        # To reach a side's middle, go along each other segment in the direction that leads outwards.
        for j in range(3):
            other, half = segments[j]
            rise = dot(outward, other) * half
            distance += abs(rise)
            middle += ((rise > 0) - (rise < 0)) * (j != k) * dot(along, other) * half
        if k == 2 and is_parallelogram:
            distance += cell.radius[0]  # so that no point is ever farthest beyond the side that isn't there
        side = cell.sides[k]
        side.cosine[place], side.sine[place] = dot(outward, p_axis), dot(outward, q_axis)
        side.distance[place], side.middle[place], side.half_length[place] = distance, middle, half_length
        cell.disc[place] = min(cell.disc[place], distance) if k else distance


@kernel
def fill_shape(shape: Record, sketch: Record) -> None:
    """The shape starts as zeros, or as another of its dimension."""
    cell, in_plane = shape.exact.cell, sketch.dimension == 2
    shape.dimension, shape.frame = sketch.dimension, sketch.frame
    for k in range(6):
        shape.parameters[k] = sketch.parameters[k]
    for k in range(RELATIVES):
        shape.asymmetry[k] = sketch.asymmetry[k]
    for k in range(3 if in_plane else GENERATORS):
        pair, along = PAIRS[sketch.dimension - 2, k], edge_direction(sketch, k)
        first, second = vector_at(sketch.superbase, pair[0]), vector_at(sketch.superbase, pair[1])
        share = -dot(first, second) / (2 * dot(along, first))
        set_vector(cell.generator, k, times(share * sketch.has_generator[k], along))
    for k in range(VERTICES):
        signs = VERTEX_SIGNS[sketch.dimension - 2, sketch.vertex_order[k]]
        vertex = times(1.0 if k < sketch.vertex_count else 0.0, combination(signs, cell.generator))
        set_vector(cell.vertex, k, vertex)
        cell.radius[k], cell.index[k] = math.sqrt(dot(vertex, vertex)), k
    for place in range(3 if in_plane else FACES):
        fill_face(cell, sketch, place)
    cell.vertex_count, cell.face_count = sketch.vertex_count, sketch.face_count
