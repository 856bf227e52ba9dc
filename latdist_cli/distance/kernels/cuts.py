"""Cuts: conditions that a rotation must meet to be no worse than the goal.

Let x be a vertex turned by a box's centre, and y the Rodrigues vector of a further rotation Y. Exactly,

    (1 + |y|²)(u·Yx - c) = (u·x - c) + 2 y·(x × u) + 2 (u·y)(x·y) - (u·x + c)|y|²,

and the last two terms are at least -(|u||x| + c)|y|². So u·Yx ≤ c needs excess + slope·y - bend·|y|² ≤ 0, as in
`cut_of`. A sum of cuts with weights that are not negative is a cut.
"""

from typing import NamedTuple

from latdist_cli.native.instructions import BATCH
from latdist_cli.native.lanes import Lanes, Mask, Real, Record, inlined, larger, where
from latdist_cli.native.memory import load_batch, store
from latdist_cli.native.vectors import (
    Vector,
    cross,
    dot,
    either,
    load_batch_vector,
    minus,
    plus,
    store_vector,
    times,
)


class Cut(NamedTuple):
    excess: Lanes
    slope: Vector
    bend: Lanes


@inlined
def cut_of(x: Vector, u: Vector, sizes: Real, limit: Real, margin: Real) -> Cut:
    """The cut of u·Yx ≤ limit, where sizes = |u||x|."""
    return Cut(dot(u, x) - limit - margin, times(2.0, cross(x, u)), larger(sizes + limit, 0.0))


@inlined
def weighted(weight: Lanes, cut: Cut) -> Cut:
    return Cut(weight * cut.excess, times(weight, cut.slope), weight * cut.bend)


@inlined
def added(first: Cut, second: Cut) -> Cut:
    return Cut(first.excess + second.excess, plus(first.slope, second.slope), first.bend + second.bend)


@inlined
def either_cut(mask: Mask, a: Cut, b: Cut) -> Cut:
    return Cut(where(mask, a.excess, b.excess), either(mask, a.slope, b.slope), where(mask, a.bend, b.bend))


@inlined
def load_cut(table: Record, k: int) -> Cut:
    return Cut(
        load_batch(table.excess, k * BATCH),
        load_batch_vector(table.slope, k * BATCH),
        load_batch(table.bend, k * BATCH),
    )


@inlined
def store_cut(table: Record, k: int, cut: Cut) -> None:
    store(table.excess, k * BATCH, cut.excess)
    store_vector(table.slope, k * BATCH, cut.slope)
    store(table.bend, k * BATCH, cut.bend)


@inlined
def level_of(cut: Cut, square: Lanes) -> Lanes:
    """Where |y|² ≤ square, the cut implies the linear one level + slope·y ≤ 0."""
    return cut.excess - cut.bend * square


@inlined
def sum_of_two(old: Cut, new: Cut, square: Lanes, damping: float) -> Cut:
    """Weighted with the multipliers of the shortest y that meets `old` and lies on the plane of `new`, made linear."""
    oo, on, nn = dot(old.slope, old.slope) + damping, dot(old.slope, new.slope), dot(new.slope, new.slope) + damping
    level = level_of(new, square)
    old_weight = larger((level_of(old, square) * nn - on * level) / larger(nn * oo - on * on, damping * nn), 0.0)
    return added(weighted(old_weight, old), weighted(larger((level - on * old_weight) * (1.0 / nn), 0.0), new))


@inlined
def sum_of_three(a: Cut, b: Cut, new: Cut, square: Lanes, damping: float) -> Cut:
    """The same with two old cuts. No weight is ever negative, so no error in either sum can harm the proof."""
    inverse, level = 1.0 / (dot(new.slope, new.slope) + damping), level_of(new, square)
    a_share, b_share = dot(a.slope, new.slope) * inverse, dot(b.slope, new.slope) * inverse
    a_slope, a_level = minus(a.slope, times(a_share, new.slope)), level_of(a, square) - a_share * level
    b_slope, b_level = minus(b.slope, times(b_share, new.slope)), level_of(b, square) - b_share * level
    aa, ab, bb = dot(a_slope, a_slope) + damping, dot(a_slope, b_slope), dot(b_slope, b_slope) + damping
    a_weight = larger((a_level * bb - b_level * ab) / larger(aa * bb - ab * ab, damping * aa), 0.0)
    b_weight = larger((b_level - ab * a_weight) * (1.0 / bb), 0.0)
    a_weight = larger((a_level - ab * b_weight) * (1.0 / aa), 0.0)
    new_weight = larger(level * inverse - a_share * a_weight - b_share * b_weight, 0.0)
    return added(added(weighted(a_weight, a), weighted(b_weight, b)), weighted(new_weight, new))
