"""Proven lower bounds on the printed distances of a list of lattices."""

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.invariants import offset_invariants, scale_invariants
from latdist_cli.geometry.voronoi import VoronoiCells

PAIRS_AT_A_TIME = 1 << 11  # whose rows stay in the cache
LAST_DIGIT = 1e-6
ROUNDING = 1e-6  # relative; the smallest moment of the most slender cell that is accepted is good to about 1e-8


def table_of(cells: VoronoiCells, metric: str) -> Floats:
    """For d_H the offset invariants, and for both metrics the scale invariants."""
    scales = scale_invariants(cells)
    return scales if metric == "d_s" else np.hstack([offset_invariants(cells), scales])


class Bounds:
    """The Chebyshev distance of two `points` exceeds the printed distance of their lattices by at most `margin`."""

    def __init__(self, table: Floats, metric: str, dimension: int) -> None:
        self.metric, self.table = metric, table
        self.points = table if metric == "d_s" else table[:, : dimension + 2]
        self.margin = LAST_DIGIT + ROUNDING * (1.0 if metric == "d_s" else float(self.points.max()))

    def lower(self, first: Integers, second: Integers) -> Floats:
        bounds = np.empty(len(first))
        for start in range(0, len(first), PAIRS_AT_A_TIME):
            part = slice(start, start + PAIRS_AT_A_TIME)
            bounds[part] = self._between(self.table.take(first[part], axis=0), self.table.take(second[part], axis=0))
        return np.maximum(bounds - self.margin, 0)

    def _between(self, one: Floats, other: Floats) -> Floats:
        direct, scales = np.hsplit(one - other, [self.points.shape[1]])
        bound: Floats = np.abs(direct).max(axis=1)
        if self.metric == "d_H":
            # The outer cell's offset by r lies within that cell scaled by 1 + r / its inradius.
            for excess, outer in ((scales.max(axis=1), other), (-scales.min(axis=1), one)):
                bound = np.maximum(bound, outer[:, 0] * np.expm1(excess - ROUNDING))
        return bound

    def reaches(self, queries: Integers, limits: Floats) -> Floats:
        """How far a lattice within a query's limit may be from it, in each column of the table."""
        reaches = np.empty((len(queries), self.table.shape[1]))
        reaches[:] = r = (limits + self.margin)[:, None]
        if self.metric == "d_H":
            # Either inradius is at least the query's less r, and 1 + r / (inradius - r) = 1 / (1 - r / inradius).
            with np.errstate(divide="ignore"):
                reaches[:, self.points.shape[1] :] = ROUNDING - np.log1p(-np.minimum(r / self.table[queries, :1], 1))
        return reaches
