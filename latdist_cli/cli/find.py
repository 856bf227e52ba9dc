"""`latdist find`: which prediction is the crystal that was measured."""

import contextlib
import sys

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import not_empty
from latdist_cli.reading.reader import Reader
from latdist_cli.search.find import CANDIDATES
from latdist_cli.support.atomic import whole_file


@click.command(short_help="Find a crystal's packing among others, ranked by RMSD15.")
@input_arguments
@click.option("--against", multiple=True, required=True, metavar="REF", help="Where to look. Repeatable.")
@click.option("-k", type=click.IntRange(min=1), default=5, show_default=True, metavar="K", help="Rows for each query.")
@click.option("-o", "--out", metavar="FILE", callback=not_empty, help="Write to FILE, not to standard output.")
@click.option("--overlay", metavar="DIR", callback=not_empty, help="Write each best pair of clusters, as PDB and PNG.")
@click.option(
    "--candidates",
    type=click.IntRange(min=1),
    default=CANDIDATES,
    show_default=True,
    metavar="N",
    help="Compare each query with the N nearest lattices that hold its molecules.",
)
@click.option("--no-mirror", is_flag=True, help="Do not lay a crystal on the mirror image of another.")
@click.option("--energy", metavar="COLUMN", help="Report and rank this column.  [default: the energy]")
@reading_options
def find(
    paths: list[str],
    reader: Reader,
    against: tuple[str, ...],
    k: int,
    out: str | None,
    overlay: str | None,
    candidates: int,
    no_mirror: bool,
    energy: str | None,
) -> None:
    """Print CSV of the packings in REF that are most like each INPUT's, the best first.

    Rows are ranked by RMSD15, in Å: the rmsd of 15 molecules, laid over each other. Hydrogens, minor disorder, and
    molecules that the other crystal lacks are left out. Crystals without molecules are ranked by the rmsd of their
    atoms. There is no verdict: look at the gap to the next row, and at the overlay.

    \b
      latdist find measured.cif --against predicted/ --overlay overlays
    """
    if reader.options.plane:
        raise click.UsageError("--plane cannot go with find, which compares atoms in space.")
    from latdist_cli.search.find.run import Finder
    from latdist_cli.writing.named_output import check_replaceable

    out, finder = None if out == "-" else out, Finder(reader, paths, against, energy)
    if out is not None:
        check_replaceable(out, [*finder.sources, *click.get_current_context().params["lists"], reader.properties])
    folder = finder.overlay_folder(overlay) if overlay else None
    with contextlib.nullcontext(sys.stdout.buffer) if out is None else whole_file(out) as stream:
        for line in finder.csv(k, candidates, not no_mirror):
            stream.write(line.encode())
            stream.flush()
    if folder:
        finder.write_overlays(folder)
