"""The Euclidean distance from points to a Voronoi cell, as a cut: a unit direction u with distance = u·x - support(u).

Any unit u gives a lower bound, which is all that discarding a box needs. A reported value needs the best u.
"""

from typing import NamedTuple

from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING
from latdist_cli.distance.records import GENERATORS
from latdist_cli.native.lanes import (
    Lanes,
    Mask,
    Record,
    bits,
    filled,
    flipped,
    inlined,
    kernel,
    larger,
    smaller,
    sqrt,
    where,
)
from latdist_cli.native.memory import pick
from latdist_cli.native.vectors import (
    Vector,
    dot,
    either,
    flipped_vector,
    pick_vector,
    plus,
    times,
    vector_at,
)

HUGE = 1e30


class Gap(NamedTuple):
    """To a point from a face's nearest point. Where the point is not above the face: its normal, and a square of -1."""

    vector: Vector
    square: Lanes


class Separation(NamedTuple):
    distance: Lanes
    direction: Vector


@inlined
def facing(cell: Record, point: Vector) -> Lanes:
    """The face that the ray to the point leaves through."""
    most, chosen = filled(point.x, 0.0), filled(point.x, 0.0)
    for face in range(int(cell.face_count)):
        scale = abs(dot(point, vector_at(cell.pole, face)))
        most, chosen = larger(scale, most), where(scale > most, cell.index[face], chosen)
    return chosen


@inlined
def from_polygon(cell: Record, face: Lanes, p: Lanes, q: Lanes) -> tuple[Lanes, Lanes]:
    """From a face's polygon to the point (p, q) in its plane. The side that the point is farthest beyond is nearest."""
    side = cell.sides[0]
    cosine, sine, across = filled(p, 1.0), filled(p, 0.0), p
    beyond, middle, half = abs(p) - pick(side.distance, face), pick(side.middle, face), pick(side.half_length, face)
    for k in range(1, 3):
        side = cell.sides[k]
        c, s = pick(side.cosine, face), pick(side.sine, face)
        height = c * p + s * q
        excess = abs(height) - pick(side.distance, face)
        farther = excess > beyond
        cosine, sine, across = where(farther, c, cosine), where(farther, s, sine), where(farther, height, across)
        middle, half = (
            where(farther, pick(side.middle, face), middle),
            where(farther, pick(side.half_length, face), half),
        )
        beyond = larger(excess, beyond)
    along = cosine * q - sine * p - flipped(middle, across)
    past_end = where(beyond > 0.0, along - smaller(larger(along, -half), half), 0.0)
    outwards = flipped(larger(beyond, 0.0), across)
    return cosine * outwards - sine * past_end, sine * outwards + cosine * past_end


@inlined
def support(cell: Record, direction: Vector) -> Lanes:
    total = abs(dot(direction, vector_at(cell.generator, 0)))
    for k in range(1, GENERATORS):
        total = total + abs(dot(direction, vector_at(cell.generator, k)))
    return total


@inlined
def gap_from(cell: Record, face: Lanes, point: Vector) -> Gap:
    normal, p_axis, q_axis = (
        pick_vector(cell.normal, face),
        pick_vector(cell.p_axis, face),
        pick_vector(cell.q_axis, face),
    )
    height = dot(normal, point)
    normal, above = flipped_vector(normal, height), abs(height) - pick(cell.distance, face)
    p, q = from_polygon(cell, face, dot(p_axis, point), dot(q_axis, point))
    gap = plus(times(above, normal), plus(times(p, p_axis), times(q, q_axis)))
    return Gap(either(above > 0.0, gap, normal), where(above > 0.0, above * above + p * p + q * q, -1.0))


@inlined
def cut_along(cell: Record, gap: Gap, point: Vector) -> Separation:
    shrink = 1.0 / sqrt(abs(gap.square))
    return Separation((dot(gap.vector, point) - support(cell, gap.vector)) * shrink, times(shrink, gap.vector))


@kernel
def separation_by_any_face(cell: Record, point: Vector, best: Separation, missed: Mask) -> Separation:
    for face in range(int(cell.face_count)):
        cut = cut_along(cell, gap_from(cell, filled(point.x, cell.index[face]), point), point)
        better = missed & (cut.distance > best.distance)  # no lane's result may depend on the other lanes
        best = Separation(where(better, cut.distance, best.distance), either(better, cut.direction, best.direction))
    return best


@inlined
def separation(cell: Record, point: Vector, gap: Gap, noise: float) -> Separation:
    """The distance of points outside the cell; at most 0 for those inside. `gap` is from the face that each faces."""
    best = cut_along(cell, gap, point)
    missed = (gap.square > 0.0) & (sqrt(abs(gap.square)) - best.distance > noise)  # rare: another face is nearer
    return separation_by_any_face(cell, point, best, missed) if bits(missed) else best


@kernel
def exact_separation(inner: Record, outer: Record, vertex: Vector) -> Separation:
    gap = gap_from(outer, facing(outer, vertex), vertex)
    return separation(outer, vertex, gap, DOUBLE_ROUNDING * max(inner.radius[0], outer.radius[0]))
