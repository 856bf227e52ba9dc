"""Near neighbours without the matrix, and with its very digits. Of two at one distance, the lower index comes first."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.search.neighbors.nearest import nearest
from latdist_cli.search.pruning.candidates import Candidates, Window
from latdist_cli.search.pruning.pairs import Pairs, ranks
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.support.listener import Advance

Wanted = Callable[[Integers, Integers], NDArray[np.bool_]]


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


def earliest_of_equals(references: Integers, columns: Sequence[Floats | Integers], count: int) -> Integers:
    """Of references that agree in every column, only the first few can be anybody's nearest."""
    order = references[np.lexsort([column[references] for column in columns])]
    changes = np.any([column[order] != np.roll(column[order], 1) for column in columns], axis=0)
    return np.sort(order[ranks(np.cumsum(changes)) < count])


def find_neighbors(
    ruler: Ruler, query_count: int, k: int | None, limit: float, windows: Sequence[Window], advance: Advance
) -> Iterator[Pairs]:
    """The k nearest or, without k, all within the limit.

    The ruler's first lattices are the queries. They are looked up in the rest or, if none is left, among themselves.
    """
    everything = np.arange(len(ruler.kinds))
    queries = everything[:query_count]
    references = everything[query_count:] if query_count < len(everything) else everything
    if k is None:
        candidates = Candidates(ruler.bounds, references, ruler.jobs, limit, windows)
        return pairs_within(ruler, candidates, queries, limit, advance)
    # One more than k, as a query is not its own neighbour.
    references = earliest_of_equals(references, [ruler.kinds, *(window.values for window in windows)], k + 1)
    return nearest(ruler, queries, references, min(k, len(references)), windows, advance)
