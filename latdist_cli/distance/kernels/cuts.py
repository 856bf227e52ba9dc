"""Cuts: linear conditions that every rotation of a box must meet to be no worse than the goal.

Let x be a vertex turned by the box's centre, and y the Rodrigues vector of a further rotation Y. Exactly,

    (1 + |y|²)(u·Yx - c) = (u·x - c) + 2 y·(x × u) + 2 (u·y)(x·y) - (u·x + c)|y|²,

and the last two terms are at least -(|u||x| + c)|y|². So u·Yx ≤ c needs excess + slope·y ≤ 0, as in `cut_of`.
"""

from typing import NamedTuple

from latdist_cli.distance.kernels.boxes import Boxes
from latdist_cli.distance.kernels.lanes import Lanes, Mask, Real, inlined, larger
from latdist_cli.distance.kernels.vectors import Vector, cross, dot, minus, plus, sum_of_sizes, times


class Cut(NamedTuple):
    excess: Lanes
    slope: Vector


@inlined
def cut_of(x: Vector, u: Vector, sizes: Real, limit: Real, tan2_half: Lanes, margin: Real) -> Cut:
    """The cut of u·Yx ≤ limit, where sizes = |u||x| and |y|² ≤ tan2_half."""
    return Cut(dot(u, x) - limit - larger(sizes + limit, 0) * tan2_half - margin, times(2.0, cross(x, u)))


@inlined
def weighted(weight: Lanes, cut: Cut) -> Cut:
    return Cut(weight * cut.excess, times(weight, cut.slope))


@inlined
def added(first: Cut, second: Cut) -> Cut:
    return Cut(first.excess + second.excess, plus(first.slope, second.slope))


@inlined
def excludes(cut: Cut, boxes: Boxes, half_side: float) -> Mask:
    """Whether excess + slope·y > 0 all over the box. At the offset e from its centre c, y = (e + c × e)/(1 + c·(c + e))."""
    c = boxes.centre
    along_sides = plus(plus(times(cut.excess, c), cut.slope), cross(cut.slope, c))
    return cut.excess * (1.0 + dot(c, c)) > half_side * sum_of_sizes(along_sides)


@inlined
def joint_weights(a: Cut, b: Cut, new: Cut, damping: float) -> tuple[Lanes, Lanes, Lanes]:
    """The multipliers of the shortest y that meets `a` and `b` and lies on the plane of `new`.

    A sum of cuts with weights that are not negative is a cut, so no error here can harm the proof.
    """
    inverse = 1.0 / (dot(new.slope, new.slope) + damping)
    a_share, b_share = dot(a.slope, new.slope) * inverse, dot(b.slope, new.slope) * inverse
    a_slope, a_excess = minus(a.slope, times(a_share, new.slope)), a.excess - a_share * new.excess
    b_slope, b_excess = minus(b.slope, times(b_share, new.slope)), b.excess - b_share * new.excess
    aa, ab, bb = dot(a_slope, a_slope) + damping, dot(a_slope, b_slope), dot(b_slope, b_slope) + damping
    a_weight = larger((a_excess * bb - b_excess * ab) / larger(aa * bb - ab * ab, damping * aa), 0)
    b_weight = larger((b_excess - ab * a_weight) * (1.0 / bb), 0)
    a_weight = larger((a_excess - ab * b_weight) * (1.0 / aa), 0)
    return a_weight, b_weight, larger(new.excess * inverse - a_share * a_weight - b_share * b_weight, 0)
