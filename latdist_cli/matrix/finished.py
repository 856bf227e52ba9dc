"""Reads back the results of `latdist matrix`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import pair_count
from latdist_cli.index.folder import is_index
from latdist_cli.matrix.replacing import LATTICES
from latdist_cli.matrix.store import has_unfinished_run
from latdist_cli.reading.lattice_table import numeric_columns
from latdist_cli.support.disk import checksum, failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.record import RECORD, read_record


def condensed_from_csv(path: Path, count: int) -> NDArray[np.float64]:
    values, filled = np.empty(pair_count(count)), 0
    with path.open("rb") as lines:
        next(lines)
        for right, line in zip(range(count - 1, 0, -1), lines, strict=False):
            values[filled : filled + right] = line.rsplit(b",", right)[1:]  # from the right, as an ID may hold commas
            filled += right
    return values


@dataclass(frozen=True)
class Finished:
    """`ids` are in the order of the matrix, and `record` is run.json."""

    out: Path
    ids: list[str]
    metrics: tuple[str, ...]
    record: dict[str, Any]

    @property
    def same_volume(self) -> bool:
        """Whether the distances are those of the lattices at unit volume, so that d_H has no unit."""
        return bool(self.record["options"].get("same_volume"))

    def condensed(self, metric: str) -> NDArray[np.float64]:
        """The distances in scipy's condensed order. From npy they are a read-only map of the file."""
        if metric not in self.metrics:
            raise InputError(f"{self.out}: holds only {' and '.join(self.metrics)}, not {metric}")
        path = self.out / f"{metric}.{self.record['options']['format']}"
        with failures_named(path, "read"):
            if checksum(path) != self.record["files"][path.name]:
                raise InputError(f"{path}: has changed since `latdist matrix` wrote it")
            if path.suffix == ".csv":
                return condensed_from_csv(path, len(self.ids))
            return np.asarray(np.load(path, mmap_mode="r"))

    def columns(self) -> dict[str, NDArray[np.float64]]:
        """The numeric ones of lattices.csv."""
        path = self.out / LATTICES
        with failures_named(path, "read"):
            if checksum(path) != self.record["files"][LATTICES]:  # sorted rows would colour the wrong points
                raise InputError(f"{path}: has changed since `latdist matrix` wrote it; add columns with --properties")
            with path.open(encoding="utf-8", newline="") as lines:
                return numeric_columns(lines)


def open_finished(out: str | Path) -> Finished:
    out = Path(out)
    with failures_named(out, "read"):
        if not out.is_dir():
            raise InputError(f"{out}: {'not a' if out.exists() else 'no such'} folder")
        if has_unfinished_run(out):
            raise InputError(f"{out}: its run is unfinished; run the same `latdist matrix` again, without --shard")
    record = read_record(out)
    if record is None and is_index(str(out)):
        raise InputError(f"{out}: is an index; run `latdist dedupe {out} -o OUT` or `latdist matrix`, and plot OUT")
    if record is None:
        raise InputError(f"{out}: not a result of `latdist matrix` (no {RECORD} that it wrote)")
    return Finished(out, record["ids"], tuple(record["options"]["metrics"]), record)
