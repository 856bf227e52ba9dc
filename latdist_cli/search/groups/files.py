"""clusters.csv and representatives.txt."""

import csv
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from latdist_cli.matching.cells import CONTENTS
from latdist_cli.matching.matcher import Match, match_fields
from latdist_cli.reading.lattice_table import fingerprint
from latdist_cli.reading.marks import MARKS, REPRESENTATIVES, marks_text
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.sources.locators import STANDARD_INPUT
from latdist_cli.support.atomic import whole_file, write_lines
from latdist_cli.support.disk import checksum, failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import SKIPPED, STORE, OurFiles, plots_in
from latdist_cli.support.text import unguard_formula
from latdist_cli.writing.tables import csv_field, skipped_csv

CLUSTERS = "clusters.csv"
CLUSTERED = Path(STORE, "clustered")  # where earlier releases kept the fingerprint of the lattices in clusters.csv


class Membership(NamedTuple):
    cluster: int
    representative: Entry
    distance: float
    energy: float
    match: Match | None = None  # None where only lattices were compared, and then the rest is not written
    copies: int = 0  # the structures of the run in its cluster
    is_known: bool = False  # the representative is one of `--against`


def clusters_csv(entries: Sequence[Entry], memberships: dict[str, Membership], metric: str) -> Iterator[str]:
    further = [*Match._fields, "energy", "locator", "formula", "strain", "copies", "known"]
    yield (
        ",".join(["ID", "cluster", "representative", metric, *(further * bool(memberships[entries[0].id].match))])
        + "\n"
    )
    formulas: dict[float, str] = {}  # by contents, as a large search has few
    for entry in entries:
        cluster, representative, distance, energy, match, copies, is_known = memberships[entry.id]
        fields = [csv_field(entry.id), str(cluster), csv_field(representative.id), f"{distance:.6f}"]
        if match and (crystal := entry.crystal):
            contents = crystal.among.cells[crystal.among.starts[crystal.number], CONTENTS]
            formula = formulas[contents] = formulas.get(contents) or crystal.formula
            *shifts, strain = match_fields(match)
            fields += [*shifts, "" if math.isnan(energy) else repr(energy), csv_field(entry.locator), formula, strain]
            fields += [str(copies), csv_field(representative.locator) if is_known else ""]
        yield ",".join(fields) + "\n"


class ClusterFiles:
    """Making one refuses a folder in which another's file is in the way."""

    def __init__(self, out: Path, reading: Reading, listener: Listener) -> None:
        self.out, self.reading, self.listener = out, reading, listener
        self.skipped = "".join(skipped_csv(reading.problems))
        self.folder = OurFiles(out, [CLUSTERS, REPRESENTATIVES, MARKS, *[SKIPPED] * self._must_write_skipped()])
        if any(entry.source == STANDARD_INPUT for entry in reading.entries):
            listener.warn(f"{REPRESENTATIVES} finds structures from standard input only if the same is piped in again")

    def write(self, memberships: dict[str, Membership], metric: str) -> None:
        """The last run's files stay until the new ones are whole."""
        entries = self.reading.entries
        kept = [
            entry
            for _, entry in sorted(
                {x.cluster: x.representative for x in memberships.values() if not x.is_known}.items()
            )
        ]
        skipped_is_stale = not self.reading.problems and SKIPPED not in OurFiles(self.out, of_matrix=True).names
        outdated, plots = [SKIPPED] * skipped_is_stale, []
        with self.folder.writing(outdated) as stage:
            if self._must_write_skipped():
                write_lines(stage / SKIPPED, [self.skipped])
            with whole_file(stage / REPRESENTATIVES) as stream:
                stream.writelines(os.fsencode(entry.locator) + b"\n" for entry in kept)
            write_lines(stage / CLUSTERS, clusters_csv(entries, memberships, metric))
            write_lines(stage / MARKS, marks_text(fingerprint(entry.lattice.parameters for entry in entries), kept))
            if self.folder.check(CLUSTERS) not in (None, checksum(stage / CLUSTERS)):
                outdated += (plots := plots_in(self.out))
        if plots:
            self.listener.warn(f"removed the last run's {', '.join(plots)}, which showed its clusters; plot again")
        with failures_named(self.out / CLUSTERED, "remove"):
            (self.out / CLUSTERED).unlink(missing_ok=True)
        self.listener.tell(f"wrote {CLUSTERS} and {REPRESENTATIVES} to {self.out}")

    def _must_write_skipped(self) -> bool:
        """A matrix of the same inputs has written the same list already."""
        path = self.out / SKIPPED
        with failures_named(path, "read"):
            return bool(self.reading.problems) and not (path.is_file() and path.read_bytes() == self.skipped.encode())


def read_clusters(out: Path, ids: Sequence[str], lattices: str) -> list[int] | None:
    """Each ID's cluster; None if there is no table. `lattices` is the fingerprint that it has to be about."""
    path, note = out / CLUSTERS, out / (CLUSTERED if os.path.exists(out / CLUSTERED) else MARKS)
    with failures_named(path, "read"):
        if not path.exists():
            return None
        try:
            with path.open(encoding="utf-8", newline="") as lines:
                clusters = {unguard_formula(row["ID"]): int(row["cluster"]) for row in csv.DictReader(lines)}
        except (KeyError, ValueError, TypeError, csv.Error):
            raise InputError(f"{path}: is not a table from `latdist cluster`") from None
        if clusters.keys() != set(ids) or (note.exists() and lattices.encode() not in note.read_bytes()):
            raise InputError(f"{path}: is about other lattices than the matrix")
    return [clusters[name] for name in ids]
