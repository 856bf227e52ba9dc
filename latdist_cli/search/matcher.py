"""The atoms of many pairs, compared on every core."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Self

from latdist_cli.crystal.crystal import Crystal
from latdist_cli.crystal.matching import Match, match
from latdist_cli.crystal.options import AtomLimits
from latdist_cli.distance.fanout import on_threads
from latdist_cli.search.screening import may_match
from latdist_cli.support.listener import Advance
from latdist_cli.support.workers import Workers

PAIRS_WORTH_WORKERS = 1000  # so many are compared here first, since workers take a while to start
FEWEST_PAIRS, MOST_PAIRS = 8, 256  # in one task
SCREENED_PAIRS = 512  # likewise

Pair = tuple[Crystal, Crystal]


def matches_of(pairs: Sequence[Pair], limits: AtomLimits) -> list[Match | None]:
    return [None if isinstance(found := match(*pair, limits), str) else found for pair in pairs]


class Matcher:
    """A context, at whose end the workers stop. A crystal may be None, which matches nothing."""

    def __init__(self, crystals: Sequence[Crystal | None], limits: AtomLimits, jobs: int) -> None:
        self.crystals, self.limits, self.jobs, self.compared = crystals, limits, jobs, 0
        self._task, self._workers = functools.partial(matches_of, limits=limits), Workers(jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

    def _screened(self, pairs: dict[int, Pair], advance: Advance) -> dict[int, Pair]:
        listed, possible = list(pairs.values()), []
        tasks = [listed[start : start + SCREENED_PAIRS] for start in range(0, len(listed), SCREENED_PAIRS)]
        for verdicts in on_threads(functools.partial(may_match, limits=self.limits), tasks, self.jobs):
            possible += verdicts.tolist()
            advance(0)
        return dict(itertools.compress(pairs.items(), possible))

    def __call__(self, pairs: Sequence[tuple[int, int]], advance: Advance) -> list[Match | None]:
        """`advance` is only told that the work goes on."""
        alike = {}
        for k in sorted(range(len(pairs)), key=lambda k: pairs[k][1]):  # the second's bins then serve again
            first, second = (self.crystals[index] for index in pairs[k])
            if first and second and first.composition == second.composition:
                alike[k] = (first, second)
        alike = self._screened(alike, advance)
        listed, size = list(alike.values()), min(max(math.ceil(len(alike) / (2 * self.jobs)), FEWEST_PAIRS), MOST_PAIRS)
        tasks = (listed[start : start + size] for start in range(0, len(listed), size))
        self.compared += len(listed)
        in_workers = self.jobs > 1 and len(listed) > size and self.compared > PAIRS_WORTH_WORKERS
        found: list[Match | None] = []
        for matches in (self._workers.map if in_workers else map)(self._task, tasks):
            found += matches
            advance(0)
        by_pair = dict(zip(alike, found, strict=True))
        return [by_pair.get(k) for k in range(len(pairs))]
