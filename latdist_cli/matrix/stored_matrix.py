"""The matrix as far as a store holds it, read a few rows at a time."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matrix.store import Store
from latdist_cli.matrix.tile_log import TileResult, read_record, sound_records
from latdist_cli.matrix.tiles import Tile
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import LatdistError

PLACE = np.dtype([("log", "u4"), ("offset", "u8"), ("length", "u4"), ("limited", "u4")])  # length 0: not stored
MOST_OPEN_LOGS = 128  # a job array can leave more logs than a process may open
EVERY = slice(None)


class LimitedPair(NamedTuple):
    metric: str
    first: str
    second: str
    lower: float
    upper: float


class StoredMatrix:
    """Knows where each sound tile of a share lies. Of a tile that was stored twice, the first copy found counts."""

    def __init__(self, store: Store, share: range) -> None:
        self.store, self.plan, self.share = store, store.plan, share
        self.logs: list[Path] = []
        self.places = np.zeros(len(share), PLACE)
        self.stored_pairs = 0
        self.largest = np.zeros(len(self.plan.metrics))
        self.search_versions: set[int] = set()
        with failures_named(store.folder, "read"):
            logs = store.logs()
        for log in logs:
            self.take_in(log)

    def take_in(self, log: Path) -> None:
        self.logs.append(log)
        with failures_named(log, "read"), contextlib.suppress(FileNotFoundError):
            for offset, length, result in sound_records(log, self.store.mark, self.share):
                index = self.share.index(result.number)
                if not self.places["length"][index]:
                    self.places[index] = (len(self.logs) - 1, offset, length, len(result.limited))
                    self.stored_pairs += result.values.shape[1]
                    self.largest = np.maximum(self.largest, result.values.max(axis=1, initial=0))
                    self.search_versions.add(result.search_version)

    @property
    def is_complete(self) -> bool:
        return bool(self.places["length"].all())

    @property
    def limited_count(self) -> int:
        return int(self.places["limited"].sum())

    def missing(self) -> Iterator[int]:
        return (number for number, length in zip(self.share, self.places["length"], strict=True) if not length)

    def results(self, numbers: Iterator[int]) -> Iterator[TileResult]:
        files: dict[int, FileIO] = {}
        try:
            for number in numbers:
                log, offset, length, _ = self.places[self.share.index(number)].item()
                with failures_named(self.logs[log], "read"):
                    if log not in files:
                        if len(files) == MOST_OPEN_LOGS:
                            files.popitem()[1].close()
                        files[log] = FileIO(self.logs[log])
                    result = read_record(files[log], offset, length)
                if result is None or result.number != number:
                    raise LatdistError(f"{self.logs[log]}: a tile was damaged while in use")
                yield result
        finally:
            for file in files.values():
                file.close()

    def read_band(self, band: Floats, block: int, others: Sequence[int], chosen: Integers | slice = EVERY) -> None:
        """Puts the chosen rows of a block into `band`, in the columns of the other blocks.

        It is by layer, row and column. The layers are the metrics and then, if it has room, their lower bounds.
        """
        tiling, rows = self.plan.tiling, self.plan.tiling.block(block)
        for other, result in zip(others, self.results(tiling.number(block, other) for other in others), strict=True):
            columns = tiling.block(other)
            layers = result.values if len(band) == len(result.values) else result.layers()
            band[:, :, columns.start : columns.stop] = Tile(rows, columns).unfolded(layers)[:, chosen]

    def bands(self) -> Iterator[tuple[int, Floats]]:
        """The first row's index and whole rows, by metric, row and column. The next band overwrites the array."""
        tiling, blocks = self.plan.tiling, range(self.plan.tiling.blocks)
        space = np.empty((len(self.plan.metrics), math.ceil(tiling.count / tiling.blocks), tiling.count))
        for block in blocks:
            rows = tiling.block(block)
            self.read_band(band := space[:, : len(rows)], block, blocks)
            yield rows.start, band

    def limited_pairs(self) -> Iterator[LimitedPair]:
        ids, metrics = self.plan.ids, self.plan.metrics
        for result in self.results(self.share[index] for index in np.flatnonzero(self.places["limited"])):
            first, second = self.plan.tiling.tile(result.number).pairs()
            for metric, pair, lower, upper in result.limited.tolist():
                yield LimitedPair(metrics[metric], ids[first[pair]], ids[second[pair]], lower, upper)
