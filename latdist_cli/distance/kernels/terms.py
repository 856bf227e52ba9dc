"""The objective at one rotation, in double precision: the largest of many terms u·x - c, one lane a vertex x."""

from latdist_cli.distance.kernels.nearest import HUGE, exact_separation
from latdist_cli.distance.records import SCALE
from latdist_cli.distance.simd.lanes import (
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
from latdist_cli.distance.simd.memory import load, store
from latdist_cli.distance.simd.vectors import (
    Quaternion,
    Vector,
    apply,
    cross,
    dot,
    flipped_vector,
    load_vector,
    matrix_of,
    store_vector,
    vector_at,
)
from latdist_cli.distance.simd.width import WIDTH


@kernel
def evaluate(terms: Record, inner: Record, outer: Record, objective: int, rotation: Quaternion) -> float:
    """Fill the table with a row for each outer face and, for the offset, one for the nearest edge or vertex."""
    x = apply(matrix_of(rotation), load_vector(inner.vertex, 0))
    store_vector(terms.turned, 0, x)
    most = filled(x.x, -HUGE)
    terms.rows = int(outer.face_count)
    for face in range(terms.rows):
        u, support = (
            (vector_at(outer.pole, face), 0.0)
            if objective == SCALE
            else (vector_at(outer.normal, face), outer.distance[face])
        )
        height = dot(u, x)
        store(terms.value, face * WIDTH, abs(height) - support)
        store_vector(terms.direction, face * WIDTH, flipped_vector(u, height))
        most = larger(abs(height) - support, most)
    if objective != SCALE:
        distance, direction = exact_separation(inner, outer, x)
        store(terms.value, terms.rows * WIDTH, distance)
        store_vector(terms.direction, terms.rows * WIDTH, direction)
        terms.rows += 1
        most = larger(distance, most)
    return float(largest(most))


@inlined
def gradient(terms: Record, term: int) -> Vector:
    """With respect to the rotation vector of a further rotation."""
    return cross(vector_at(terms.turned, term & (WIDTH - 1)), vector_at(terms.direction, term))


@inlined
def largest_after(terms: Record, step: Vector) -> tuple[int, float]:
    """The term that is largest after a small rotation, to first order, and its value."""
    motion = cross(step, load_vector(terms.turned, 0))
    most, rows = filled(motion.x, -HUGE), filled(motion.x, 0)
    for row in range(terms.rows):
        value = load(terms.value, row * WIDTH) + dot(motion, load_vector(terms.direction, row * WIDTH))
        most, rows = larger(value, most), where(value > most, row, rows)
    vertex = lane_of_largest(most)
    return int(lane(rows, vertex)) * WIDTH + vertex, largest(most)
