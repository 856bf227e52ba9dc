"""Near neighbours without the matrix, and with its very digits. Of two at one distance, the lower index comes first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.bounds import Bounds
from latdist_cli.search.candidates import Candidates, Window
from latdist_cli.search.ruler import Ruler

Advance = Callable[[int], object]  # is told how many more queries are done
Wanted = Callable[[Integers, Integers], NDArray[np.bool_]]

NEIGHBORS_AT_A_TIME = 1 << 16
SEEDS_A_NEIGHBOR = 4
NOBODY = np.iinfo(np.int64).max


class Pairs(NamedTuple):
    first: Integers
    second: Integers
    values: Floats

    def at(self, index: NDArray[np.bool_] | Integers) -> "Pairs":
        return Pairs(self.first[index], self.second[index], self.values[index])

    def in_order(self) -> "Pairs":
        return self.at(np.lexsort((self.second, self.values, self.first)))


def joined(batches: Iterable[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*batches, strict=True)))


def ranks(ascending: Integers) -> Integers:
    """How many equal ones stand before each."""
    return np.arange(len(ascending)) - np.searchsorted(ascending, ascending)


def pairs_within(
    ruler: Ruler, candidates: Candidates, queries: Integers, limit: float, advance: Advance, wanted: Wanted = np.less
) -> Iterator[Pairs]:
    """By query, nearest first. `wanted` is asked about a batch only once the one before it has been taken."""
    for done, first, second in candidates.within(queries, np.full(len(queries), limit)):
        keep = wanted(first, second)
        pairs = Pairs(first[keep], second[keep], candidates.bounds.lower(first[keep], second[keep]))
        first, second, _ = pairs.at(pairs.values <= limit)
        values = ruler.measure(first, second, limit)
        yield Pairs(first, second, values).at(values <= limit).in_order()
        advance(done)


class Shortlists:
    """The k nearest so far of each query in a range. An empty place holds NOBODY, infinitely far."""

    def __init__(self, queries: Integers, k: int) -> None:
        self.queries, self.k = queries, k
        self.neighbors = np.full((len(queries), k), NOBODY)
        self.values = np.full((len(queries), k), np.inf)

    def limits(self, queries: Integers) -> Floats:
        return np.asarray(self.values[queries - self.queries[0], -1])

    def improved_by(self, pairs: Pairs) -> NDArray[np.bool_]:
        limits, last = self.limits(pairs.first), self.neighbors[pairs.first - self.queries[0], -1]
        return np.asarray((pairs.values < limits) | ((pairs.values == limits) & (pairs.second < last)))

    def rows(self, rows: Integers) -> Pairs:
        return Pairs(np.repeat(self.queries[rows], self.k), self.neighbors[rows].ravel(), self.values[rows].ravel())

    def take(self, pairs: Pairs) -> None:
        pairs = pairs.at(self.improved_by(pairs))
        rows = np.unique(pairs.first) - self.queries[0]
        merged = joined([self.rows(rows), pairs]).in_order()
        best = merged.at(ranks(merged.first) < self.k)
        self.neighbors[rows], self.values[rows] = best.second.reshape(-1, self.k), best.values.reshape(-1, self.k)

    def consider(self, ruler: Ruler, bounds: Bounds, first: Integers, second: Integers) -> None:
        """Lowest bounds first, in rounds of doubling size, so that each round tightens the limits for the next."""
        waiting, size = Pairs(first, second, bounds.lower(first, second)).in_order(), self.k
        while len((waiting := waiting.at(self.improved_by(waiting))).first):
            now = ranks(waiting.first) < size
            first, second, _ = waiting.at(now)
            self.take(Pairs(first, second, ruler.measure(first, second, self.limits(first))))
            waiting, size = waiting.at(~now), 2 * size


def earliest_of_equals(references: Integers, columns: Sequence[Floats | Integers], count: int) -> Integers:
    """Of references that agree in every column, only the first few can be anybody's nearest."""
    groups = np.unique(np.column_stack(columns)[references], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(groups, kind="stable")
    return np.sort(references[order[ranks(groups[order]) < count]])


def nearest(ruler: Ruler, candidates: Candidates, queries: Integers, k: int, advance: Advance) -> Iterator[Pairs]:
    """The likeliest few give each query a limit, and all that may be within that limit are then considered."""
    k, count = min(k, len(candidates.references)), len(ruler.kinds)
    step = max(1, NEIGHBORS_AT_A_TIME // k)
    for start in range(0, len(queries), step):
        block = queries[start : start + step]
        lists = Shortlists(block, k)
        first, second = candidates.likeliest(block, SEEDS_A_NEIGHBOR * k + 1)
        lists.consider(ruler, candidates.bounds, first, second)
        seeds = np.append(np.sort(first * count + second), NOBODY)
        for done, first, second in candidates.within(block, lists.limits(block)):
            codes = first * count + second
            new = seeds[np.searchsorted(seeds, codes)] != codes
            lists.consider(ruler, candidates.bounds, first[new], second[new])
            advance(done)
        found = lists.rows(np.arange(len(block)))
        yield found.at(found.second != NOBODY)


def find_neighbors(
    ruler: Ruler, query_count: int, k: int | None, limit: float, windows: Sequence[Window], advance: Advance
) -> Iterator[Pairs]:
    """The k nearest or, without k, all within the limit.

    The ruler's first lattices are the queries. They are looked up in the rest or, if none is left, among themselves.
    """
    everything = np.arange(len(ruler.kinds))
    queries = everything[:query_count]
    references = everything[query_count:] if query_count < len(everything) else everything
    if k is not None:  # one more than k, as a query is not its own neighbour
        references = earliest_of_equals(references, [ruler.kinds, *(window.values for window in windows)], k + 1)
    candidates = Candidates(Bounds(ruler.lattices, ruler.metric), references, ruler.jobs, windows)
    if k is None:
        return pairs_within(ruler, candidates, queries, limit, advance)
    return nearest(ruler, candidates, queries, k, advance)
