"""Which of a box's eight octants a cut fails all over. Only the others become boxes of the next level.

At the offset e from the centre c, y = (e + c × e) / D with D = 1 + c·(c + e), and |y|² ≤ |e|²(1 + |c|²) / D². So the
cut times D is at least

    excess·(1 + |c|²) + Σ (g_i e_i - bend·(1 + |c|²) e_i² / D),   where g = excess·c + slope + slope × c.

Each term of the sum is concave, so over half of a side it is least at one of the two ends.
"""

from typing import NamedTuple

from latdist_cli.distance.kernels.cuts import Cut
from latdist_cli.distance.workspace import DUAL_STEPS
from latdist_cli.native.instructions import BATCH
from latdist_cli.native.lanes import Lanes, Record, filled, inlined, larger, smaller, where
from latdist_cli.native.memory import load_batch, store
from latdist_cli.native.vectors import Vector, cross, dot, plus, sum_of_sizes, times


class Extent(NamedTuple):
    centre: Vector
    half_side: float
    stretch: Lanes  # 1 + |c|²
    sag: Lanes  # the most that (1 + |c|²) e_i² / D can be


@inlined
def extent_of(centre: Vector, half_side: float) -> Extent:
    stretch = 1.0 + dot(centre, centre)
    sag = half_side * half_side * stretch / (stretch - half_side * sum_of_sizes(centre))
    return Extent(centre, half_side, stretch, sag)


@inlined
def halves(rise: Lanes, drop: Lanes) -> tuple[Lanes, Lanes]:
    return smaller(0.0, drop - rise), smaller(0.0, drop + rise)


@inlined
def close_octants(sweep: Record, step: int, extent: Extent, cut: Cut) -> None:
    """Each step has its own rows: LLVM makes a running maximum in memory a masked store, which is slow on AMD."""
    c, drop = extent.centre, -cut.bend * extent.sag
    rise = times(extent.half_side, plus(plus(times(cut.excess, c), cut.slope), cross(cut.slope, c)))
    xs, ys, zs = halves(rise.x, drop), halves(rise.y, drop), halves(rise.z, drop)
    for octant in range(8):
        least = cut.excess * extent.stretch + xs[octant >> 2] + ys[octant >> 1 & 1] + zs[octant & 1]
        store(sweep.failure, (8 * step + octant) * BATCH, least)


@inlined
def remaining_octants(sweep: Record, steps: int) -> Lanes:
    """As a bit set in each lane."""
    remaining = zero = filled(load_batch(sweep.failure, 0), 0.0)
    for octant in range(7, -1, -1):
        failure = zero
        for step in range(DUAL_STEPS):
            if step < steps:
                failure = larger(load_batch(sweep.failure, (8 * step + octant) * BATCH), failure)
        remaining = 2.0 * remaining + where(failure > 0.0, zero, 1.0)
    return remaining
