"""Carries the pairs of earlier runs over into the tiles of the wanted one."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.method import SEARCH_VERSION
from latdist_cli.geometry.arrays import Integers
from latdist_cli.matrix.earlier import EarlierRun
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.store import Store, is_unfinished
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.matrix.tile_log import TileResult
from latdist_cli.matrix.tiles import Tile


class Strip(NamedTuple):
    """Tiles with the same columns. An earlier run is read a strip at a time, as its lattices may be in any order."""

    tiles: dict[int, Tile]
    columns: Integers
    rows: Integers

    def cut(self, layers: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
        """From layer, column and row to each tile's number, and its layers by pair."""
        start = 0
        for number, tile in self.tiles.items():
            yield number, tile.folded(layers[:, :, start : (start := start + len(tile.rows))].transpose(0, 2, 1))


class Work(NamedTuple):
    """Of so many `pairs`, those `left` lack some metric. So many structures are `new` and `gone`."""

    pairs: int
    left: int
    left_by_metric: list[int]
    new: int
    gone: int

    @property
    def reused(self) -> int:
        """The pairs of the metric that is best served."""
        return self.pairs - min(self.left_by_metric)

    def by_metric(self, metrics: Sequence[str]) -> str:
        """What has to be said after `reused`, if the metrics differ in it."""
        each = (f"{self.pairs - left:,} of {metric}" for metric, left in zip(metrics, self.left_by_metric, strict=True))
        return f" ({', '.join(each)})" if len(set(self.left_by_metric)) > 1 else ""


class Reuse:
    def __init__(self, plan: Plan, stores: Sequence[Store]) -> None:
        """Of `stores`, the first that has a value gives it."""
        self.plan, self.runs = plan, [EarlierRun(store, plan) for store in stores]
        self.serving = [run for run in self.runs if run.metrics]

    def work_in(self, share: range, own: StoredMatrix | None) -> Work:
        """`own` is what the wanted run holds itself, if it has been started."""
        found = np.full(len(self.plan.metrics) + 1, own.stored_pairs if own else 0)
        for strip in self._strips(own.missing() if own else share) if self.serving else ():
            held = np.any([run.holds(strip.columns, strip.rows) for run in self.serving], axis=0)
            twice = np.array_equal(strip.rows, strip.columns)  # a tile on the diagonal has a strip of its own
            found += np.count_nonzero([held.all(axis=0), *held], axis=(1, 2)) // (1 + twice)
        pairs = self.plan.tiling.pairs_in(share)
        left, *by_metric = (pairs - found).tolist()
        return Work(pairs, left, by_metric, *self._new_and_gone(own.store if own else None))

    def _new_and_gone(self, own: Store | None) -> tuple[int, int]:
        """Beside the run that has most in common with the wanted one."""
        if own and not (self.runs and is_unfinished(own.out, own.number)):
            return 0, 0
        closest = max(self.serving or self.runs, key=lambda run: len(run.shared), default=None)
        shared, known = (len(closest.shared), closest.tiling.count) if closest else (0, 0)
        return len(self.plan.ids) - shared, known - shared

    def begun_tiles(self, numbers: Iterable[int]) -> Iterator[TileResult]:
        """With NaN for what no earlier run holds. A tile that mixes searches bears the version that is not ours."""
        metrics, bounded = len(self.plan.metrics), any(run.matrix.limited_count for run in self.serving)
        for strip in self._strips(numbers):
            layers = np.full((metrics * (1 + bounded), len(strip.columns), len(strip.rows)), np.nan)
            givers = [run for run in self.serving if run.fill(layers, strip.columns, strip.rows)]
            versions = {version for run in givers for version in run.matrix.search_versions}
            version = min(versions - {SEARCH_VERSION}, default=SEARCH_VERSION)
            for number, of_tile in strip.cut(layers):
                yield TileResult.of_layers(number, version, of_tile, metrics)

    def _strips(self, numbers: Iterable[int]) -> Iterator[Strip]:
        tiles = ((number, self.plan.tiling.tile(number)) for number in numbers)
        for (columns, _), group in itertools.groupby(tiles, lambda x: (x[1].columns, x[1].rows == x[1].columns)):
            chosen = dict(group)
            rows = np.concatenate([np.arange(tile.rows.start, tile.rows.stop) for tile in chosen.values()])
            yield Strip(chosen, np.arange(columns.start, columns.stop), rows)
