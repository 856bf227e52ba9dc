"""A dendrogram and a flat map of a distance matrix, which stays in scipy's condensed order."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from latdist_cli.geometry.arrays import Floats, Integers

MOST_LATTICES = 6000  # the dendrogram needs two copies of their distances in memory
MOST_BRANCHES = 8
MOST_LANDMARKS = 400
LANDMARK_STEPS, PLACING_STEPS = 300, 30


def sample_of(count: int, size: int, including: Collection[int] = ()) -> Integers:
    """Sorted, and the same at every call."""
    drawn = np.random.default_rng(0).permutation(count)[:size]
    return np.union1d(drawn, np.array(list(including), np.int64))


@dataclass(frozen=True)
class Matrix:
    condensed: Floats
    count: int

    def between(self, first: Integers | int, second: Integers) -> Floats:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.where(low == high, 0.0, self.condensed[low * (2 * self.count - low - 3) // 2 + high - 1])

    def restricted_to(self, kept: Integers) -> Self:
        if len(kept) == self.count:
            return self
        rows = [self.between(index, kept[k + 1 :]) for k, index in enumerate(kept)]
        return type(self)(np.concatenate(rows), len(kept))

    def dendrogram(self) -> Floats:
        """Average linkage, as scipy gives it."""
        return np.asarray(linkage(self.condensed, "average"))


def main_branches(tree: Floats) -> Integers:
    """A cut never so low that it parts near-duplicates."""
    heights = np.append(np.zeros(MOST_BRANCHES), tree[:, 2])
    return np.asarray(fcluster(tree, max(heights[-MOST_BRANCHES], heights[-1] / 10, 1e-6), "distance"))


class FlatMap(NamedTuple):
    """`stress` is the root mean square error of the distances on the map, over the root mean square distance."""

    points: Floats
    stress: float


def pulled(points: Floats, landmarks: Floats, wanted: Floats) -> Floats:
    """One step of stress majorisation: each point goes to the mean of where the landmarks would have it."""
    apart = cdist(points, landmarks)
    ratios = np.divide(wanted, apart, out=np.zeros_like(apart), where=apart > 0)
    pull = ratios.sum(axis=1, keepdims=True) * points - ratios @ landmarks
    return np.asarray(landmarks.mean(axis=0) + pull / len(landmarks))


def flat_map(matrix: Matrix) -> FlatMap:
    """Metric multidimensional scaling of a sample, from a classical start. The others are placed by that sample."""
    chosen = sample_of(matrix.count, MOST_LANDMARKS)
    wanted = np.column_stack([matrix.between(index, np.arange(matrix.count)) for index in chosen])
    products = -(wanted**2 - (wanted[chosen] ** 2).mean(axis=0)) / 2
    products -= products.mean(axis=1, keepdims=True)
    variances, axes = (part[..., :-3:-1] for part in np.linalg.eigh(products[chosen]))
    variances = np.where(variances > 1e-12 * variances[0], variances, np.inf)  # the map may be a line or a point
    points = products @ axes / np.sqrt(variances)

    landmarks = points[chosen]
    for _ in range(LANDMARK_STEPS):
        landmarks = pulled(landmarks, landmarks, wanted[chosen])
    for _ in range(PLACING_STEPS):
        points = pulled(points, landmarks, wanted)
    if len(chosen) == matrix.count:
        points = landmarks
    return FlatMap(points, stress_of(points, matrix))


def stress_of(points: Floats, matrix: Matrix) -> float:
    error = total = 0.0
    for row in range(matrix.count - 1):
        true = matrix.between(row, np.arange(row + 1, matrix.count))
        error += np.square(cdist(points[[row]], points[row + 1 :]) - true).sum()
        total += np.square(true).sum()
    return math.sqrt(error / total) if total else 0.0
