"""The strain between two cells, and the lattice vectors on which one's edges can be laid."""

import math

from latdist_cli.matching.kernels.bins import widths_of
from latdist_cli.matching.kernels.cells import Metric, basis_of, metric_of, put
from latdist_cli.matching.records import ONE, VECTOR
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, apply_transposed, cross, dot, minus, plus, times

MOST_STEPS = 24  # along one edge; enough for cells up to 100 times as long as wide


@inlined
def is_within(small: Metric, large: Metric, stretch: float) -> bool:
    """Whether stretch × large - small is positive semidefinite: all its principal minors are."""
    d = minus(times(stretch, large.diagonal), small.diagonal)
    a = minus(times(stretch, large.across), small.across)
    minors = Vector(d.y * d.z - a.x * a.x, d.x * d.z - a.y * a.y, d.x * d.y - a.z * a.z)
    determinant = d.x * minors.x - d.y * a.y * a.y - d.z * a.z * a.z + 2 * a.x * a.y * a.z
    return bool(
        (d.x >= 0) & (d.y >= 0) & (d.z >= 0) & (minors.x >= 0) & (minors.y >= 0) & (minors.z >= 0) & (determinant >= 0)
    )


@inlined
def strain_fits(one: Metric, other: Metric, stretch: float) -> bool:
    """Whether the map between two sets of edges multiplies no squared length by more than the stretch, either way."""
    return is_within(one, other, stretch) and is_within(other, one, stretch)


@kernel
def least_stretch(one: Metric, other: Metric, high: float) -> float:
    low = 1.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if strain_fits(one, other, middle) else (middle, high)
    return low


@kernel
def list_vectors(call: Record, longest: float) -> None:
    """Those of the fixed lattice up to a squared length, one of each opposite pair, in an order that never varies."""
    basis, widths, length = basis_of(call.fixed), widths_of(call.fixed), math.sqrt(longest)
    b, c = min(int(length / widths.y), MOST_STEPS), min(int(length / widths.z), MOST_STEPS)
    call.listed, call.vector_count = longest, 0
    for i in range(min(int(length / widths.x), MOST_STEPS) + 1):
        for j in range(-b if i else 0, b + 1):
            for k in range(-c if i or j else 1, c + 1):
                vector = apply_transposed(basis, Vector(float(i), float(j), float(k)))
                if dot(vector, vector) <= longest:
                    if call.vector_count == call.room - 1:
                        call.is_full = 1
                        return
                    listed = record_at(call.vectors, call.vector_count, VECTOR)
                    put(listed.whole, Vector(i, j, k))
                    put(listed.vector, vector)
                    listed.square = dot(vector, vector)
                    call.vector_count += 1


@kernel
def list_images(call: Record, squares: Vector) -> Vector:
    """For each moved edge, notes the vectors that are about as long, and gives their count."""
    low, high = times(1 / call.stretch, squares), times(call.stretch, squares)
    longest = max(high.x, max(high.y, high.z))
    if longest > call.listed:
        list_vectors(call, 1.2 * longest)  # which serves the next cells too
    a = b = c = 0
    for number in range(call.vector_count):
        square = record_at(call.vectors, number, VECTOR).square
        record_at(call.vectors, a, VECTOR).images[0] = number
        record_at(call.vectors, b, VECTOR).images[1] = number
        record_at(call.vectors, c, VECTOR).images[2] = number
        a += (low.x <= square) & (square <= high.x)
        b += (low.y <= square) & (square <= high.y)
        c += (low.z <= square) & (square <= high.z)
    return Vector(a, b, c)


@inlined
def image_of(call: Record, axis: int, number: int) -> Record:
    return record_at(call.vectors, record_at(call.vectors, number, VECTOR).images[axis], VECTOR)


@kernel
def use_mean_metric(call: Record, linear: Matrix) -> None:
    """That of the fixed cell, and that of its edges as the map lays them in the moved crystal."""
    x, y, z = cross(linear[1], linear[2]), cross(linear[2], linear[0]), cross(linear[0], linear[1])
    moved, (a, b, c) = basis_of(call.moved), basis_of(call.fixed)
    own, laid = (
        metric_of(a, b, c),
        metric_of(  # the inverse map, up to its sign
            apply_transposed(moved, Vector(float(x.x), float(y.x), float(z.x))),
            apply_transposed(moved, Vector(float(x.y), float(y.y), float(z.y))),
            apply_transposed(moved, Vector(float(x.z), float(y.z), float(z.z))),
        ),
    )
    grown, shrunk = 0.5 * (call.scale / ONE) ** 2, 0.5 / (call.scale * ONE) ** 2
    put(call.metric[0], plus(times(grown, own.diagonal), times(shrunk, laid.diagonal)))
    put(call.metric[1], plus(times(grown, own.across), times(shrunk, laid.across)))
