"""Vectors and rotations whose components are scalars or lanes."""

from typing import NamedTuple

from latdist_cli.native.lanes import Lanes, Mask, Real, Record, flipped, inlined, lane, where
from latdist_cli.native.memory import at, load, load_batch, load_four, pick, store, store_chosen


class Vector(NamedTuple):
    x: Real
    y: Real
    z: Real


class Quaternion(NamedTuple):
    """A rotation; the length doesn't matter."""

    scalar: Real
    vector: Vector


Matrix = tuple[Vector, Vector, Vector]  # rows


@inlined
def dot(u: Vector, v: Vector) -> Real:
    return u.x * v.x + u.y * v.y + u.z * v.z


@inlined
def cross(u: Vector, v: Vector) -> Vector:
    return Vector(u.y * v.z - u.z * v.y, u.z * v.x - u.x * v.z, u.x * v.y - u.y * v.x)


@inlined
def times(factor: Real, v: Vector) -> Vector:
    return Vector(factor * v.x, factor * v.y, factor * v.z)


@inlined
def plus(u: Vector, v: Vector) -> Vector:
    return Vector(u.x + v.x, u.y + v.y, u.z + v.z)


@inlined
def minus(u: Vector, v: Vector) -> Vector:
    return Vector(u.x - v.x, u.y - v.y, u.z - v.z)


@inlined
def sum_of_sizes(v: Vector) -> Real:
    return abs(v.x) + abs(v.y) + abs(v.z)


@inlined
def either(mask: Mask, u: Vector, v: Vector) -> Vector:
    return Vector(where(mask, u.x, v.x), where(mask, u.y, v.y), where(mask, u.z, v.z))


@inlined
def flipped_vector(v: Vector, sign: Lanes) -> Vector:
    return Vector(flipped(v.x, sign), flipped(v.y, sign), flipped(v.z, sign))


@inlined
def vector_at(table: Record, k: int) -> Vector:
    return Vector(at(table.x, k), at(table.y, k), at(table.z, k))


@inlined
def set_vector(table: Record, k: int, v: Vector) -> None:
    table.x[k], table.y[k], table.z[k] = v.x, v.y, v.z


@inlined
def load_vector(table: Record, start: int) -> Vector:
    return Vector(load(table.x, start), load(table.y, start), load(table.z, start))


@inlined
def load_batch_vector(table: Record, start: int) -> Vector:
    return Vector(load_batch(table.x, start), load_batch(table.y, start), load_batch(table.z, start))


@inlined
def load_four_vectors(table: Record, start: int) -> Vector:
    return Vector(load_four(table.x, start), load_four(table.y, start), load_four(table.z, start))


@inlined
def store_vector(table: Record, start: int, v: Vector) -> None:
    store(table.x, start, v.x)
    store(table.y, start, v.y)
    store(table.z, start, v.z)


@inlined
def store_chosen_vector(table: Record, start: int, v: Vector, chosen: Mask) -> None:
    store_chosen(table.x, start, v.x, chosen)
    store_chosen(table.y, start, v.y, chosen)
    store_chosen(table.z, start, v.z, chosen)


@inlined
def pick_vector(table: Record, indices: Lanes) -> Vector:
    return Vector(pick(table.x, indices), pick(table.y, indices), pick(table.z, indices))


@inlined
def quaternion_in(stored: Record) -> Quaternion:
    return Quaternion(stored.scalar, vector_at(stored.vector, 0))


@inlined
def set_quaternion(stored: Record, q: Quaternion) -> None:
    stored.scalar = q.scalar
    set_vector(stored.vector, 0, q.vector)


@inlined
def quaternion_in_lane(q: Quaternion, k: int) -> Quaternion:
    return Quaternion(lane(q.scalar, k), Vector(lane(q.vector.x, k), lane(q.vector.y, k), lane(q.vector.z, k)))


@inlined
def apply(rows: Matrix, v: Vector) -> Vector:
    return Vector(dot(rows[0], v), dot(rows[1], v), dot(rows[2], v))


@inlined
def apply_transposed(rows: Matrix, v: Vector) -> Vector:
    return plus(plus(times(v.x, rows[0]), times(v.y, rows[1])), times(v.z, rows[2]))


@inlined
def turned_further(rodrigues: Vector, q: Quaternion) -> Quaternion:
    """q, then the rotation with the Rodrigues vector tan(angle / 2) × axis."""
    vector = plus(plus(q.vector, times(q.scalar, rodrigues)), cross(rodrigues, q.vector))
    return Quaternion(q.scalar - dot(rodrigues, q.vector), vector)


@inlined
def matrix_of(q: Quaternion) -> Matrix:
    w, v = q.scalar, q.vector
    s = times(2.0 / (w * w + dot(v, v)), v)
    xx, yy, zz, xy, xz, yz = s.x * v.x, s.y * v.y, s.z * v.z, s.x * v.y, s.x * v.z, s.y * v.z
    wx, wy, wz = w * s.x, w * s.y, w * s.z
    return (
        Vector(1.0 - (yy + zz), xy - wz, xz + wy),
        Vector(xy + wz, 1.0 - (xx + zz), yz - wx),
        Vector(xz - wy, yz + wx, 1.0 - (xx + yy)),
    )
