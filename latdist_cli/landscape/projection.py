"""A dendrogram and a flat map of a distance matrix, which stays in scipy's condensed order."""

import math
import mmap
from collections.abc import Collection, Iterator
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
PLACED_AT_A_TIME = 2000
MOST_MAPPED = 8_000_000  # distances from a mapped file that stay in memory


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

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """Each lattice's distances to the later ones: one pass, in the order of the file."""
        owner: object = self.condensed
        while isinstance(owner, np.ndarray):
            owner = owner.base
        start = released = 0
        for row in range(self.count - 1):
            yield row, self.condensed[start : (start := start + self.count - row - 1)]
            if isinstance(owner, mmap.mmap) and start - released > MOST_MAPPED:
                owner.madvise(mmap.MADV_DONTNEED)
                released = start

    def distances_to(self, chosen: Integers) -> Floats:
        """A row for each lattice, and a column for each of the chosen, which are sorted."""
        table = np.zeros((self.count, len(chosen)))
        for row, values in self.rows():
            passed = np.searchsorted(chosen, row, "right")
            table[row, passed:] = values[chosen[passed:] - row - 1]
            if passed and chosen[passed - 1] == row:
                table[row + 1 :, passed - 1] = values
        return table

    def nearest(self, wanted: int, among: Integers | None = None) -> tuple[Integers, Floats]:
        """For each lattice the nearest others, and their distances, in rising order."""
        barred = np.zeros(self.count) if among is None else np.where(np.isin(np.arange(self.count), among), 0, np.inf)
        others, found = np.zeros((self.count, wanted), np.int64), np.full((self.count, wanted), np.inf)
        worst = np.full(self.count, np.inf)
        for row, values in self.rows():
            if not barred[row]:  # offer this lattice to the later ones
                later = np.flatnonzero(values < worst[row + 1 :]) + row + 1
                slots = found[later].argmax(axis=1)
                others[later, slots], found[later, slots] = row, values[later - row - 1]
                worst[later] = found[later].max(axis=1)
            offered = np.concatenate([found[row], values + barred[row + 1 :]])
            best = np.argpartition(offered, wanted - 1)[:wanted]
            others[row] = np.where(best < wanted, others[row, best % wanted], best - wanted + row + 1)
            found[row] = offered[best]
        order = np.lexsort((others, found))
        return np.take_along_axis(others, order, 1), np.take_along_axis(found, order, 1)

    def restricted_to(self, kept: Integers) -> Self:
        if len(kept) == self.count:
            return self
        members = set(kept.tolist())
        rows = [values[kept[kept > row] - row - 1] for row, values in self.rows() if row in members]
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
    wanted = matrix.distances_to(chosen)
    between, mean_squares = wanted[chosen], (wanted[chosen] ** 2).mean(axis=0)

    def products(distances: Floats) -> Floats:
        uncentred = (mean_squares - distances**2) / 2
        return np.asarray(uncentred - uncentred.mean(axis=1, keepdims=True))

    variances, axes = (part[..., :-3:-1] for part in np.linalg.eigh(products(between)))
    variances = np.where(variances > 1e-12 * variances[0], variances, np.inf)  # the map may be a line or a point
    landmarks = products(between) @ axes / np.sqrt(variances)
    for _ in range(LANDMARK_STEPS):
        landmarks = pulled(landmarks, landmarks, between)

    def placed(distances: Floats) -> Floats:
        points = products(distances) @ axes / np.sqrt(variances)
        for _ in range(PLACING_STEPS):
            points = pulled(points, landmarks, distances)
        return np.asarray(points)

    parts = np.split(wanted, range(PLACED_AT_A_TIME, matrix.count, PLACED_AT_A_TIME))
    points = landmarks if len(chosen) == matrix.count else np.vstack(list(map(placed, parts)))
    return FlatMap(points, stress_of(points, matrix))


def stress_of(points: Floats, matrix: Matrix) -> float:
    error = total = 0.0
    for row, true in matrix.rows():
        error += np.square(cdist(points[[row]], points[row + 1 :]) - true).sum()
        total += np.square(true).sum()
    return math.sqrt(error / total) if total else 0.0
