"""clusters.csv and representatives.txt."""

import contextlib
import csv
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.matching.cells import CONTENTS
from latdist_cli.matching.matcher import Match, match_fields
from latdist_cli.reading.lattice_table import fingerprint
from latdist_cli.reading.marks import MARKS, REPRESENTATIVES, marks_text
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.sources.locators import STANDARD_INPUT
from latdist_cli.reading.units import labels_of
from latdist_cli.support.atomic import whole_file, write_lines
from latdist_cli.support.disk import checksum, failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import SKIPPED, STORE, OurFiles, plots_in
from latdist_cli.support.record import RECORD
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


def settings_of(
    entries: Sequence[Entry], energies: Sequence[float], metric: str, options: ReadOptions, same_volume: bool = False
) -> dict[str, Any]:
    """For `plot`. `energy` is the property that ranked the entries, if one did."""
    ranked = [(x.properties, energy) for x, energy in zip(entries, energies, strict=True) if not math.isnan(energy)]
    names = sorted(ranked[0][0] if ranked else (), key=lambda name: (name != "energy_per_atom", name != "energy"))
    return {
        "metric": metric,
        "same_volume": same_volume or bool(options.atoms and options.atoms.same_volume),
        "options": {"lattice": options.lattice, "symprec": options.symprec, "plane": options.plane},
        "energy": next(
            (name for name in names if name != "density" and all(own.get(name) == x for own, x in ranked)), None
        ),
        "labels": labels_of(entries),
    }


class ClusterFiles:
    """Making one refuses a folder in which another's file is in the way."""

    def __init__(self, out: Path, reading: Reading, listener: Listener) -> None:
        self.out, self.reading, self.listener = out, reading, listener
        self.skipped = "".join(skipped_csv(reading.problems))
        self.folder = OurFiles(out, [CLUSTERS, REPRESENTATIVES, MARKS, *[SKIPPED] * self._must_write_skipped()])
        if any(entry.source == STANDARD_INPUT for entry in reading.entries):
            listener.warn(f"{REPRESENTATIVES} finds structures from standard input only if the same is piped in again")

    def write(
        self,
        memberships: dict[str, Membership],
        metric: str,
        options: ReadOptions | None = None,
        same_volume: bool = False,
    ) -> None:
        """`memberships` has the best-ranked first. The last run's files stay until the new ones are whole."""
        entries = self.reading.entries
        by_id, firsts = {x.id: x for x in entries}, {x.cluster: name for name, x in reversed(memberships.items())}
        best = [by_id[firsts[cluster]] for cluster in sorted(firsts)]
        kept = [memberships[x.id].representative for x in best if not memberships[x.id].is_known]
        settings = settings_of(
            best, [memberships[x.id].energy for x in best], metric, options or ReadOptions(), same_volume
        )
        skipped_is_stale = not self.reading.problems and SKIPPED not in OurFiles(self.out, of_matrix=True).names
        outdated, plots = [SKIPPED] * skipped_is_stale, []
        with self.folder.writing(outdated) as stage:
            if self._must_write_skipped():
                write_lines(stage / SKIPPED, [self.skipped])
            with whole_file(stage / REPRESENTATIVES) as stream:
                stream.writelines(os.fsencode(entry.locator) + b"\n" for entry in kept)
            write_lines(stage / CLUSTERS, clusters_csv(entries, memberships, metric))
            lattices = fingerprint(entry.lattice.parameters for entry in entries)
            write_lines(stage / MARKS, marks_text(lattices, best, settings | {"clusters": checksum(stage / CLUSTERS)}))
            drawn = CLUSTERS if os.path.exists(self.out / RECORD) else MARKS  # a matrix has its own lattices
            if self.folder.check(drawn) != checksum(stage / drawn):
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


def cluster_rows(out: Path) -> list[dict[str, str]]:
    path = out / CLUSTERS
    with failures_named(path, "read"), contextlib.suppress(KeyError, ValueError, TypeError, AttributeError, csv.Error):
        with path.open(encoding="utf-8", newline="") as lines:
            rows = list(csv.DictReader(lines))
        for row in rows:
            int(row["cluster"]), float(row.get("energy") or 0)
            row |= {name: unguard_formula(row[name]) for name in ("ID", "representative", "locator") if name in row}
        if rows and "ID" in rows[0]:
            return rows
    raise InputError(f"{path}: is not a table from `latdist cluster`")


def read_clusters(out: Path, ids: Sequence[str], lattices: str) -> list[int] | None:
    """Each ID's cluster; None if there is no table. `lattices` is the fingerprint that it has to be about."""
    path, note = out / CLUSTERS, out / (CLUSTERED if os.path.exists(out / CLUSTERED) else MARKS)
    with failures_named(path, "read"):
        if not path.exists():
            return None
        clusters = {row["ID"]: int(row["cluster"]) for row in cluster_rows(out)}
        if clusters.keys() != set(ids) or (note.exists() and lattices.encode() not in note.read_bytes()):
            raise InputError(f"{path}: is about other lattices than the matrix")
    return [clusters[name] for name in ids]
