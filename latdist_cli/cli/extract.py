"""`latdist extract`: each structure as a file of its own."""

from pathlib import Path

import click

from latdist_cli.cli.inputs import input_arguments_or_none, reading_options
from latdist_cli.cli.options import not_empty
from latdist_cli.reading.reader import Reader


@click.command(short_help="Write each structure as a file of its own.")
@input_arguments_or_none
@click.option("-o", "--out", required=True, metavar="DIR", callback=not_empty, help="The folder for the files.")
@reading_options
def extract(paths: list[str], reader: Reader, out: str) -> None:
    """Write each structure into DIR, in a file named after its ID.

    A structure keeps its own text where that is a valid file alone, and is otherwise written as a CIF. An INPUT may
    lead into an archive, a file of many structures, or a lattices.csv. Energies that the files do not hold go
    into DIR/energies.csv, for --properties.

    \b
      latdist extract --from-file out/representatives.txt -o kept
    """
    from latdist_cli.writing.extraction import extract_structures

    extract_structures(reader, paths, Path(out))
