"""Printed distances on demand, without computing one pair of lattices twice."""

from collections.abc import Callable, Sequence

import numpy as np

from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.search.bounds import LAST_DIGIT

MOST_REMEMBERED = 1 << 21
ANSWER = np.dtype([("value", "f8"), ("limit", "f8")])  # an infinite value only says: more than the limit


class Ruler:
    """Equal lattices share a number in `kinds`. `on_limited` gets the two indices and bounds of an unproven pair."""

    def __init__(
        self,
        lattices: Sequence[Lattice],
        metric: str,
        method: Method,
        jobs: int,
        on_limited: Callable[[int, int, float, float], object],
    ) -> None:
        numbers: dict[Lattice, int] = {}
        self.kinds = np.array([numbers.setdefault(lattice, len(numbers)) for lattice in lattices], np.int64)
        self.lattices, self.metric, self.method, self.jobs = lattices, metric, method, jobs
        self.computed = 0
        self._shapes = shapes_of(list(numbers))
        self._on_limited = on_limited
        self._limited: dict[int, tuple[float, float]] = {}
        self._reported: set[tuple[int, int]] = set()
        self._forget()

    def measure(self, first: Integers, second: Integers, limit: Floats | float = np.inf) -> Floats:
        """The distances to six decimals. One that exceeds its limit may come back as infinity."""
        one, other = self.kinds[first], self.kinds[second]
        apart = one != other
        pair_codes = np.minimum(one, other) * len(self._shapes) + np.maximum(one, other)
        codes, which = np.unique(pair_codes[apart], return_inverse=True)
        limits = np.zeros(len(codes))
        np.maximum.at(limits, which, np.broadcast_to(limit, apart.shape)[apart])
        values = np.zeros(len(apart))
        values[apart] = self._values(codes, limits)[which]
        for k in np.flatnonzero(np.isin(pair_codes, list(self._limited))) if self._limited else ():
            pair = (int(min(first[k], second[k])), int(max(first[k], second[k])))
            if pair not in self._reported:
                self._reported.add(pair)
                self._on_limited(*pair, *self._limited[int(pair_codes[k])])
        return values

    def _forget(self) -> None:
        self._codes = np.array([np.iinfo(np.int64).max])  # sorted; every search ends at or before this one
        self._answers = np.zeros(1, ANSWER)

    def _values(self, codes: Integers, limits: Floats) -> Floats:
        if len(self._codes) > MOST_REMEMBERED:
            self._forget()
        places = np.searchsorted(self._codes, codes)
        answers, met = self._answers[places], self._codes[places] == codes
        needed = ~met | (np.isinf(answers["value"]) & (answers["limit"] < limits))
        answers["value"][needed] = self._compute(codes[needed], limits[needed])
        answers["limit"][needed] = limits[needed]
        self._answers[places[met]] = answers[met]
        self._answers = np.insert(self._answers, places[~met], answers[~met])
        self._codes = np.insert(self._codes, places[~met], codes[~met])
        self.computed += int((~met).sum())
        return np.asarray(answers["value"])

    def _compute(self, codes: Integers, limits: Floats) -> Floats:
        first, second = np.divmod(codes, len(self._shapes))
        values, limited = distances_on_cores(
            self._shapes, first, second, self.metric, self.method, self.jobs, limits + LAST_DIGIT
        )
        self._limited.update((int(codes[pair.index]), (pair.lower, pair.upper)) for pair in limited)
        finite = np.isfinite(values)
        values[finite] = [round(value, 6) for value in values[finite].tolist()]  # NumPy's round is not that of "%.6f"
        return values
