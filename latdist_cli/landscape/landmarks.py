"""Distances without a matrix: only those that a map needs are computed."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import squareform

from latdist_cli.distance.method import Method
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.landscape import projection
from latdist_cli.pictures.captions import Measure
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.neighbors.queries import find_neighbors
from latdist_cli.search.pruning.pairs import Pairs, joined
from latdist_cli.search.pruning.ruler import Ruler, ruler_for

MOST_BEACONS = 10
ROUGH = 0.03  # a tolerance; on average a value is then about 0.002 too high, which no large map shows


@dataclass
class Measured:
    """Stands in for a `Matrix`."""

    entries: Sequence[Entry]
    measure: Measure
    reader: Reader

    @property
    def count(self) -> int:
        return len(self.entries)

    def ruler(self, tolerance: float = Method.tolerance) -> Ruler:
        method = Method(tolerance, same_volume=self.measure.same_volume)
        return ruler_for(self.entries, self.measure.metric, method, self.reader)

    @functools.cached_property
    def rough(self) -> Ruler:
        return self.ruler(ROUGH) if self.count > projection.MOST_LANDMARKS else self.ruler()

    @functools.cached_property
    def some_pairs(self) -> Pairs:
        first, second = projection.pairs_among(self.count)
        return Pairs(first, second, self.rough.measure(first, second))

    def to_landmarks(self, chosen: Integers) -> tuple[Floats, Callable[[Integers], Floats]]:
        """Measuring all of these would take many times as long as `dedupe`. So a lattice is measured against a few
        far-flung landmarks, and its other distances follow from those and its looks, by a fit to the landmarks' own.
        """
        first, second = np.triu_indices(len(chosen), 1)
        between = squareform(self.rough.measure(chosen[first], chosen[second]))
        beacons = [int(between.sum(axis=1).argmin())]
        while len(beacons) < MOST_BEACONS:
            beacons.append(int(between[beacons].min(axis=0).argmax()))

        def signs(rows: Integers) -> Floats:
            distances = self.rough.measure(rows.repeat(len(beacons)), np.tile(chosen[beacons], len(rows)))
            return np.column_stack([distances.reshape(len(rows), -1), self.rough.looks[rows], np.ones(len(rows))])

        weights = np.linalg.lstsq(signs(chosen), between, rcond=1e-4)[0]
        return between, lambda rows: np.maximum(signs(rows) @ weights, 0)

    def nearest(self, wanted: int) -> tuple[Integers, Floats]:
        if not wanted:
            return np.zeros((self.count, 0), np.int64), np.zeros((self.count, 0))
        with self.reader.listener.progress("lattices' neighbours", self.count) as advance:
            pairs = joined(find_neighbors(self.ruler(), self.count, wanted, np.inf, (), advance))
        return pairs.second.reshape(-1, wanted), pairs.values.reshape(-1, wanted)
