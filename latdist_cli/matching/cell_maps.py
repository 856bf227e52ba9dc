"""The ways to lay one cell on another within a limit of strain."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats
from latdist_cli.matching.folding import Folded
from latdist_cli.matching.pairing import ONES

MOST_STEPS = 24  # along one edge; enough for cells up to 100 times as long as wide
ROUNDING = 1e-6  # of a strain, for the digits of a file


@functools.lru_cache(maxsize=256)
def whole_vectors(a: int, b: int, c: int) -> Floats:
    return np.mgrid[-a : a + 1, -b : b + 1, -c : c + 1].reshape(3, -1).T.astype(float)


def stretch_of(strain: float) -> float:
    """The most by which it multiplies a squared length."""
    return math.exp(2 * (strain + ROUNDING))


def maps_between(moved: Folded, fixed: Folded, strain: float) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Every integer matrix with determinant ±1 whose rows, in the fixed cell, are the moved cell's edges, strained.

    With each come the mean of the two cells' metric tensors, in fractions of the fixed, and whether it keeps the hand.
    """
    stretch, wanted = stretch_of(strain), (moved.basis @ moved.basis.T).tolist()
    longest = math.sqrt(stretch * max(wanted[i][i] for i in range(3)))
    whole = whole_vectors(*(min(int(longest / width), MOST_STEPS) for width in fixed.widths))
    vectors = whole @ fixed.basis
    squares = np.square(vectors) @ ONES
    rows = [((squares <= wanted[i][i] * stretch) & (squares >= wanted[i][i] / stretch)).nonzero()[0] for i in range(3)]
    edges = [vectors.take(row, axis=0) for row in rows]

    def angle_fits(i: int, j: int) -> NDArray[np.bool_]:
        """A strain changes a product u·v by at most (stretch - 1) |u||v|."""
        return np.asarray(
            abs(edges[i] @ edges[j].T - wanted[i][j]) <= (stretch - 1) * math.sqrt(wanted[i][i] * wanted[j][j])
        )

    first, second = angle_fits(0, 1).nonzero()
    pair, third = (angle_fits(0, 2).take(first, axis=0) & angle_fits(1, 2).take(second, axis=0)).nonzero()
    maps = whole.take(np.array([rows[0][first[pair]], rows[1][second[pair]], rows[2][third]]).T, axis=0)
    linear = moved.inverse @ maps @ fixed.basis
    principal, determinants = np.linalg.eigvalsh(linear @ linear.transpose(0, 2, 1)), np.linalg.det(maps)
    good = ((principal[:, 0] >= 1 / stretch) & (principal[:, 2] <= stretch) & (abs(determinants) < 1.5)).nonzero()[0]
    laid = fixed.basis @ np.linalg.inv(linear.take(good, axis=0))  # the fixed cell's edges, in the other crystal
    metrics = (fixed.basis @ fixed.basis.T + laid @ laid.transpose(0, 2, 1)) / 2
    return maps.take(good, axis=0), metrics, determinants.take(good) * moved.hand * fixed.hand > 0
