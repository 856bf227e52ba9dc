"""The k nearest of each query. A thread takes a block of queries from start to end."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.pruning.candidates import Candidates, Lookalikes, Window
from latdist_cli.search.pruning.pairs import Pairs, joined, ranks
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.support.listener import Advance
from latdist_cli.support.threads import on_threads

NEIGHBORS_AT_A_TIME = 1 << 23
NEIGHBORS_A_BATCH = 1 << 16
FEWEST_IN_A_BLOCK, MOST_IN_A_BLOCK = 16, 1024  # queries
WAVES = 16
SEEDS_A_NEIGHBOR = 3
NOBODY = np.iinfo(np.int64).max


class Shortlists:
    """The k nearest so far of each query in a range. An empty place holds NOBODY, infinitely far."""

    def __init__(self, queries: Integers, k: int) -> None:
        self.start, self.k = queries[0], k
        self.neighbors = np.full((len(queries), k), NOBODY)
        self.values = np.full((len(queries), k), np.inf)

    def limits(self, queries: Integers) -> Floats:
        return np.asarray(self.values[queries - self.start, -1])

    def improved_by(self, pairs: Pairs) -> NDArray[np.bool_]:
        limits, last = self.limits(pairs.first), self.neighbors[pairs.first - self.start, -1]
        return np.asarray((pairs.values < limits) | ((pairs.values == limits) & (pairs.second < last)))

    def places(self, queries: Integers) -> Pairs:
        rows = queries - self.start
        return Pairs(np.repeat(queries, self.k), self.neighbors[rows].ravel(), self.values[rows].ravel())

    def found(self, queries: Integers) -> Pairs:
        places = self.places(queries)
        return places.at(places.second != NOBODY)

    def take(self, pairs: Pairs) -> None:
        """None of them may be listed already."""
        pairs = pairs.at(self.improved_by(pairs))
        queries = np.unique(pairs.first)
        merged = joined([self.places(queries), pairs]).in_order()
        best, rows = merged.at(ranks(merged.first) < self.k), queries - self.start
        self.neighbors[rows], self.values[rows] = best.second.reshape(-1, self.k), best.values.reshape(-1, self.k)


class Search:
    """Fills the shortlists of a range of queries, wave by wave. A wave uses only what earlier waves have settled."""

    def __init__(self, ruler: Ruler, candidates: Candidates, lookalikes: Lookalikes, queries: Integers, k: int) -> None:
        self.ruler, self.candidates, self.lookalikes = ruler, candidates, lookalikes
        self.lists = Shortlists(queries, k)
        self.is_reference, self.is_waiting = np.zeros((2, len(ruler.kinds)), bool)
        self.is_reference[candidates.references] = self.is_waiting[queries] = True
        self.settled_limits = np.zeros(len(ruler.kinds))

    def lower(self, first: Integers, second: Integers) -> Floats:
        """A reference is at least as far from a settled query as its k-th, or was handed the pair by `settle`."""
        return np.maximum(
            self.ruler.bounds.lower(first, second), self.settled_limits[second] * self.is_reference[first]
        )

    def consider(self, first: Integers, second: Integers, size: int) -> None:
        """The likeliest first, in rounds of growing size, so that each round tightens the limits for the next."""
        waiting = Pairs(first, second, self.lower(first, second))
        waiting = waiting.at(self.lists.improved_by(waiting))
        guesses = self.lookalikes.guesses(waiting.first, waiting.second)
        waiting = waiting.at(np.argsort(waiting.first + guesses / (2 + 2 * guesses)))  # by query, quicker than lexsort
        while len(waiting.first):
            now = ranks(waiting.first) < size
            first, second, _ = waiting.at(now)
            values = self.ruler.measure_quietly(first, second, self.lists.limits(first), 1)
            self.lists.take(Pairs(first, second, values))
            waiting, size = waiting.at(~now & self.lists.improved_by(waiting)), 3 * size

    def fill(self, block: Integers) -> int:
        """The few that look nearest give each query a limit, and all that may be within it are then considered."""
        k, count = self.lists.k, len(self.ruler.kinds)
        first, second, _ = self.lists.found(block)
        seen = first * count + second

        def unseen(first: Integers, second: Integers) -> tuple[Integers, Integers]:
            new = np.isin(first * count + second, seen, assume_unique=True, invert=True, kind="sort")
            return first[new], second[new]

        first, second = unseen(*self.lookalikes.nearest(block, SEEDS_A_NEIGHBOR * k))
        self.consider(first, second, k)
        seen = np.append(seen, first * count + second)
        for _, first, second in self.candidates.within(block, self.lists.limits(block)):
            self.consider(*unseen(first, second), SEEDS_A_NEIGHBOR * k)
        return len(block)

    def settle(self, wave: Integers, advance: Advance) -> None:
        """Fill its lists, and hand each pair in them to the other lattice."""
        jobs = self.ruler.jobs
        for done in on_threads(self.fill, in_blocks(wave, self.lists.k, jobs), jobs):
            advance(done)
        self.ruler.report_limited()
        self.is_waiting[wave] = False
        self.settled_limits[wave] = np.minimum(self.lists.limits(wave), np.finfo(float).max)  # it gets multiplied by 0
        first, second, values = self.lists.found(wave)
        handed = Pairs(second, first, values).at(self.is_waiting[second])
        shares = min(jobs, len(values) // NEIGHBORS_A_BATCH + 1)
        list(on_threads(lambda share: self.lists.take(handed.at(handed.first % shares == share)), range(shares), jobs))


def in_blocks(queries: Integers, k: int, jobs: int) -> list[Integers]:
    """Large ones spare the GIL. The last ones are small, so that the threads end together."""
    blocks, most = [], min(NEIGHBORS_A_BATCH // (SEEDS_A_NEIGHBOR * k) + 1, MOST_IN_A_BLOCK)
    while len(queries):
        size = min(max(len(queries) // (3 * jobs - 2), FEWEST_IN_A_BLOCK), most)
        blocks.append(queries[:size])
        queries = queries[size:]
    return blocks


def guessed_limits(lookalikes: Lookalikes, queries: Integers, k: int, jobs: int) -> Floats:
    def of_block(block: Integers) -> Floats:
        first, second = lookalikes.nearest(block, k)
        limits = np.zeros(len(block))
        np.maximum.at(limits, first - block[0], lookalikes.guesses(first, second))
        return limits

    return np.concatenate(list(on_threads(of_block, in_blocks(queries, k, jobs), jobs)))


def nearest(
    ruler: Ruler, queries: Integers, references: Integers, k: int, windows: Sequence[Window], advance: Advance
) -> Iterator[Pairs]:
    """The queries with the widest limits go first: what they rule out, the others need not compute again."""
    lookalikes = Lookalikes(ruler.looks, references, ruler.jobs, windows)
    limits = guessed_limits(lookalikes, queries, k, ruler.jobs)
    candidates = Candidates(ruler.bounds, references, ruler.jobs, float(np.median(limits)), windows)
    place = np.zeros(len(ruler.kinds), np.int64)  # queries that are near in the tree share what is in the cache
    place[references[candidates.tree.order]] = np.arange(len(references))
    step = max(NEIGHBORS_AT_A_TIME // k, 1)
    for start in range(0, len(queries), step):
        some = queries[start : start + step]
        search = Search(ruler, candidates, lookalikes, some, k)
        waves = min(WAVES, len(some)) if references[0] <= queries[-1] else 1
        for wave in np.array_split(some[np.argsort(-limits[some], kind="stable")], waves):
            search.settle(wave[np.argsort(place[wave], kind="stable")], advance)
        yield from map(search.lists.found, in_blocks(some, k, 1))
