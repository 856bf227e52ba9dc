"""`latdist neighbors`: the near pairs, without the matrix."""

import contextlib
import dataclasses
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from latdist_cli.cli.inputs import Reader, input_arguments, reading_options, say
from latdist_cli.cli.options import method_options, metric_option, not_empty
from latdist_cli.search.sparse import limit_of, parse_within, ruler_for, share_computed
from latdist_cli.distance.method import Method
from latdist_cli.reading.model import Entry
from latdist_cli.support.atomic import whole_file
from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.text import counted, printable, some

if TYPE_CHECKING:
    from latdist_cli.search.candidates import Window

Widths = list[tuple[str, float]]


def parse_windows(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> Widths:
    parts = [text.rpartition("=") for text in texts]
    if not all(name.strip() for name, _, _ in parts):
        raise click.BadParameter("write COLUMN=WIDTH, such as energy=2")
    return [(name.strip(), limit_of(width)) for name, _, width in parts]


def read_both(reader: Reader, paths: Sequence[str], against: Sequence[str]) -> tuple[list[Entry], int]:
    """The queries followed by the references, and the count of queries."""
    if not against:
        entries = reader.read(paths).entries
        return entries, len(entries)
    plain = dataclasses.replace(reader, properties=None)  # the table may be about only one of the sets
    queries, references = plain.read(paths).entries, plain.read(against).entries
    if reader.properties is None:
        return queries + references, len(queries)
    from latdist_cli.reading.properties import match_properties

    entries, _, warnings = match_properties(queries + references, reader.properties)
    lattices = {entry.id: entry.lattice for entry in queries}
    if shared := [entry.id for entry in references if lattices.get(entry.id, entry.lattice) != entry.lattice]:
        warnings.append(f"a row applies to both sets, in which one ID names different lattices: {some(shared, 3)}")
    for warning in warnings:
        say(f"warning: {printable(reader.properties)}: {warning}")
    return entries, len(queries)


def with_windows(
    entries: list[Entry], query_count: int, widths: Widths, reader: Reader
) -> tuple[list[Entry], int, list["Window"]]:
    """A structure without a value is bad input: leaving it out unasked would hide its duplicates."""
    import numpy as np

    from latdist_cli.search.candidates import Window
    from latdist_cli.writing.lattice_table import heading_of, numeric_columns
    from latdist_cli.writing.tables import lattices_csv

    columns = numeric_columns(lattices_csv(entries, reader.options.plane))
    widths = [(heading_of(columns, name), width) for name, width in widths]
    complete = np.ones(len(entries), bool)
    for name, _ in widths:
        missing = np.isnan(columns[name])
        if lacking := [entries[index].locator for index in np.flatnonzero(missing)]:
            cause = f"no {name} for {counted(len(lacking), 'structure')}"
            if not reader.skip_bad:
                raise InputError(f"{cause}: {some(lacking, 5)}; --properties adds values, --skip-bad goes on without")
            for locator in lacking:
                say(f"warning: skipped {locator}: no {name}")
        complete &= ~missing
    if not complete[:query_count].any() or (query_count < len(entries) and not complete[query_count:].any()):
        raise InputError("no pair of structures has a value in every --window column")
    kept = [entries[index] for index in np.flatnonzero(complete)]
    return kept, int(complete[:query_count].sum()), [Window(columns[name][complete], width) for name, width in widths]


def check_replaceable(out: str, entries: Sequence[Entry], reader: Reader) -> None:
    if os.path.isfile(out):
        from latdist_cli.support.record import RECORD, read_record

        record = read_record(Path(out).parent)
        if record and Path(out).name in (*record["files"], RECORD):
            raise LatdistError(f"{printable(out)}: is a result of `latdist matrix`; choose another -o")
        lists = click.get_current_context().params["lists"]
        for source in {*(entry.source for entry in entries), *lists, reader.properties or ""}:
            if os.path.exists(source) and os.path.samefile(source, out):
                raise LatdistError(f"{printable(out)}: is one of the inputs; choose another -o")


@click.command(short_help="List each structure's nearest neighbours, or all near pairs.")
@input_arguments
@click.option("-k", type=click.IntRange(min=1), metavar="K", help="List the K nearest of each structure.")
@click.option("--within", metavar="D", callback=parse_within, help="List the pairs that are at most D apart.")
@click.option(
    "--against", multiple=True, metavar="REF", help="Look the inputs up in REF, not among themselves. Repeatable."
)
@click.option(
    "--window",
    "widths",
    multiple=True,
    metavar="COLUMN=WIDTH",
    callback=parse_windows,
    help="Keep only pairs that differ by at most WIDTH in energy, density or another column. Repeatable.",
)
@click.option("-o", "--out", metavar="FILE", callback=not_empty, help="Write to FILE, not to standard output.")
@metric_option
@method_options
@reading_options
def neighbors(
    paths: list[str],
    reader: Reader,
    k: int | None,
    within: float | None,
    against: tuple[str, ...],
    widths: Widths,
    out: str | None,
    metric: str,
    method: Method,
) -> None:
    """Print CSV of query, neighbor and distance: query by query, nearest first.

    The answers are those of the full matrix, but only a small share of it is computed. Give -k or --within, or
    --window alone for all pairs in the window. Without -k and --against, each pair is listed once.

    An INPUT is a structure file, a table of cells, or a folder or archive of them.

    \b
      latdist neighbors predicted/ --within 0.05
      latdist neighbors measured.cif --against predicted/ -k 5
    """
    if k is not None and within is not None:
        raise click.UsageError("Give -k or --within, not both.")
    if k is None and within is None and not widths:
        raise click.UsageError("Give -k K, --within D or --window COLUMN=WIDTH.")
    out = None if out == "-" else out
    entries, query_count = read_both(reader, paths, against)
    if out is not None:
        check_replaceable(out, entries, reader)
    windows: list[Window] = []
    if widths:
        entries, query_count, windows = with_windows(entries, query_count, widths, reader)

    from latdist_cli.cli.console import Progress
    from latdist_cli.search.neighbors import find_neighbors
    from latdist_cli.writing.tables import csv_field

    names, listed = [csv_field(entry.id) for entry in entries], 0
    with contextlib.nullcontext(sys.stdout.buffer) if out is None else whole_file(out) as stream:
        ruler = ruler_for(entries, metric, method, reader)
        stream.write(f"query,neighbor,{metric}\n".encode())
        with Progress("queries", query_count, reader.quiet) as progress:
            limit = math.inf if within is None else within
            for pairs in find_neighbors(ruler, query_count, k, limit, windows, progress.advance):
                rows = zip(*(column.tolist() for column in pairs), strict=True)
                stream.write("".join(f"{names[i]},{names[j]},{value:.6f}\n" for i, j, value in rows).encode())
                stream.flush()
                listed += len(pairs.first)
    if not reader.quiet:
        total = query_count * (len(entries) - query_count) if against else math.comb(query_count, 2)
        say(f"listed {counted(listed, 'neighbour')}; {share_computed(ruler, total)}")
