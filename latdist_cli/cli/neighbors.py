"""`latdist neighbors`: the near pairs, without the matrix."""

import contextlib
import sys

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import atom_options, limit_of, method_options, metric_option, not_empty, parse_within
from latdist_cli.distance.method import Method
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.reading.reader import Reader
from latdist_cli.support.atomic import whole_file

Widths = list[tuple[str, float]]


def parse_windows(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> Widths:
    parts = [text.rpartition("=") for text in texts]
    if not all(name.strip() for name, _, _ in parts):
        raise click.BadParameter("write COLUMN=WIDTH, such as energy=2")
    return [(name.strip(), limit_of(width)) for name, _, width in parts]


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
@atom_options(optional=True, with_within=False)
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
    limits: AtomLimits | None,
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
    if k is None and within is None and limits and click.get_current_context().params["preset"]:
        within = limits.within
    if k is None and within is None and not widths:
        raise click.UsageError("Give -k K, --within D or --window COLUMN=WIDTH.")
    from latdist_cli.search.neighbors.run import Listing
    from latdist_cli.writing.named_output import check_replaceable

    out = None if out == "-" else out
    listing = Listing(reader, paths, metric, method, k, within, against, widths, limits)
    if out is not None:
        check_replaceable(out, [*listing.sources, *click.get_current_context().params["lists"], reader.properties])
    with contextlib.nullcontext(sys.stdout.buffer) if out is None else whole_file(out) as stream:
        for lines in listing.csv():
            stream.write(lines)
            stream.flush()
