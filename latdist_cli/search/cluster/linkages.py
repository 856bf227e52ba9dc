"""Groups of lattices, from the pairs that lie within a limit.

Lattices come in order of preference. Each linkage maps every lattice to the first of its group.
"""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from latdist_cli.geometry.arrays import Integers
from latdist_cli.search.neighbors.queries import pairs_within
from latdist_cli.search.pruning.candidates import Candidates
from latdist_cli.search.pruning.pairs import joined
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.support.listener import Advance

LEADERS_AT_A_TIME = 256
LINKS_AT_A_TIME = 1 << 16


def around_representatives(ruler: Ruler, candidates: Candidates, limit: float, advance: Advance) -> Integers:
    """Each lattice that is still free takes all the free ones within the limit."""
    leaders = np.arange(len(ruler.kinds))

    def both_free(first: Integers, second: Integers) -> NDArray[np.bool_]:
        return np.asarray((first < second) & (leaders[first] == first) & (leaders[second] == second))

    for start in range(0, len(candidates.references), LEADERS_AT_A_TIME):
        block = candidates.references[start : start + LEADERS_AT_A_TIME]
        free = block[leaders[block] == block]
        for pairs in pairs_within(ruler, candidates, free, limit, advance, both_free):
            for first, second in zip(pairs.first.tolist(), pairs.second.tolist(), strict=True):
                if leaders[first] == first and leaders[second] == second:
                    leaders[second] = first
        advance(len(block) - len(free))
    return leaders


def single_linkage(ruler: Ruler, candidates: Candidates, limit: float, advance: Advance) -> Integers:
    count = len(ruler.kinds)
    leaders = np.arange(count)

    def not_yet_joined(first: Integers, second: Integers) -> NDArray[np.bool_]:
        return np.asarray((first < second) & (leaders[first] != leaders[second]))

    for pairs in pairs_within(ruler, candidates, candidates.references, limit, advance, not_yet_joined):
        links = coo_array((np.ones(len(pairs.first)), (leaders[pairs.first], leaders[pairs.second])), (count, count))
        labels = connected_components(links, directed=False)[1]
        leaders[:] = np.unique(labels, return_index=True)[1][labels[leaders]]
    return leaders


def complete_linkage(ruler: Ruler, candidates: Candidates, limit: float, advance: Advance) -> Integers:
    """With the pairs taken nearest first, two groups merge when the last pair between them arrives."""
    pairs = joined(pairs_within(ruler, candidates, candidates.references, limit, advance))
    order = np.lexsort((pairs.second, pairs.first, pairs.values))
    leaders = list(range(len(ruler.kinds)))
    members = [[leader] for leader in leaders]
    links: defaultdict[int, Counter[int]] = defaultdict(Counter)
    for start in range(0, len(order), LINKS_AT_A_TIME):
        first, second, _ = pairs.at(order[start : start + LINKS_AT_A_TIME])
        for i, j in zip(first.tolist(), second.tolist(), strict=True):
            kept, gone = sorted((leaders[i], leaders[j]))
            links[kept][gone] = links[gone][kept] = links[kept][gone] + 1
            if links[kept][gone] == len(members[kept]) * len(members[gone]):
                del links[kept][gone], links[gone][kept]
                for other, count in links.pop(gone).items():
                    del links[other][gone]
                    links[kept][other] = links[other][kept] = links[kept][other] + count
                for member in members[gone]:
                    leaders[member] = kept
                members[kept] += members[gone]
                members[gone] = []
    return np.array(leaders)


LINKAGES = {"representative": around_representatives, "single": single_linkage, "complete": complete_linkage}


def representatives_of(ruler: Ruler, linkage: str, limit: float, advance: Advance) -> Integers:
    """Only the first of equal lattices takes part, and the others follow it."""
    distinct = np.unique(ruler.kinds, return_index=True)[1]
    advance(len(ruler.kinds) - len(distinct))
    candidates = Candidates(ruler.bounds, distinct, ruler.jobs, limit)
    return LINKAGES[linkage](ruler, candidates, limit, advance)[distinct[ruler.kinds]]
