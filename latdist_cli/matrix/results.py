"""The files of a finished matrix."""

import contextlib
import dataclasses
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.distance.method import SEARCH_VERSION
from latdist_cli.geometry.arrays import pair_count
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.replacing import LATTICES, files_to_replace, new_stage, replace_results
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.reading.following import locators_outliving
from latdist_cli.reading.model import Reading
from latdist_cli.reading.units import labels_of
from latdist_cli.support.atomic import whole_file, write_lines
from latdist_cli.support.disk import checksum, failures_named
from latdist_cli.support.listener import Advance
from latdist_cli.support.ownership import SKIPPED
from latdist_cli.support.record import RECORD, write_record
from latdist_cli.writing.matrices import CondensedNpy, CsvMatrix, Pgm, RowWriter
from latdist_cli.writing.tables import lattices_csv, skipped_csv

MATRIX_WRITERS: dict[str, Callable[[BinaryIO, list[str]], RowWriter]] = {"csv": CsvMatrix, "npy": CondensedNpy}
VALUES_AT_A_TIME = 1 << 14  # few enough to stay in the CPU's cache
CSV_BYTES = {"d_H": 10, "d_s": 9}  # for a value and its comma
BYTES_A_LATTICE, BYTES_A_PROPERTY = 300, 20  # the numbers in lattices.csv and the store's plan
PNG_BYTES_A_VALUE, PNG_BYTES = 3, (60_000, 3_000_000)


@dataclass(frozen=True)
class Results:
    """What is to be written, apart from the distances."""

    reading: Reading
    options: ReadOptions
    format: str
    png: bool

    def names(self, plan: Plan) -> list[str]:
        kinds = [self.format, "pgm", *["png"] * self.png]
        tables = [LATTICES, SKIPPED] if self.reading.problems else [LATTICES]
        return [*(f"{metric}.{kind}" for metric in plan.metrics for kind in kinds), *tables]

    def check_nothing_in_the_way(self, out: Path, plan: Plan) -> None:
        new: dict[str, str | None] = dict.fromkeys([*self.names(plan), RECORD])
        if SKIPPED in new:  # `latdist cluster` may have written the same list there
            new[SKIPPED] = hashlib.sha256("".join(skipped_csv(self.reading.problems)).encode()).hexdigest()
        files_to_replace(out, new)

    def expected_bytes(self, plan: Plan) -> int:
        count = len(plan.ids)
        total = BYTES_A_LATTICE * count
        for entry in self.reading.entries:  # an ID stands in the tables, in run.json and twice in each matrix
            total += (
                7 * len(entry.id) + len(entry.source) + len(entry.locator) + BYTES_A_PROPERTY * len(entry.properties)
            )
        for metric in plan.metrics:
            total += count**2 + (CSV_BYTES[metric] * count**2 if self.format == "csv" else 8 * pair_count(count))
            total += self.png * min(PNG_BYTES[0] + PNG_BYTES_A_VALUE * count**2, PNG_BYTES[1])
        return total

    def write(self, matrix: StoredMatrix, advance: Advance) -> list[str]:
        """Tells `advance` of the rows as they are written. Returns the names of the last run's files that are gone."""
        with new_stage(matrix.store) as stage:
            self._write_matrices(stage, matrix, advance)
            locators = locators_outliving(matrix.store.out / LATTICES, self.reading.entries)
            entries = [  # the store's lattices are those that were computed on
                dataclasses.replace(entry, lattice=lattice, locator=locator)
                for entry, lattice, locator in zip(self.reading.entries, matrix.plan.lattices, locators, strict=True)
            ]
            write_lines(stage / LATTICES, lattices_csv(entries, self.options.plane))
            if self.reading.problems:
                write_lines(stage / SKIPPED, skipped_csv(self.reading.problems))
            files = {name: checksum(stage / name) for name in self.names(matrix.plan)}
            limited = (pair._asdict() for pair in matrix.limited_pairs())
            write_record(stage / RECORD, self._record(matrix, files), limited)
            return replace_results(matrix.store, stage, files)

    def _write_matrices(self, stage: Path, matrix: StoredMatrix, advance: Advance) -> None:
        ids, metrics = matrix.plan.ids, matrix.plan.metrics
        writers: list[tuple[int, RowWriter]] = []
        if self.png:
            from latdist_cli.pictures.figures import BlockMeans
            from latdist_cli.pictures.heatmaps import write_heatmap

            pixels = [BlockMeans(len(ids)) for _ in metrics]
            writers += enumerate(pixels)
        with contextlib.ExitStack() as files, failures_named(matrix.store.out, "write"):
            for k, metric in enumerate(metrics):
                table, image = (files.enter_context(whole_file(stage / f"{metric}.{x}")) for x in (self.format, "pgm"))
                writers += [(k, MATRIX_WRITERS[self.format](table, ids)), (k, Pgm(image, len(ids), matrix.largest[k]))]
            step = max(1, VALUES_AT_A_TIME // len(ids))
            for first_row, band in matrix.bands():
                for start in range(0, band.shape[1], step):
                    for k, writer in writers:
                        writer.add(first_row + start, band[k, start : start + step])
                advance(band.shape[1])
        if self.png:
            for metric, means in zip(metrics, pixels, strict=True):
                write_heatmap(stage / f"{metric}.png", means, ids, metric, matrix.plan.method.same_volume)

    def _record(self, matrix: StoredMatrix, files: dict[str, str]) -> dict[str, Any]:
        metrics, method = matrix.plan.metrics, matrix.plan.method
        largest = dict(zip(metrics, matrix.largest.tolist(), strict=True))
        versions = matrix.search_versions
        if versions != {SEARCH_VERSION}:  # a tile that mixes two searches bears only the one that it took over
            versions = versions | {matrix.plan.search_version}
        return {
            "search_versions": sorted(versions),
            "options": {
                "metrics": metrics,
                "method": "grid" if method.samples else "proven",
                "tol": None if method.samples else method.tolerance,
                "work_limit": None if method.samples else method.work_limit,
                "samples": method.samples,
                "lattice": self.options.lattice,
                "symprec": self.options.symprec,
                "plane": self.options.plane,
                "format": self.format,
                "same_volume": method.same_volume,
            },
            "pgm_ranges": {metric: [0.0, round(value, 6)] for metric, value in largest.items()},
            "labels": labels_of(self.reading.entries),
            "files": files,
            "ids": matrix.plan.ids,
        }
