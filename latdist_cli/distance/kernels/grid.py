"""The best of a fixed list of rotations: an upper bound, with no proof."""

from latdist_cli.distance.kernels.lanes import (
    Lanes,
    Record,
    bits,
    filled,
    inlined,
    kernel,
    lane,
    lane_of_largest,
    larger,
)
from latdist_cli.distance.kernels.memory import load, record_at
from latdist_cli.distance.kernels.nearest import HUGE, exact_separation
from latdist_cli.distance.kernels.vectors import (
    Matrix,
    Quaternion,
    Vector,
    apply,
    apply_transposed,
    dot,
    load_vector,
    matrix_of,
    quaternion_in_lane,
    set_quaternion,
    vector_at,
)
from latdist_cli.distance.records import ROTATIONS, SCALE


@inlined
def frame_of(shape: Record) -> Matrix:
    return vector_at(shape.frame, 0), vector_at(shape.frame, 1), vector_at(shape.frame, 2)


@inlined
def beyond_faces(outer: Record, objective: int, x: Vector, most: Lanes) -> Lanes:
    for face in range(int(outer.face_count)):
        height, distance = abs(dot(x, vector_at(outer.normal, face))), outer.distance[face]
        most = larger(height * (1 / distance) if objective == SCALE else height - distance, most)
    return most


@kernel
def sample_grid(fit: Record, inner: Record, outer: Record, call: Record) -> None:
    """The grid turns the cells as `Lattice.basis` holds them: their symmetry frames would flatter it."""
    p, q = inner.exact.cell, outer.exact.cell
    fit.value = HUGE
    for group in range(call.grid_count):
        stored = record_at(call.grid, group, ROTATIONS)
        rotations = Quaternion(load(stored.scalar, 0), load_vector(stored.vector, 0))
        rotation, values = matrix_of(rotations), filled(rotations.scalar, 0)
        for vertex in range(int(p.vertex_count)):
            x = apply(frame_of(outer), apply(rotation, apply_transposed(frame_of(inner), vector_at(p.vertex, vertex))))
            values = beyond_faces(q, call.objective, x, values)
            if not bits(values < fit.value):
                break
            if call.objective != SCALE and bits((values < fit.value) & (values < p.radius[vertex] - q.distance[0])):
                values = larger(exact_separation(p, q, x).distance, values)
        best = lane_of_largest(-values)
        if lane(values, best) < fit.value:
            fit.value = lane(values, best)
            set_quaternion(fit.rotation, quaternion_in_lane(rotations, best))
