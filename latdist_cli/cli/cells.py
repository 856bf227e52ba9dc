"""`latdist cells`: the lattice that each input gives."""

import sys

import click

from latdist_cli.cli.inputs import Reader, input_arguments, reading_options


@click.command(short_help="List the reduced primitive cell of each structure.")
@input_arguments
@reading_options
def cells(paths: list[str], reader: Reader) -> None:
    """Print each structure's Niggli-reduced primitive cell as CSV.

    An INPUT is a CIF, SHELX, POSCAR or extended XYZ file, a table of cells, a folder or archive of them, or - for
    standard input. The table printed is itself an input, and reads back to the same lattices.
    """
    entries = reader.read(paths).entries
    from latdist_cli.writing.tables import lattices_csv

    sys.stdout.buffer.writelines(line.encode() for line in lattices_csv(entries, reader.options.plane))
    sys.stdout.buffer.flush()
