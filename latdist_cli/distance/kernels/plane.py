"""Branch and bound for plane lattices, over arcs of angles on each side of the sheet.

The quaternion (1, 0, 0, t) turns the sheet in its plane, and (0, 1, t, 0) turns it over. As cells are centrally
symmetric, -1 ≤ t ≤ 1 covers everything. An arc of t ± h lies within the angle 2h of its centre.
"""

from latdist_cli.distance.kernels.nearest import HUGE, exact_separation
from latdist_cli.distance.records import SCALE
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
    lowest_bit,
    numbered,
)
from latdist_cli.native.memory import load
from latdist_cli.native.vectors import (
    Quaternion,
    Vector,
    apply,
    cross,
    dot,
    matrix_of,
    quaternion_in_lane,
    set_quaternion,
    times,
    vector_at,
)
from latdist_cli.native.width import WIDTH

PRECISION = 1e-12  # in one dimension this costs next to nothing, so every tolerance gets it


@inlined
def least_height(u: Vector, x: Vector, angle: float) -> Lanes:
    """|u·x| cos θ - |u × x| sin θ at θ = angle, from below."""
    return abs(dot(u, x)) * (1 - angle * angle / 2) - abs(cross(u, x).z) * angle


@kernel
def values_and_bounds(
    inner: Record, outer: Record, objective: int, centres: Quaternion, angle: float
) -> tuple[Lanes, Lanes]:
    """The objective at the centres, and a bound below it within the angle."""
    rotation = matrix_of(centres)
    values, bounds = filled(centres.scalar, 0), filled(centres.scalar, 0)
    for vertex in range(int(inner.vertex_count)):
        x = apply(rotation, vector_at(inner.vertex, vertex))
        if objective == SCALE:
            for face in range(int(outer.face_count)):
                pole = times(1 / outer.distance[face], vector_at(outer.normal, face))
                values, bounds = larger(abs(dot(pole, x)), values), larger(least_height(pole, x, angle), bounds)
        else:
            distance, u = exact_separation(inner, outer, x)
            support = abs(dot(u, x)) - distance
            values, bounds = larger(distance, values), larger(least_height(u, x, angle) - support, bounds)
    return values, bounds


@kernel
def search_plane(work: Record, fit: Record, inner: Record, outer: Record, objective: int) -> None:
    for side in range(2):
        arc = work.arcs[side]
        arc.centre, arc.half_width, arc.bound, arc.turned_over = 0.0, 1.0, 0.0, side
    steps = numbered(load(inner.radius, 0)) * 2.0 - (WIDTH - 1)
    zero, one = filled(steps, 0), filled(steps, 1)
    size = max(inner.radius[0], outer.radius[0])
    fit.value, goal, open_arcs = HUGE, HUGE, 2
    while open_arcs:
        open_arcs -= 1
        arc = work.arcs[open_arcs]
        if arc.bound >= goal:
            continue
        half_width, turned_over = arc.half_width / WIDTH, arc.turned_over
        t = arc.centre + steps * half_width
        centres = Quaternion(zero, Vector(one, t, zero)) if turned_over else Quaternion(one, Vector(zero, zero, t))
        values, bounds = values_and_bounds(inner, outer, objective, centres, 2 * half_width)
        best = lane_of_largest(-values)
        if lane(values, best) < fit.value:
            fit.value = lane(values, best)
            goal = fit.value - PRECISION * (fit.value if objective == SCALE else size)
            set_quaternion(fit.rotation, quaternion_in_lane(centres, best))
        # The list holds 16 levels. By the 14th, bounds are within the precision of values, and no arc remains.
        remaining = bits(bounds < goal)
        while remaining:
            k, arc = lowest_bit(remaining), work.arcs[open_arcs]
            arc.centre, arc.half_width, arc.bound, arc.turned_over = (
                lane(t, k),
                half_width,
                lane(bounds, k),
                turned_over,
            )
            remaining, open_arcs = remaining & remaining - 1, open_arcs + 1
    work.lower = max(work.lower, goal)
