"""Groups of one crystal: the lattices propose pairs, and the atoms decide.

Structures come in order of preference, and each joins the first representative that it matches. Matching is not
transitive, so only representatives are compared with. That also keeps the work linear in the copies of a crystal.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Integers
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.match import Match
from latdist_cli.matching.matcher import Matcher
from latdist_cli.search.pruning.candidates import Candidates, Window
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.support.listener import Advance

FEWEST_AT_A_TIME, MOST_AT_A_TIME = 512, 2048
ITSELF = Match(0.0, 0.0, False)


class Sieve:
    """The ruler holds every lattice that the crystals offer, in order. Pairs are of such offers."""

    def __init__(self, crystals: Sequence[Crystal], ruler: Ruler, within: float, matcher: Matcher) -> None:
        self.ruler, self.within, self.matcher = ruler, within, matcher
        self.owners = np.arange(len(crystals)).repeat([len(crystal.cells) for crystal in crystals])
        numbers: dict[object, int] = {}
        contents = [
            numbers.setdefault((x.composition, len(cell.kinds)), len(numbers)) for x in crystals for cell in x.cells
        ]
        self.same_contents = Window(np.array(contents, float), 0)
        self.leaders = np.arange(len(crystals))
        self.matches, self.distances = [ITSELF] * len(crystals), [0.0] * len(crystals)
        self.unlike_pairs = 0

    def sift(self, advance: Advance) -> None:
        start = 0
        while start < len(self.leaders):
            stop = min(start + min(max(start // 16, FEWEST_AT_A_TIME), MOST_AT_A_TIME), len(self.leaders))
            self._join(*self._near(self._offers(0, start), self._offers(start, stop)), advance)
            self._sift_among(self._offers(start, stop), advance)
            advance(stop - start)
            start = stop

    def _is_free(self, offers: Integers) -> NDArray[np.bool_]:
        return np.asarray(self.leaders[self.owners[offers]] == self.owners[offers])

    def _offers(self, start: int, stop: int) -> Integers:
        """Those of the structures in a range that have joined no other."""
        offers = np.arange(*self.owners.searchsorted([start, stop]))
        return np.asarray(offers[self._is_free(offers)])

    def _near(self, earlier: Integers, later: Integers) -> tuple[Integers, Integers]:
        """The pairs with equal contents that the bounds leave."""
        if not len(earlier) or not len(later):
            return earlier[:0], later[:0]
        candidates = Candidates(self.ruler.bounds, earlier, self.ruler.jobs, self.within, [self.same_contents])
        _, seconds, firsts = zip(*candidates.within(later, np.full(len(later), self.within)), strict=True)
        first, second = np.concatenate(firsts), np.concatenate(seconds)
        in_order = self.owners[first] < self.owners[second]
        return first[in_order], second[in_order]

    def _sift_among(self, offers: Integers, advance: Advance) -> None:
        """In waves: a free structure is a representative once no undecided one before it could take it."""
        first, second = self._near(offers, offers)
        while len(first):
            ready = ~np.isin(self.owners[first], self.owners[second[self._is_free(second)]])
            self._join(first[ready], second[ready], advance)
            waiting = ~ready & self._is_free(first)
            first, second = first[waiting], second[waiting]

    def _join(self, first: Integers, second: Integers, advance: Advance) -> None:
        """The first of each pair belongs to a representative."""
        earlier = self.owners[first] < self.leaders[self.owners[second]]
        first, second = first[earlier], second[earlier]
        values = self.ruler.measure(first, second, self.within)
        near = np.flatnonzero(values <= self.within)
        near = near[np.argsort(-values[near], kind="stable")]  # so that the least of a pair's distances stays
        pairs = zip(self.owners[first[near]].tolist(), self.owners[second[near]].tolist(), strict=True)
        distances = dict(zip(pairs, values[near].tolist(), strict=True))
        for (leader, member), found in zip(distances, self.matcher(list(distances), advance), strict=True):
            self.unlike_pairs += found is None
            if found and leader < self.leaders[member]:
                self.leaders[member], self.matches[member] = leader, found
                self.distances[member] = distances[leader, member]
