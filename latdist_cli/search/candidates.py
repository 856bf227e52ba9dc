"""The pairs that neither the lower bounds nor the windows rule out, found in KD-trees."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.bounds import Bounds

PAIRS_A_BATCH = 1 << 18
QUERIES_AT_A_TIME = 1 << 13
LEAF_SIZE = 48


class Window(NamedTuple):
    """Admits the pairs whose values, one for each lattice, differ by at most the width."""

    values: Floats
    width: float

    def admits(self, first: Integers, second: Integers) -> NDArray[np.bool_]:
        x, y = self.values[first], self.values[second]
        noise = 2 * np.finfo(float).eps * (np.abs(x) + np.abs(y))  # 0.4 - 0.1 exceeds 0.3 in binary
        return np.asarray(np.abs(x - y) <= self.width + noise)

    def coordinates(self) -> Floats:
        """An admitted pair is less than 1 apart."""
        return np.asarray(self.values / (self.width * (1 + 1e-6) + 1e-9 * np.abs(self.values).max() + 1e-300))


class Candidates:
    """Pairs of a query and one of the `references`, which are indices into the lattices of the bounds."""

    def __init__(self, bounds: Bounds, references: Integers, jobs: int, windows: Sequence[Window] = ()) -> None:
        self.bounds, self.references, self.windows = bounds, references, windows
        self._search = {"p": np.inf, "workers": jobs}
        spaces = [bounds.points]
        if windows:
            spaces.append(np.column_stack([window.coordinates() for window in windows]))
        self._trees = [(KDTree(points[references], LEAF_SIZE), points) for points in spaces]

    def likeliest(self, queries: Integers, count: int) -> tuple[Integers, Integers]:
        """Up to `count` pairs for each query, whose bounds are low."""
        (tree, points), count = self._trees[0], min(count, len(self.references))
        found = tree.query(points[queries], count, **self._search)[1]
        return self._admitted(np.repeat(queries, count), self.references[found.ravel()])

    def within(self, queries: Integers, limits: Floats) -> Iterator[tuple[int, Integers, Integers]]:
        """Every pair that may be within its query's limit, in batches: a count of further queries, and their pairs."""
        for start in range(0, len(queries), QUERIES_AT_A_TIME):
            part = slice(start, start + QUERIES_AT_A_TIME)
            yield from self._batches(queries[part], limits[part])

    def _batches(self, queries: Integers, limits: Floats) -> Iterator[tuple[int, Integers, Integers]]:
        """Each query asks the tree that has less to offer it. Counting first keeps the batches small."""
        searches = list(zip(self._trees, (limits + self.bounds.margin, np.ones(len(queries))), strict=False))
        counts = np.array(
            [
                tree.query_ball_point(points[queries], radii, return_length=True, **self._search)
                for (tree, points), radii in searches
            ]
        )
        choice, fewest = counts.argmin(axis=0), counts.min(axis=0)
        ends = np.flatnonzero(np.diff((np.cumsum(fewest) - fewest) // PAIRS_A_BATCH)) + 1
        for batch in np.split(np.arange(len(queries)), ends):
            first, lists = [], []
            for number, ((tree, points), radii) in enumerate(searches):
                asking = batch[choice[batch] == number]
                first.append(np.repeat(queries[asking], fewest[asking]))
                lists.extend(
                    tree.query_ball_point(points[queries[asking]], radii[asking], return_sorted=False, **self._search)
                )
            second = self.references[np.fromiter(itertools.chain.from_iterable(lists), np.int64)]
            yield len(batch), *self._admitted(np.concatenate(first), second)

    def _admitted(self, first: Integers, second: Integers) -> tuple[Integers, Integers]:
        keep = first != second
        for window in self.windows:
            keep &= window.admits(first, second)
        return first[keep], second[keep]
