"""A dendrogram and a flat map of a distance matrix, which stays in scipy's condensed order."""

import math
import mmap
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.pruning.pairs import Pairs

MOST_LATTICES = 6000  # the dendrogram needs two copies of their distances in memory
MOST_BRANCHES = 8
SHADES = (0, 1, 2, 4, 5, 6, 8, 9)  # for so many clusters: the palette tab10, without red and grey
MOST_LANDMARKS = 400
LANDMARK_STEPS, PLACING_STEPS = 300, 30
PLACED_AT_A_TIME = 250  # whose distances stay in the cache
MOST_PAIRS_SHOWN = 20_000
MOST_MAPPED = 8_000_000  # distances from a mapped file that stay in memory


def sample_of(count: int, size: int, including: Collection[int] = ()) -> Integers:
    """Sorted, and the same at every call."""
    drawn = np.random.default_rng(0).permutation(count)[:size]
    return np.union1d(drawn, np.array(list(including), np.int64))


def pairs_among(count: int) -> tuple[Integers, Integers]:
    """All, or else a fixed random sample."""
    if math.comb(count, 2) <= MOST_PAIRS_SHOWN:
        return np.triu_indices(count, 1)
    first, second = np.random.default_rng(0).integers(count, size=(2, MOST_PAIRS_SHOWN))
    return first, second


class Distances(Protocol):
    @property
    def count(self) -> int: ...

    @property
    def some_pairs(self) -> Pairs: ...

    def to_landmarks(self, chosen: Integers) -> tuple[Floats, Callable[[Integers], Floats]]:
        """The distances among the chosen, and a way to get those of any lattices to them."""

    def nearest(self, wanted: int) -> tuple[Integers, Floats]: ...


@dataclass(frozen=True)
class Matrix:
    condensed: Floats
    count: int

    def between(self, first: Integers | int, second: Integers) -> Floats:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.where(low == high, 0.0, self.condensed[low * (2 * self.count - low - 3) // 2 + high - 1])

    @property
    def some_pairs(self) -> Pairs:
        return Pairs(*(pairs := pairs_among(self.count)), self.between(*pairs))

    def to_landmarks(self, chosen: Integers) -> tuple[Floats, Callable[[Integers], Floats]]:
        return (table := self.distances_to(chosen))[chosen], lambda rows: table[rows]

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


def largest_clusters(clusters: Integers, copies: Integers | None = None) -> dict[int, int]:
    """The sizes of those that get a colour, as colours tell only a few apart. Lone structures would hide the groups."""
    numbers, places = np.unique(clusters, return_inverse=True)
    sizes = np.bincount(places, copies).astype(int)
    largest = np.argsort(-sizes, kind="stable")[:MOST_BRANCHES]
    least = min(2, sizes.max()) if len(sizes) > MOST_BRANCHES else 1
    return {int(numbers[k]): int(sizes[k]) for k in largest if sizes[k] >= least}


class FlatMap(NamedTuple):
    """`stress` is the root mean square error of the distances on the map, over the root mean square distance."""

    points: Floats
    stress: float


def pulled(points: Floats, landmarks: Floats, wanted: Floats) -> Floats:
    """One step of stress majorisation: each point goes to the mean of where the landmarks would have it."""
    apart = cdist(points, landmarks)
    apart[apart == 0] = np.inf
    ratios = np.divide(wanted, apart, out=apart)
    pull = ratios.sum(axis=1, keepdims=True) * points - ratios @ landmarks
    return np.asarray(landmarks.mean(axis=0) + pull / len(landmarks))


def flat_map(matrix: Distances) -> FlatMap:
    """Metric multidimensional scaling of a sample, from a classical start. The others are placed by that sample."""
    if matrix.count == 1:
        return FlatMap(np.zeros((1, 2)), 0.0)
    chosen = sample_of(matrix.count, MOST_LANDMARKS)
    between, to_landmarks = matrix.to_landmarks(chosen)
    mean_squares = (between**2).mean(axis=0)

    def products(distances: Floats) -> Floats:
        uncentred = (mean_squares - distances**2) / 2
        return np.asarray(uncentred - uncentred.mean(axis=1, keepdims=True))

    variances, axes = (part[..., :-3:-1] for part in np.linalg.eigh(products(between)))
    variances = np.where(variances > 1e-12 * variances[0], variances, np.inf)  # the map may be a line or a point
    landmarks = products(between) @ axes / np.sqrt(variances)
    for _ in range(LANDMARK_STEPS):
        landmarks = pulled(landmarks, landmarks, between)

    def placed(rows: Integers) -> Floats:
        distances = to_landmarks(rows)
        points = products(distances) @ axes / np.sqrt(variances)
        for _ in range(PLACING_STEPS):
            points = pulled(points, landmarks, distances)
        return np.asarray(points)

    parts = np.split(np.arange(matrix.count), range(PLACED_AT_A_TIME, matrix.count, PLACED_AT_A_TIME))
    points = landmarks if len(chosen) == matrix.count else np.vstack(list(map(placed, parts)))
    return FlatMap(points, stress_of(points, matrix))


def stress_of(points: Floats, matrix: Distances) -> float:
    """Over all pairs, where their distances are at hand."""
    if isinstance(matrix, Matrix):
        parts = ((cdist(points[[row]], points[row + 1 :]), true) for row, true in matrix.rows())
    else:
        parts = ((np.linalg.norm(points[x.first] - points[x.second], axis=1), x.values) for x in [matrix.some_pairs])
    error, total = np.sum([(np.square(shown - true).sum(), np.square(true).sum()) for shown, true in parts], axis=0)
    return math.sqrt(error / total) if total else 0.0
