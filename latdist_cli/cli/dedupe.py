"""`latdist dedupe`: one structure for each distinct crystal."""

from pathlib import Path

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import atom_options, energy_option, not_empty
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.reading.reader import Reader


@click.command(short_help="Find the duplicate crystals by their atoms, and pick one of each.")
@input_arguments
@click.option("-o", "--out", required=True, metavar="OUT", callback=not_empty, help="The folder for the results.")
@click.option(
    "--against", multiple=True, metavar="REF", help="Count what REF holds as known, and keep only the new. Repeatable."
)
@atom_options(optional=False, with_within=True)
@energy_option
@reading_options
def dedupe(
    paths: list[str], reader: Reader, out: str, against: tuple[str, ...], limits: AtomLimits, energy: str | None
) -> None:
    """Group the copies of each crystal, and write clusters.csv and representatives.txt into OUT.

    A structure is a duplicate only if every atom matches one of its representative's, whatever the cell, the origin
    and the order of the atoms. The representative is the copy of lowest energy, or else the first by ID.

    An INPUT is a structure file, a lattices.csv, or a folder or archive of structure files.

    \b
      latdist dedupe predicted/ -o out
      latdist dedupe today/ --against known -o out
      latdist extract --from-file out/representatives.txt -o kept
    """
    if reader.options.plane:
        raise click.UsageError(
            "--plane cannot go with dedupe, which compares atoms in space; `latdist cluster` takes it."
        )
    from latdist_cli.search.dedupe.run import write_duplicates

    write_duplicates(reader, paths, against, Path(out), energy, limits)
