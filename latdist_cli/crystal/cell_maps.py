"""The ways to lay one cell on another within a limit of strain."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats

MOST_STEPS = 24  # along one edge; enough for cells up to 100 times as long as wide
ROUNDING = 1e-6  # of a strain, for the digits of a file


@functools.lru_cache(maxsize=256)
def whole_vectors(a: int, b: int, c: int) -> Floats:
    return np.mgrid[-a : a + 1, -b : b + 1, -c : c + 1].reshape(3, -1).T.astype(float)


def maps_between(moved: Floats, fixed: Floats, strain: float) -> tuple[Floats, Floats]:
    """Every integer matrix M with determinant ±1 for which the edges M·fixed are the edges `moved`, strained.

    With each comes the mean of the two cells' metric tensors, in fractions of `fixed`.
    """
    stretch, wanted, metric = math.exp(2 * (strain + ROUNDING)), moved @ moved.T, fixed @ fixed.T
    squares = wanted.diagonal()
    steps = np.sqrt(stretch * squares.max() * np.linalg.inv(metric).diagonal())
    vectors = whole_vectors(*np.minimum(steps, MOST_STEPS).astype(int).tolist())
    lowered = vectors @ metric
    ratios = np.einsum("ij,ij->i", lowered, vectors) / squares[:, None]
    fitting = (ratios <= stretch) & (ratios >= 1 / stretch)
    edges = [row.nonzero()[0] for row in fitting]

    def angle_fits(i: int, j: int) -> NDArray[np.bool_]:
        """A strain changes a product u·v by at most (stretch - 1) |u||v|."""
        slack = (stretch - 1) * math.sqrt(squares[i] * squares[j])
        return np.asarray(abs(lowered[edges[i]] @ vectors[edges[j]].T - wanted[i, j]) <= slack)

    first, second = angle_fits(0, 1).nonzero()
    pair, third = (angle_fits(0, 2)[first] & angle_fits(1, 2)[second]).nonzero()
    maps = vectors[np.array([edges[0][first[pair]], edges[1][second[pair]], edges[2][third]]).T]
    maps = maps[abs(abs(np.linalg.det(maps)) - 1) < 0.5]
    if not len(maps):
        return maps, maps
    laid = np.linalg.inv(maps) @ moved  # the edges of `fixed`, as they lie in the other crystal
    linear = np.linalg.inv(fixed) @ laid
    principal = np.linalg.eigvalsh(linear @ linear.transpose(0, 2, 1))
    within = (principal[:, 0] >= 1 / stretch) & (principal[:, 2] <= stretch)
    return maps[within], (metric + laid[within] @ laid[within].transpose(0, 2, 1)) / 2
