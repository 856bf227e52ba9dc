"""The pairs that neither the lower bounds nor the windows rule out, and those that look nearest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.pruning.bounds import Bounds
from latdist_cli.search.pruning.tree import Tree, singles

PAIRS_A_BATCH = 1 << 18
QUERIES_AT_A_TIME = 1 << 13

Batches = Iterator[tuple[int, Integers, Integers]]  # each has a count of further queries, and their pairs


class Window(NamedTuple):
    """Admits the pairs whose values, one for each lattice, differ by at most the width."""

    values: Floats
    width: float

    def admits(self, first: Integers, second: Integers) -> NDArray[np.bool_]:
        x, y = self.values[first], self.values[second]
        noise = 2 * np.finfo(float).eps * (np.abs(x) + np.abs(y))  # 0.4 - 0.1 exceeds 0.3 in binary
        return np.asarray(np.abs(x - y) <= self.width + noise)

    def ends(self, queries: Integers, side: int) -> Floats:
        """Just beyond all that the queries admit, on the side -1 or 1."""
        x = self.values[queries]
        return np.asarray(x + side * (self.width + 1e-14 * (self.width + np.abs(x))))


class WindowedTree:
    """The `references`, which are rows of the table, in a tree that has one more column for each window."""

    def __init__(
        self, table: Floats, widths: Floats, references: Integers, jobs: int, windows: Sequence[Window]
    ) -> None:
        self.references, self.windows = references, windows
        self._middles = [float(np.median(window.values)) for window in windows]  # about which singles are finest
        points = np.empty((len(references), table.shape[1] + len(windows)), np.float32)
        for start in range(0, len(references), QUERIES_AT_A_TIME):
            part = slice(start, start + QUERIES_AT_A_TIME)
            some = references[part]
            points[part] = singles(self._joined(table[some], [window.values[some] for window in windows]))
        self.tree = Tree(points, np.append(widths, [2 * window.width for window in windows]), jobs)

    def _joined(self, columns: Floats, in_windows: Sequence[Floats]) -> Floats:
        return np.column_stack([columns, *(x - middle for x, middle in zip(in_windows, self._middles, strict=True))])

    def search(self, queries: Integers, low: Floats, high: Floats, most: int | None = None) -> Batches:
        """The other lattices in every window that lie between `low` and `high`; or the `most` nearest to that."""
        ranked = low.shape[1] if most else 0
        low = self._joined(low, [window.ends(queries, -1) for window in self.windows])
        high = self._joined(high, [window.ends(queries, 1) for window in self.windows])
        for done, rows, points in self.tree.search(low, high, PAIRS_A_BATCH, ranked, most):
            first, second = queries[rows], self.references[points]
            keep = first != second
            for window in self.windows:
                keep &= window.admits(first, second)
            yield done, first[keep], second[keep]


class Candidates(WindowedTree):
    """Pairs of a query and a reference, which are indices into the lattices of the bounds."""

    def __init__(
        self, bounds: Bounds, references: Integers, jobs: int, usual_limit: float, windows: Sequence[Window] = ()
    ) -> None:
        self.bounds = bounds
        reaches = bounds.reaches(references[:: len(references) // 64 + 1], np.array([usual_limit]))
        super().__init__(bounds.table, 2 * np.median(reaches, axis=0), references, jobs, windows)

    def within(self, queries: Integers, limits: Floats) -> Batches:
        """Every pair that may be within its query's limit."""
        for start in range(0, len(queries), QUERIES_AT_A_TIME):
            part = slice(start, start + QUERIES_AT_A_TIME)
            centres, reaches = self.bounds.table[queries[part]], self.bounds.reaches(queries[part], limits[part])
            yield from self.search(queries[part], centres - reaches, centres + reaches)


class Lookalikes(WindowedTree):
    """Pairs whose `looks` are near. They come first in a search, and decide only how soon it ends."""

    def __init__(self, looks: Floats, references: Integers, jobs: int, windows: Sequence[Window]) -> None:
        self.looks = looks
        spread = np.ptp(looks[references[:: len(references) // 64 + 1]], axis=0).max()
        super().__init__(looks, np.full(looks.shape[1], spread / 10), references, jobs, windows)

    def nearest(self, queries: Integers, count: int) -> tuple[Integers, Integers]:
        """About `count` pairs for each query."""
        _, first, second = zip(*self.search(queries, self.looks[queries], self.looks[queries], count + 1), strict=True)
        return np.concatenate(first), np.concatenate(second)

    def guesses(self, first: Integers, second: Integers) -> Floats:
        differences = self.looks.take(first, axis=0) - self.looks.take(second, axis=0)
        return np.asarray(np.abs(differences.T, order="C").max(axis=0))  # NumPy is slow along short rows
