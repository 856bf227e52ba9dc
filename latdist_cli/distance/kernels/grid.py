"""The best of a fixed list of rotations: an upper bound, with no proof."""

from latdist_cli.distance.kernels.nearest import HUGE, exact_separation
from latdist_cli.distance.kernels.pair import radius_bound
from latdist_cli.distance.records import ROTATIONS, SCALE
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
)
from latdist_cli.native.memory import load, record_at
from latdist_cli.native.vectors import (
    Matrix,
    Quaternion,
    apply,
    apply_transposed,
    dot,
    load_vector,
    matrix_of,
    quaternion_in_lane,
    set_quaternion,
    vector_at,
)


@inlined
def between_frames(inner: Record, outer: Record, rotation: Matrix) -> Matrix:
    """The grid turns the cells as `Lattice.basis` holds them: their symmetry frames would flatter it."""
    frame = vector_at(inner.frame, 0), vector_at(inner.frame, 1), vector_at(inner.frame, 2)
    return (
        apply(frame, apply_transposed(rotation, vector_at(outer.frame, 0))),
        apply(frame, apply_transposed(rotation, vector_at(outer.frame, 1))),
        apply(frame, apply_transposed(rotation, vector_at(outer.frame, 2))),
    )


@inlined
def values_below(inner: Record, outer: Record, objective: int, rotation: Matrix, best: float) -> Lanes:
    """The objective in the lanes where it beats the best; in the others, something that doesn't."""
    values = filled(rotation[0].x, 0.0)
    for face in range(int(outer.face_count)):
        normal, height = apply_transposed(rotation, vector_at(outer.normal, face)), filled(values, 0.0)
        for vertex in range(int(inner.vertex_count)):
            height = larger(abs(dot(normal, vector_at(inner.vertex, vertex))), height)
        distance = outer.distance[face]
        values = larger(height * (1 / distance) if objective == SCALE else height - distance, values)
        if not bits(values < best):
            return values
    for vertex in range(0 if objective == SCALE else int(inner.vertex_count)):
        if not bits(values < min(best, inner.radius[vertex] - outer.distance[0])):
            break
        x = apply(rotation, vector_at(inner.vertex, vertex))
        values = larger(exact_separation(inner, outer, x).distance, values)
    return values


@kernel
def sample_grid(work: Record, first: Record, second: Record, call: Record) -> None:
    """The likelier way first. The other stops as soon as it is no worse."""
    likelier = int(radius_bound(second, first, call.objective) > radius_bound(first, second, call.objective))
    enough = -1.0
    for way in (likelier, 1 - likelier):
        inner, outer = (second, first) if way else (first, second)
        fit = work.fits[way]
        fit.value = HUGE
        for group in range(call.grid_count):
            stored = record_at(call.grid, group, ROTATIONS)
            rotations = Quaternion(load(stored.scalar, 0), load_vector(stored.vector, 0))
            rotation = between_frames(inner, outer, matrix_of(rotations))
            values = values_below(inner.exact.cell, outer.exact.cell, call.objective, rotation, fit.value)
            if bits(values < fit.value):
                best = lane_of_largest(-values)
                fit.value = lane(values, best)
                set_quaternion(fit.rotation, quaternion_in_lane(rotations, best))
                if fit.value <= enough:
                    break
        enough = fit.value
