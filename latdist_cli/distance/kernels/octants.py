"""Which of a box's eight octants a cut fails all over. Only the others become boxes of the next level.

At the offset e from the centre c, y = (e + c × e) / D with D = 1 + c·(c + e), and |y|² ≤ |e|²(1 + |c|²) / D². So the
cut times D is at least

    excess·(1 + |c|²) + Σ (g_i e_i - bend·(1 + |c|²) e_i² / D),   where g = excess·c + slope + slope × c.

Each term of the sum is concave, so over half of a side it is least at one of the two ends.
"""

from typing import NamedTuple

from latdist_cli.distance.kernels.cuts import Cut
from latdist_cli.distance.simd.lanes import Lanes, Record, filled, inlined, larger, smaller, where
from latdist_cli.distance.simd.memory import load, store
from latdist_cli.distance.simd.vectors import Vector, cross, dot, plus, sum_of_sizes, times
from latdist_cli.distance.simd.width import WIDTH


class Extent(NamedTuple):
    centre: Vector
    half_side: float
    stretch: Lanes  # 1 + |c|²
    sag: Lanes  # the most that (1 + |c|²) e_i² / D can be


@inlined
def open_octants(sweep: Record, centre: Vector, half_side: float) -> Extent:
    stretch = 1.0 + dot(centre, centre)
    for octant in range(8):
        store(sweep.failure, octant * WIDTH, filled(stretch, 0.0))
    return Extent(
        centre, half_side, stretch, half_side * half_side * stretch / (stretch - half_side * sum_of_sizes(centre))
    )


@inlined
def halves(rise: Lanes, drop: Lanes) -> tuple[Lanes, Lanes]:
    return smaller(0.0, drop - rise), smaller(0.0, drop + rise)


@inlined
def close_octants(sweep: Record, extent: Extent, cut: Cut) -> None:
    c, drop = extent.centre, -cut.bend * extent.sag
    rise = times(extent.half_side, plus(plus(times(cut.excess, c), cut.slope), cross(cut.slope, c)))
    xs, ys, zs = halves(rise.x, drop), halves(rise.y, drop), halves(rise.z, drop)
    for octant in range(8):
        least = cut.excess * extent.stretch + xs[octant >> 2] + ys[octant >> 1 & 1] + zs[octant & 1]
        store(sweep.failure, octant * WIDTH, larger(least, load(sweep.failure, octant * WIDTH)))


@inlined
def remaining_octants(sweep: Record) -> Lanes:
    """As a bit set in each lane."""
    remaining = filled(load(sweep.failure, 0), 0.0)
    for octant in range(8):
        remaining = where(load(sweep.failure, octant * WIDTH) > 0.0, remaining, remaining + float(1 << octant))
    return remaining
