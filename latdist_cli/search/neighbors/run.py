"""From inputs to the list of their neighbours."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.matching.calls import stop_flag
from latdist_cli.matching.crystals import gathered
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.matcher import MATCH_FIELDS, Match, Matcher, match_fields, match_in, pairs_of
from latdist_cli.reading.lattice_table import heading_of, numeric_columns
from latdist_cli.reading.model import Entry, Input
from latdist_cli.reading.reader import Reader, with_properties
from latdist_cli.reading.sources.source import Problem
from latdist_cli.search.neighbors.queries import find_neighbors
from latdist_cli.search.pruning.candidates import Window
from latdist_cli.search.pruning.pairs import Pairs
from latdist_cli.search.pruning.ruler import ruler_for, share_computed
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import counted, printable, some
from latdist_cli.writing.decimals import decimal_rows, millionths
from latdist_cli.writing.tables import csv_field, lattices_csv

Widths = Sequence[tuple[str, float]]


def read_both(reader: Reader, paths: Sequence[Input], against: Sequence[Input]) -> tuple[list[Entry], int]:
    """The queries followed by the references, and the count of queries."""
    if not against:
        entries = reader.read(paths).entries
        return entries, len(entries)
    plain = dataclasses.replace(reader, properties=None)  # the table may be about only one of the sets
    queries, references = plain.read(paths).entries, plain.read(against).entries
    if reader.properties is None:
        return queries + references, len(queries)
    entries = with_properties(queries + references, reader.properties, reader.listener, about_all=False)
    lattices = {entry.id: entry.lattice for entry in queries}
    if shared := [entry.id for entry in references if lattices.get(entry.id, entry.lattice) != entry.lattice]:
        cause = f"a row applies to both sets, in which one ID names different lattices: {some(shared, 3)}"
        reader.listener.warn(f"{printable(reader.properties)}: {cause}")
    return entries, len(queries)


def with_windows(
    entries: list[Entry], query_count: int, widths: Widths, reader: Reader
) -> tuple[list[Entry], int, list[Window]]:
    """A structure without a value is bad input: leaving it out unasked would hide its duplicates."""
    columns = numeric_columns(lattices_csv(entries, reader.options.plane))
    widths = [(heading_of(columns, name), width) for name, width in widths]
    complete = np.ones(len(entries), bool)
    for name, _ in widths:
        missing = np.isnan(columns[name])
        if lacking := [entries[index].locator for index in np.flatnonzero(missing)]:
            cause = f"no {name} for {counted(len(lacking), 'structure')}"
            if not reader.skip_bad:
                raise InputError(f"{cause}: {some(lacking, 5)}; --properties adds values, --skip-bad goes on without")
            reader.listener.skipped([Problem(locator, "", f"no {name}") for locator in lacking])
        complete &= ~missing
    if not complete[:query_count].any() or (query_count < len(entries) and not complete[query_count:].any()):
        raise InputError("no pair of structures has a value in every --window column")
    kept = [entries[index] for index in np.flatnonzero(complete)]
    return kept, int(complete[:query_count].sum()), [Window(columns[name][complete], width) for name, width in widths]


class Listing:
    """Making one reads the inputs. Neighbours are computed as they are taken."""

    def __init__(
        self,
        reader: Reader,
        inputs: Sequence[Input],
        metric: str,
        method: Method,
        k: int | None,
        within: float | None,
        against: Sequence[Input] = (),
        widths: Widths = (),
        atoms: AtomLimits | None = None,
    ) -> None:
        reader = reader.with_atoms(atoms, needed=not reader.skip_bad) if atoms else reader  # which changes no row
        self.reader, self.metric, self.method, self.k = reader, metric, method, k
        self.limit = math.inf if within is None else within
        self.entries, self.query_count = read_both(reader, inputs, against)
        self.sources = {entry.source for entry in self.entries}
        self.windows: list[Window] = []
        if widths:
            self.entries, self.query_count, self.windows = with_windows(self.entries, self.query_count, widths, reader)

    def batches(self) -> Iterator[Pairs]:
        """Indices of entries, and their distances."""
        ruler, queries, listed = ruler_for(self.entries, self.metric, self.method, self.reader), self.query_count, 0
        with self.reader.listener.progress("queries", queries) as advance:
            for pairs in find_neighbors(ruler, queries, self.k, self.limit, self.windows, advance):
                yield pairs
                listed += len(pairs.first)
        total = queries * (len(self.entries) - queries) or math.comb(queries, 2)
        self.reader.listener.tell(f"listed {counted(listed, 'neighbour')}; {share_computed(ruler, total)}")

    def matched_batches(self, limits: AtomLimits) -> Iterator[tuple[Pairs, list[Match | None]]]:
        if lacking := [entry.id for entry in self.entries if entry.crystal is None]:
            self.reader.listener.warn(f"no match is sought for {some(lacking, 5)}, without usable atoms")
        crystals = gathered([entry.crystal for entry in self.entries if entry.crystal])
        has_atoms = np.array([entry.crystal is not None for entry in self.entries])
        numbers = has_atoms.cumsum() - 1
        with stop_flag() as stop:
            for pairs in self.batches():
                usable = np.flatnonzero(has_atoms[pairs.first] & has_atoms[pairs.second])
                tried = pairs_of(numbers[pairs.second[usable]], numbers[pairs.first[usable]])
                Matcher(limits, stop, self.reader.jobs).fill(crystals, crystals, tried)
                found = dict(zip(usable.tolist(), map(match_in, tried), strict=True))
                yield pairs, list(map(found.get, range(len(pairs.first))))

    def csv(self) -> Iterator[bytes]:
        names = np.array([f"{csv_field(entry.id)},".encode() for entry in self.entries], object)
        limits = self.reader.options.atoms

        def lines(pairs: Pairs, ends: Iterable[bytes]) -> bytes:
            values = decimal_rows(millionths(pairs.values[None]))[0].split(b",")
            fields = zip(names[pairs.first].tolist(), names[pairs.second].tolist(), values, ends, strict=False)
            return b"".join(itertools.chain.from_iterable(fields))

        yield ",".join(["query", "neighbor", self.metric, *(MATCH_FIELDS if limits else ())]).encode() + b"\n"
        if limits is None:
            yield from (lines(pairs, itertools.repeat(b"\n")) for pairs in self.batches())
            return
        for pairs, matches in self.matched_batches(limits):
            yield lines(pairs, [f",{','.join(match_fields(match))}\n".encode() for match in matches])
