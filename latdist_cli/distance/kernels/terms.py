"""The objective at one rotation, in double precision: the largest of many terms u·x - c, four vertices x at a time."""

from latdist_cli.distance.kernels.nearest import HUGE, exact_separation
from latdist_cli.distance.records import SCALE
from latdist_cli.native.lanes import (
    Record,
    filled,
    inlined,
    kernel,
    lane,
    lane_of_largest,
    larger,
    largest,
    where,
)
from latdist_cli.native.memory import at, load_four, store
from latdist_cli.native.vectors import (
    Quaternion,
    Vector,
    apply,
    cross,
    dot,
    flipped_vector,
    load_four_vectors,
    matrix_of,
    store_vector,
    vector_at,
)
from latdist_cli.native.width import WIDTH


@kernel
def evaluate(terms: Record, inner: Record, outer: Record, objective: int, rotation: Quaternion) -> float:
    """Fill the table with a row for each outer face and, for the offset, one for the nearest edge or vertex."""
    matrix, faces = matrix_of(rotation), int(outer.face_count)
    terms.rows, terms.vertices = faces + int(objective != SCALE), int(inner.vertex_count)
    most = filled(load_four(inner.radius, 0), -HUGE)
    for start in range(0, terms.vertices, 4):
        x = apply(matrix, load_four_vectors(inner.vertex, start))
        store_vector(terms.turned, start, x)
        for face in range(faces):
            u, support = (
                (vector_at(outer.pole, face), 0.0)
                if objective == SCALE
                else (vector_at(outer.normal, face), at(outer.distance, face))
            )
            height = dot(u, x)
            store(terms.value, face * WIDTH + start, abs(height) - support)
            store_vector(terms.direction, face * WIDTH + start, flipped_vector(u, height))
            most = larger(abs(height) - support, most)
        if objective != SCALE:
            distance, direction = exact_separation(inner, outer, x)
            store(terms.value, faces * WIDTH + start, distance)
            store_vector(terms.direction, faces * WIDTH + start, direction)
            most = larger(distance, most)
    return float(largest(most))


@inlined
def gradient(terms: Record, term: int) -> Vector:
    """With respect to the rotation vector of a further rotation."""
    return cross(vector_at(terms.turned, term & (WIDTH - 1)), vector_at(terms.direction, term))


@inlined
def largest_after(terms: Record, step: Vector) -> tuple[int, float]:
    """The term that is largest after a small rotation, to first order, and its value."""
    most = filled(load_four(terms.value, 0), -HUGE)
    firsts = filled(most, 0)
    for start in range(0, terms.vertices, 4):
        motion = cross(step, load_four_vectors(terms.turned, start))
        for row in range(terms.rows):
            first = row * WIDTH + start
            value = load_four(terms.value, first) + dot(motion, load_four_vectors(terms.direction, first))
            most, firsts = larger(value, most), where(value > most, first, firsts)
    k = lane_of_largest(most)
    return int(lane(firsts, k)) + k, largest(most)
