"""Groups of one crystal: invariants propose pairs, the atoms decide, and d_s confirms the few that match.

Structures come in order of preference, and each joins the first representative that it matches. Matching is not
transitive, so only representatives are compared with. That also keeps the work linear in the copies of a crystal.
"""

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.crystals import Crystals
from latdist_cli.matching.matcher import Matcher, Pairs, pairs_of
from latdist_cli.matching.records import MIRRORED, PAIR, UNTRIED
from latdist_cli.search.dedupe.offers import Offers, OnLimited, Proposer, least_distances
from latdist_cli.support.listener import Advance
from latdist_cli.support.threads import on_threads

FEW = 512  # structures, which are all compared with each other at once
IN_A_TASK = 512


def heads_of(pairs: Pairs) -> Integers:
    """The first pair of each fixed crystal."""
    return np.flatnonzero(np.diff(pairs["fixed"], prepend=-1))


class Sifter:
    """For each structure, `joins` has its pair with its representative, and `distances` their d_s."""

    def __init__(self, offers: Offers, matcher: Matcher, advance: Advance, on_limited: OnLimited) -> None:
        self.offers, self.matcher, self.advance, self.on_limited = offers, matcher, advance, on_limited
        self.joins, self.distances = np.zeros(len(offers.crystals), PAIR), np.zeros(len(offers.crystals))

    def free(self, members: Integers) -> Integers:
        return np.asarray(members[self.joins["outcome"][members] == UNTRIED])

    def sift(self, members: Integers) -> None:
        """They have joined none before them. The later half meets the earlier half's representatives first."""
        if len(members) <= FEW:
            if len(members) > 1:
                self._sift_few(members)
            self.advance(len(members))
            return
        earlier, later = np.array_split(members, 2)
        self.sift(earlier)
        self.join(self.offers, self.free(earlier), later)
        self.sift(self.free(later))

    def join(self, shelf: Offers, representatives: Integers, members: Integers) -> None:
        """Each member to the first that it matches. The representatives may be of another set."""
        jobs, within = self.matcher.jobs, self.matcher.limits.within
        proposer = Proposer(shelf, representatives, self.matcher.limits, jobs)

        def join_some(some: Integers) -> None:
            pairs = pairs_of(*proposer.pairs(self.offers, some))
            while len(pairs):
                pairs, heads, distances = self._tried(shelf.crystals, pairs, matcher)
                near = pairs[heads[distances <= within]]
                self.joins[near["fixed"]], self.distances[near["fixed"]] = near, distances[distances <= within]
                self.advance(len(near))
                pairs = np.delete(pairs, heads)
                pairs = pairs[self.joins["outcome"][pairs["fixed"]] == UNTRIED]

        count = max(len(members) // IN_A_TASK, 1)
        matcher = self.matcher._replace(jobs=max(jobs // count, 1))
        for _ in on_threads(join_some, np.array_split(members, count), jobs):
            self.advance(0)

    def _tried(self, moved: Crystals, pairs: Pairs, matcher: Matcher) -> tuple[Pairs, Integers, Floats]:
        """Without those seen to fail, so that each member's first pair is a match; and those, with their d_s."""
        matcher.fill(moved, self.offers.crystals, pairs, first_only=True)
        outcomes = pairs["outcome"]
        pairs = pairs.take(np.flatnonzero((outcomes == UNTRIED) | (outcomes >= MIRRORED)))
        heads = heads_of(pairs)
        fixed, limits = self.offers.crystals, matcher.limits
        return pairs, heads, least_distances(moved, fixed, pairs[heads], limits, matcher.jobs, self.on_limited)

    def _sift_few(self, members: Integers) -> None:
        """In rounds, as a member's first match counts only once that is known to be a representative."""
        within = self.matcher.limits.within
        first, second = Proposer(self.offers, members, self.matcher.limits, 1).pairs(self.offers, members)
        pairs = pairs_of(first[first < second], second[first < second])
        while len(pairs):
            pairs, heads, distances = self._tried(self.offers.crystals, pairs, self.matcher)
            undecided = set(pairs["fixed"][heads].tolist())
            for pair, distance in zip(pairs[heads], distances.tolist(), strict=True):
                leader, member = int(pair["moved"]), int(pair["fixed"])
                if distance <= within and leader not in undecided and self.joins["outcome"][leader] == UNTRIED:
                    self.joins[member], self.distances[member] = pair, distance
                    undecided.remove(member)
            pairs, outcomes = np.delete(pairs, heads[distances > within]), self.joins["outcome"]
            pairs = pairs[(outcomes[pairs["moved"]] == UNTRIED) & (outcomes[pairs["fixed"]] == UNTRIED)]
