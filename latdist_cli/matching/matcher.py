"""The atoms of many pairs, compared on every core."""

import functools
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Self

from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.match import Match, match
from latdist_cli.matching.screening import may_match
from latdist_cli.support.listener import Advance
from latdist_cli.support.threads import on_threads
from latdist_cli.support.workers import Workers

SECONDS_WORTH_WORKERS = 1.0  # of comparing here, since workers take a while to start
TASK_SECONDS = 0.1
MOST_PAIRS = 256  # in one task
SCREENED_PAIRS = 512  # likewise

Pair = tuple[Crystal, Crystal]


def matches_of(pairs: Sequence[Pair], limits: AtomLimits) -> list[Match | None]:
    return [None if isinstance(found := match(*pair, limits), str) else found for pair in pairs]


class Matcher:
    """A context, at whose end the workers stop. A crystal may be None, which matches nothing."""

    def __init__(self, crystals: Sequence[Crystal | None], limits: AtomLimits, jobs: int) -> None:
        self.crystals, self.limits, self.jobs = crystals, limits, jobs
        self.compared, self.seconds = 0, 0.0  # in this process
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

    def _compared(self, pairs: Sequence[Pair]) -> Iterator[list[Match | None]]:
        """A pair takes from a millisecond to seconds, so the clock decides how they are shared out."""
        for done, pair in enumerate(pairs):
            left, pace = len(pairs) - done, (self.seconds + 1e-6) / max(self.compared, 1)
            if min(self.jobs, left) > 1 and self.seconds >= SECONDS_WORTH_WORKERS and left * pace >= TASK_SECONDS:
                size = max(1, min(int(TASK_SECONDS / pace), math.ceil(left / (2 * self.jobs)), MOST_PAIRS))
                yield from self._workers.map(self._task, (pairs[k : k + size] for k in range(done, len(pairs), size)))
                return
            start = time.thread_time()
            matches = self._task([pair])
            self.compared, self.seconds = self.compared + 1, self.seconds + time.thread_time() - start
            yield matches

    def __call__(self, pairs: Sequence[tuple[int, int]], advance: Advance) -> list[Match | None]:
        """`advance` is only told that the work goes on."""
        alike = {}
        for k in sorted(range(len(pairs)), key=lambda k: pairs[k][1]):  # the second's bins then serve again
            first, second = (self.crystals[index] for index in pairs[k])
            if first and second and first.composition == second.composition:
                alike[k] = (first, second)
        alike = self._screened(alike, advance)
        found: list[Match | None] = []
        for matches in self._compared(list(alike.values())):
            found += matches
            advance(0)
        by_pair = dict(zip(alike, found, strict=True))
        return [by_pair.get(k) for k in range(len(pairs))]
