"""Finding the cut that a further rotation y breaks most. A poor choice discards fewer boxes, never wrong ones.

By face, the inner cell's generators give how far it extends beyond each outer face. That is all there is to the
scale. For the offset it is a quick guess, which misses vertices that are farthest from an edge or a corner.
By vertex, each of them is measured against its nearest point.
"""

import math

from latdist_cli.distance.kernels.cuts import Cut, cut_of, either_cut, level_of, load_cut, store_cut, weighted
from latdist_cli.distance.kernels.goal import Goal, reach
from latdist_cli.distance.kernels.nearest import HUGE, Gap, facing, gap_from, separation
from latdist_cli.distance.records import GENERATORS, SCALE
from latdist_cli.native.instructions import BATCH
from latdist_cli.native.lanes import (
    Lanes,
    Record,
    count_bits,
    filled,
    inlined,
    kernel,
    larger,
    lowest_bit,
    sqrt,
    where,
)
from latdist_cli.native.memory import at, load_batch, pick, store
from latdist_cli.native.vectors import (
    Matrix,
    Vector,
    apply,
    cross,
    dot,
    flipped_vector,
    load_batch_vector,
    pick_vector,
    plus,
    store_vector,
    times,
    vector_at,
)

FAR = 4  # outer circumradii: vertices beyond this mostly face a corner


@inlined
def size_of(sweep: Record) -> float:
    return float(max(sweep.inner.cell.radius[0], sweep.outer.cell.radius[0]))


@inlined
def turn_generators(sweep: Record, rotation: Matrix) -> None:
    for k in range(GENERATORS):
        store_vector(sweep.turned, k * BATCH, apply(rotation, vector_at(sweep.inner.cell.generator, k)))


@inlined
def extent_along(sweep: Record, u: Vector) -> Lanes:
    """Of the turned inner cell, which is the sum of the segments [-g, g]."""
    total = abs(dot(u, load_batch_vector(sweep.turned, 0)))
    for k in range(1, GENERATORS):
        total = total + abs(dot(u, load_batch_vector(sweep.turned, k * BATCH)))
    return total


@inlined
def farthest_along(sweep: Record, u: Vector) -> Vector:
    """Whatever the signs, the sum is a point of the turned inner cell."""
    g = load_batch_vector(sweep.turned, 0)
    x = flipped_vector(g, dot(u, g))
    for k in range(1, GENERATORS):
        g = load_batch_vector(sweep.turned, k * BATCH)
        x = plus(x, flipped_vector(g, dot(u, g)))
    return x


@inlined
def worst_cut_by_face(sweep: Record, y: Vector, goal: Goal) -> tuple[Cut, Lanes]:
    """Where y is 0, the second result is at most the objective, and equals any scale that exceeds the goal."""
    outer, radius, twice = sweep.outer.cell, sweep.inner.cell.radius[0], times(2.0, y)
    most, worst = filled(y.x, -HUGE), filled(y.x, 0.0)
    for face in range(int(outer.face_count)):
        distance, normal = at(outer.distance, face), vector_at(outer.normal, face)
        if face and reach(goal, distance) > radius:
            break
        height = extent_along(sweep, plus(normal, cross(normal, twice)))
        value = height * (1 / distance) if goal.objective == SCALE else height - distance
        most, worst = larger(value, most), where(value > most, at(outer.index, face), worst)
    u = pick_vector(outer.normal, worst)
    x = farthest_along(sweep, plus(u, cross(u, twice)))
    cut = cut_of(x, u, radius, reach(goal, pick(outer.distance, worst)), goal.rounding * radius)
    return weighted(filled(y.x, 1 / radius), cut), most


@kernel
def corner_cut(outer: Record, x: Vector, u: Vector, chord: Lanes, goal: Goal, margin: float) -> Cut:
    """The cut along Yu in place of u. It bends with |q| in place of |x|, which suits a far vertex.

    Along Yu, Yx lies u·x - Σ |g·Yu| beyond the outer cell, whose generators are the g. The sum is q·Yu for the corner q
    that is farthest along u, as long as each g·Yu has the sign of g·u. All over the box |Yu - u| ≤ chord, so one that
    changes its sign gets at most |g| × chord - |g·u| past zero, and the sum exceeds q·Yu by at most `doubt`.
    """
    doubt = filled(chord, 0.0)
    q = Vector(doubt, doubt, doubt)
    for k in range(GENERATORS):
        g = vector_at(outer.generator, k)
        q = plus(q, flipped_vector(g, dot(g, u)))
        doubt = doubt + 2.0 * larger(math.sqrt(dot(g, g)) * chord - abs(dot(g, u)), 0.0)
    return cut_of(u, times(-1.0, q), sqrt(dot(q, q)), goal.value + doubt - dot(u, x), margin)


@inlined
def store_vertex_cuts(sweep: Record, vertices: int, rotation: Matrix, sin2_half: Lanes, goal: Goal) -> Lanes:
    """A cut for each vertex in the bit set, along the way to its nearest point. Returns the largest distance.

    In three short loops a CPU works on several vertices at once. In one long loop it would wait on each in turn.
    """
    inner, outer, margin = sweep.inner.cell, sweep.outer.cell, goal.rounding * size_of(sweep)
    count, left, offset = count_bits(vertices), vertices, filled(sin2_half, 0.0)
    for k in range(count):
        vertex, left = lowest_bit(left), left & left - 1
        x = apply(rotation, vector_at(inner.vertex, vertex))
        store_vector(sweep.points, k * BATCH, x)
        store(sweep.faces, k * BATCH, facing(outer, x))
    for k in range(count):
        x, face = load_batch_vector(sweep.points, k * BATCH), load_batch(sweep.faces, k * BATCH)
        gap = gap_from(outer, face, x)
        store_vector(sweep.gaps, k * BATCH, gap.vector)
        store(sweep.squares, k * BATCH, gap.square)
    for k in range(count):
        vertex, vertices = lowest_bit(vertices), vertices & vertices - 1
        x = load_batch_vector(sweep.points, k * BATCH)
        gap = Gap(load_batch_vector(sweep.gaps, k * BATCH), load_batch(sweep.squares, k * BATCH))
        distance, u = separation(outer, x, gap, margin)
        cut = cut_of(x, u, at(inner.radius, vertex), dot(u, x) - distance + goal.value, margin)
        if inner.radius[0] > FAR * outer.radius[0]:
            other = corner_cut(outer, x, u, 2.0 * sqrt(sin2_half), goal, margin)
            cut = either_cut(level_of(other, sin2_half) > level_of(cut, sin2_half), other, cut)
        store_cut(sweep.cuts, k, cut)
        offset = larger(distance, offset)
    return offset


@inlined
def worst_cut_by_vertex(sweep: Record, vertices: int, y: Vector, square: Lanes) -> Cut:
    most, worst = filled(y.x, -HUGE), Cut(filled(y.x, 0.0), y, filled(y.x, HUGE))
    for k in range(count_bits(vertices)):
        cut = load_cut(sweep.cuts, k)
        breach = level_of(cut, square) + dot(cut.slope, y)
        most, worst = larger(breach, most), either_cut(breach > most, cut, worst)
    return weighted(filled(y.x, 1 / size_of(sweep)), worst)


@inlined
def worst_cut(sweep: Record, vertices: int, y: Vector, square: Lanes, goal: Goal) -> Cut:
    return worst_cut_by_vertex(sweep, vertices, y, square) if vertices else worst_cut_by_face(sweep, y, goal)[0]
