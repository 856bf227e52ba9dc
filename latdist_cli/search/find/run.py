"""From queries and references to the rows of `latdist find`."""

import bisect
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.molecules.comparison import STRAIN, Compound, attempts, compared
from latdist_cli.molecules.rmsd import Likeness
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry, Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.find.candidates import REACHES, Shelf, cell_in
from latdist_cli.search.groups.ranking import ranked
from latdist_cli.search.neighbors.run import read_both
from latdist_cli.search.pruning.ruler import ruler_for
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import counted, printable, some
from latdist_cli.writing.file_names import file_stems
from latdist_cli.writing.tables import csv_field

KEPT_APART = 2048  # references that the next query need not take apart again
FORMATS = dict.fromkeys(("rmsd15", "rmsd", "max_shift", "strain"), ".4f") | {"d_s": ".6f", "mirrored": "d"}


class Found(NamedTuple):
    """A row of `latdist find`. A field that is empty there is None here."""

    query: str
    match: str | None = None
    rmsd15: float | None = None
    rmsd: float | None = None
    max_shift: float | None = None
    strain: float | None = None
    d_s: float | None = None
    mirrored: bool | None = None
    energy: float | None = None
    energy_rank: int | None = None
    left_out: str | None = None


class AboutRanks(Listener):
    """Passes on the doubts about energies, less what concerns only representatives."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener

    def warn(self, message: str) -> None:
        self.listener.warn("energy_rank: " + message.partition("; those come last")[0])


def energies_of(entries: list[Entry], column: str | None, listener: Listener) -> dict[str, tuple[float, int]]:
    """By ID, each with its rank. Equal energies share one."""
    ranking = ranked(entries, column, AboutRanks(listener))
    known = [(entry, x) for entry, x in zip(ranking.entries, ranking.energies, strict=True) if not math.isnan(x)]
    values = [x for _, x in known]
    return {
        entry.id: (x if column else entry.properties.get("energy", x), bisect.bisect_left(values, x) + 1)
        for entry, x in known
    }


class Finder:
    """Making one reads the inputs."""

    def __init__(self, reader: Reader, inputs: Sequence[Input], against: Sequence[Input], energy: str | None) -> None:
        self.reader = reader.with_atoms(AtomLimits(), needed=True, as_read=True)
        entries, count = read_both(self.reader, inputs, against)
        self.queries, self.references = entries[:count], entries[count:]
        self.sources = {entry.source for entry in entries}
        self.energies = energies_of(self.references, energy, reader.listener)
        self.best: dict[str, tuple[Found, Likeness]] = {}
        self._apart = functools.lru_cache(KEPT_APART)(lambda number: Compound(cell_in(self.references[number])))

    def _why_none(self, query: Compound, tried: int) -> str:
        wider = "--candidates tries more" if tried < len(self.references) else "that is all of REF"
        if tried:
            return f"none of {counted(tried, 'candidate')} corresponds to it within a strain of {STRAIN}; {wider}"
        parts = some(list(dict.fromkeys(x.formula for x in query.parts.molecules)), 4)
        return f"nothing in REF holds its {parts}, bonded alike, in a cell within {REACHES[-1]} of its own in d_s"

    def _ranked(self, entry: Entry, query: Compound, tried: list[int], k: int, mirror: bool) -> list[Found]:
        pairs = [(number, *pair) for number in tried if (pair := compared(query, self._apart(number), mirror))]
        if not pairs:
            self.reader.listener.warn(f"{printable(entry.id)}: no match: {self._why_none(query, len(tried))}")
            return [Found(entry.id)]

        def place(found: Likeness) -> list[float]:
            return [round(x, 4) for x in (math.inf if found.rmsd15 is None else found.rmsd15, found.rmsd, found.strain)]

        pairs = sorted(pairs, key=lambda pair: place(pair[1]))[:k]
        matches, rows = [self.references[pair[0]] for pair in pairs], []
        lattices = [Lattice.from_basis(basis) for pair in pairs for basis in pair[1].cells]
        ruler = ruler_for([x for match in matches for x in (entry, match)], "d_s", Method(), self.reader, lattices)
        distances = ruler.measure(*np.arange(len(lattices)).reshape(-1, 2).T).tolist()
        for match, (number, found, *left_out), d_s in zip(matches, pairs, distances, strict=True):
            sides = [f"{side}: {' '.join(x)}" for side, x in zip(("query", "match"), left_out, strict=True) if x]
            energy, rank = self.energies.get(match.id, (None, None))
            rows.append(
                Found(entry.id, match.id, *found[:4], d_s, found.mirrored, energy, rank, " | ".join(sides) or None)
            )
            for side, compound, names in zip(self._left_out, (query, self._apart(number)), left_out, strict=True):
                for name in compound.parts.dropped + names:
                    side.setdefault(name, set()).add(entry.id if compound is query else match.id)
        self.best[entry.id] = rows[0], pairs[0][1]
        return rows

    def rows(self, k: int, candidates: int, mirror: bool) -> Iterator[Found]:
        listener, total = self.reader.listener, 0
        self._left_out: tuple[dict[str, set[str]], ...] = {}, {}
        load_kernels(listener.hear)
        shelf = Shelf(self.references, (Compound(cell_in(x)) for x in self.queries), self.reader.jobs)
        with listener.progress("queries", len(self.queries)) as advance:
            for number, entry in enumerate(self.queries):
                query = Compound(cell_in(entry))
                tried = shelf.candidates(number, max(candidates, k), lambda x: any(attempts(query, self._apart(x))))  # noqa: B023
                yield from self._ranked(entry, query, tried, k, mirror)
                total += len(tried)
                advance(1)
        for role, side in zip(("queries", "matches"), self._left_out, strict=True):
            if side:
                listener.tell(
                    f"left out of the {role}: " + "; ".join(f"{x} ({some(sorted(ids), 2)})" for x, ids in side.items())
                )
        listener.tell(f"compared {counted(total, 'pair')}, of {len(self.queries) * len(self.references):,}")

    def csv(self, k: int, candidates: int, mirror: bool) -> Iterator[str]:
        def field(name: str, value: object) -> str:
            if isinstance(value, str):
                return csv_field(value)
            return "" if value is None else format(value, FORMATS.get(name, ""))

        names = [name for name in Found._fields if self.energies or not name.startswith("energy")]
        yield ",".join(names) + "\n"
        for row in self.rows(k, candidates, mirror):
            yield ",".join(field(name, getattr(row, name)) for name in names) + "\n"

    def overlay_names(self) -> dict[str, tuple[str, str]]:
        ids = [entry.id for entry in self.queries]
        return {name: (f"{stem}.pdb", f"{stem}.png") for name, stem in zip(ids, file_stems(ids), strict=True)}

    def overlay_folder(self, path: str) -> OurFiles:
        return OurFiles(Path(path), [name for names in self.overlay_names().values() for name in names])

    def write_overlays(self, folder: OurFiles) -> None:
        """After the rows. A query that now has no match loses its earlier overlay."""
        from latdist_cli.pictures.overlay import draw_overlay
        from latdist_cli.writing.overlay import pdb_lines

        names = self.overlay_names()
        with folder.writing([x for query in names if query not in self.best for x in names[query]]) as stage:
            for query, (row, found) in self.best.items():
                title = f"rmsd {row.rmsd:.2f} Å" if row.rmsd15 is None else f"RMSD15 {row.rmsd15:.2f} Å"
                labels, pieces = (query, f"{row.match}{', mirrored' * found.mirrored}"), found.overlay()
                write_lines(stage / names[query][0], pdb_lines(pieces, labels))
                draw_overlay(stage / names[query][1], pieces, labels, title)
        self.reader.listener.tell(f"wrote {counted(len(self.best), 'overlay')} to {printable(str(folder.path))}")
