"""`latdist cells`: the lattice that each input gives."""

import sys
from pathlib import Path

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import not_empty
from latdist_cli.reading.reader import Reader


@click.command(short_help="List each structure's reduced primitive cell, or export its Voronoi cell.")
@input_arguments
@click.option("--export", metavar="DIR", callback=not_empty, help="Also write each Voronoi cell to a file in DIR.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["off", "vtp", "png"], case_sensitive=False),
    help="What --export writes: an OFF mesh, a VTK mesh or a picture.  [default: off]",
)
@reading_options
def cells(paths: list[str], reader: Reader, export: str | None, kind: str | None) -> None:
    """Print each structure's Niggli-reduced primitive cell as CSV.

    An INPUT is a CIF, SHELX, POSCAR or extended XYZ file, a table of cells, a folder or archive of them, or - for
    standard input. Files of VASP, FHI-aims, CASTEP, Quantum ESPRESSO, ASE and pymatgen, and PDB files, are read when
    named, or by --include. The table printed is itself an input, and reads back to the same lattices.
    """
    if kind is not None and export is None:
        raise click.UsageError("--format needs --export DIR.")
    entries = reader.read(paths).entries
    from latdist_cli.writing.tables import lattices_csv

    if export is not None:  # before the table, whose reader may close the pipe
        from latdist_cli.pictures.cell_export import export_cells

        export_cells(Path(export), entries, kind or "off", reader.listener)
    sys.stdout.buffer.writelines(line.encode() for line in lattices_csv(entries, reader.options.plane))
    sys.stdout.buffer.flush()
