"""Proven lower bounds on the printed distances of a list of lattices."""

from collections.abc import Sequence

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.invariants import offset_invariants, scale_invariants
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.voronoi import voronoi_cells

CHUNK = 256
LAST_DIGIT = 1e-6
ROUNDING = 1e-6  # relative; the smallest moment of the most slender cell that is accepted is good to about 1e-8


def largest_excesses(table: Floats, first: Integers, second: Integers) -> Floats:
    """Of the first over the second in any column, and the reverse."""
    most, least = np.zeros((2, len(first)))
    for column in table.T:
        difference = column[first] - column[second]
        np.maximum(most, difference, out=most)
        np.minimum(least, difference, out=least)
    return np.stack([most, -least])


class Bounds:
    """The Chebyshev distance of two `points` exceeds the printed distance of their lattices by at most `margin`."""

    def __init__(self, lattices: Sequence[Lattice], metric: str) -> None:
        scales, offsets = [], []
        for start in range(0, len(lattices), CHUNK):
            cells = voronoi_cells(lattices[start : start + CHUNK])
            scales.append(scale_invariants(cells))
            if metric == "d_H":
                offsets.append(offset_invariants(cells))
        self.metric = metric
        self.scales = np.asfortranarray(np.vstack(scales))
        self.points = self.scales if metric == "d_s" else np.asfortranarray(np.vstack(offsets))
        self.margin = LAST_DIGIT + ROUNDING * (1.0 if metric == "d_s" else float(self.points.max()))

    def lower(self, first: Integers, second: Integers) -> Floats:
        bound = largest_excesses(self.points, first, second)
        if self.metric == "d_H":
            # The outer cell's offset by r lies within that cell scaled by 1 + r / its inradius.
            inradii = self.points[np.stack([second, first]), 0]
            bound = np.maximum(bound, inradii * np.expm1(largest_excesses(self.scales, first, second) - ROUNDING))
        return np.asarray(np.maximum(bound.max(axis=0) - self.margin, 0))
