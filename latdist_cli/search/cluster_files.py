"""clusters.csv and representatives.txt."""

import csv
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from latdist_cli.support.record import read_record
from latdist_cli.matrix.results import SKIPPED
from latdist_cli.matrix.store import STORE
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.support.atomic import whole_file, write_lines
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.ownership import LedgerFolder
from latdist_cli.support.text import unguard_formula
from latdist_cli.writing.lattice_table import fingerprint
from latdist_cli.writing.tables import csv_field, skipped_csv

CLUSTERS, REPRESENTATIVES = "clusters.csv", "representatives.txt"
CLUSTERED = Path(STORE, "clustered")  # the fingerprint of the lattices in clusters.csv


class Membership(NamedTuple):
    cluster: int
    representative: Entry
    distance: float


def clusters_csv(entries: Sequence[Entry], memberships: dict[str, Membership], metric: str) -> Iterator[str]:
    yield f"ID,cluster,representative,{metric}\n"
    for entry in entries:
        cluster, representative, distance = memberships[entry.id]
        yield f"{csv_field(entry.id)},{cluster},{csv_field(representative.id)},{distance:.6f}\n"


class ClusterFiles:
    """Making one refuses a folder in which another's file is in the way."""

    def __init__(self, out: Path, reading: Reading) -> None:
        self.out, self.reading = out, reading
        self.folder = LedgerFolder(out, [CLUSTERS, REPRESENTATIVES])
        self.skipped = "".join(skipped_csv(reading.problems))
        if self._must_write_skipped():
            self.folder.check(SKIPPED)

    def write(self, memberships: dict[str, Membership], metric: str) -> None:
        """The last run's files go first, so that a crash cannot leave files of two runs."""
        entries = self.reading.entries
        stale = [CLUSTERS, REPRESENTATIVES]
        if not self.reading.problems and SKIPPED not in (read_record(self.out) or {"files": ()})["files"]:
            stale.append(SKIPPED)
        with failures_named(self.out, "write"):
            for name in filter(self.folder.holds_ours, stale):
                (self.out / name).unlink()
            (self.out / STORE).mkdir(parents=True, exist_ok=True)
        write_lines(self.out / CLUSTERED, [fingerprint(entry.lattice.parameters for entry in entries)])
        if self._must_write_skipped():
            with self.folder.writing(SKIPPED) as path:
                write_lines(path, [self.skipped])
        locators = {member.cluster: member.representative.locator for member in memberships.values()}
        with self.folder.writing(REPRESENTATIVES) as path, whole_file(path) as stream:
            stream.writelines(os.fsencode(locators[cluster]) + b"\n" for cluster in sorted(locators))
        with self.folder.writing(CLUSTERS) as path:
            write_lines(path, clusters_csv(entries, memberships, metric))

    def _must_write_skipped(self) -> bool:
        """A matrix of the same inputs has written the same list already."""
        path = self.out / SKIPPED
        with failures_named(path, "read"):
            return bool(self.reading.problems) and not (path.is_file() and path.read_bytes() == self.skipped.encode())


def read_clusters(out: Path, ids: Sequence[str], lattices: str) -> list[int] | None:
    """Each ID's cluster; None if there is no table. `lattices` is the fingerprint that it has to be about."""
    path, note = out / CLUSTERS, out / CLUSTERED
    with failures_named(path, "read"):
        if not path.exists():
            return None
        try:
            with path.open(encoding="utf-8", newline="") as lines:
                clusters = {unguard_formula(row["ID"]): int(row["cluster"]) for row in csv.DictReader(lines)}
        except (KeyError, ValueError, TypeError, csv.Error):
            raise InputError(f"{path}: is not a table from `latdist cluster`") from None
        if clusters.keys() != set(ids) or (note.exists() and note.read_bytes() != lattices.encode()):
            raise InputError(f"{path}: is about other lattices than the matrix")
    return [clusters[name] for name in ids]
