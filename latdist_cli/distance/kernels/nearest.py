"""The Euclidean distance from points to a Voronoi cell, as a cut: a unit direction u with distance = u·x - support(u).

Any unit u gives a lower bound, so the proof doesn't depend on finding the best one.
"""

from typing import NamedTuple

from latdist_cli.distance.kernels.goal import DOUBLE_ROUNDING
from latdist_cli.distance.kernels.lanes import Lanes, Record, filled, flipped, inlined, kernel, larger, smaller, sqrt, where
from latdist_cli.distance.kernels.vectors import (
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
TINY = 1e-30


class Separation(NamedTuple):
    distance: Lanes
    direction: Vector


@inlined
def from_belt(cell: Record, belt: int, point: Vector) -> Vector:
    """From the belt's edge that faces the point, to the point, in the belt's frame."""
    across = dot(point, vector_at(cell.across, belt))
    side = dot(point, vector_at(cell.up, belt))
    along = dot(point, vector_at(cell.along, belt))
    up, turned_across = abs(side), flipped(across, side)
    is_right, is_left = turned_across > up * cell.right_border[belt], turned_across < up * cell.left_border[belt]
    middle = vector_at(cell.middle, belt)
    centre = Vector(filled(up, middle.x), filled(up, middle.y), filled(up, middle.z))
    centre = either(is_right, vector_at(cell.right, belt), either(is_left, vector_at(cell.left, belt), centre))
    centre = flipped_vector(centre, side)
    along = along - centre.z
    beyond_end = along - smaller(larger(along, -cell.half_edge[belt]), cell.half_edge[belt])
    return Vector(across - centre.x, side - centre.y, beyond_end)


@inlined
def from_edges(cell: Record, point: Vector, noise: float) -> Vector:
    """From the nearest edge or vertex to the point. One edge a belt is enough: see docs/method.md."""
    least, nearest, chosen = filled(point.x, HUGE), point, filled(point.x, 0)
    for belt in range(int(cell.belt_count)):
        gap = from_belt(cell, belt, point)
        # Within the noise an edge's inside must beat its end, whose direction would be off at first order.
        squared = gap.x * gap.x + gap.y * gap.y + abs(gap.z) * (abs(gap.z) + noise)
        closer = squared < least
        least, nearest, chosen = smaller(squared, least), either(closer, gap, nearest), where(closer, belt, chosen)
    sideways = plus(times(nearest.x, pick_vector(cell.across, chosen)), times(nearest.y, pick_vector(cell.up, chosen)))
    return plus(sideways, times(nearest.z, pick_vector(cell.along, chosen)))


@inlined
def edge_separation(cell: Record, point: Vector, noise: float) -> Separation:
    """Exact where the cell's nearest point lies on an edge or a vertex, and too low elsewhere."""
    gap = from_edges(cell, point, noise)
    direction = times(1.0 / sqrt(dot(gap, gap) + TINY), gap)
    distance = dot(direction, point)
    for belt in range(int(cell.belt_count)):
        distance = distance - abs(dot(direction, vector_at(cell.along, belt))) * cell.half_edge[belt]
    return Separation(distance, direction)


@inlined
def face_separation(cell: Record, point: Vector) -> Separation:
    """Exact where the cell's nearest point lies inside a face, and too low elsewhere."""
    most, chosen = filled(point.x, -HUGE), filled(point.x, 0)
    for face in range(int(cell.face_count)):
        height = abs(dot(point, vector_at(cell.normal, face))) - cell.distance[face]
        most, chosen = larger(height, most), where(height > most, face, chosen)
    normal = pick_vector(cell.normal, chosen)
    return Separation(most, flipped_vector(normal, dot(normal, point)))


@inlined
def separation(cell: Record, point: Vector, noise: float) -> Separation:
    """The distance of points outside the cell; at most 0 for those inside."""
    edge, face = edge_separation(cell, point, noise), face_separation(cell, point)
    return Separation(
        larger(edge.distance, face.distance), either(edge.distance > face.distance, edge.direction, face.direction)
    )


@kernel
def exact_separation(inner: Record, outer: Record, vertex: Vector) -> Separation:
    return separation(outer, vertex, DOUBLE_ROUNDING * max(inner.radius[0], outer.radius[0]))
