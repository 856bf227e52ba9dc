"""`latdist cluster`: groups of near lattices, and one structure for each."""

from pathlib import Path
from typing import Any

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import energy_option, method_options, metric_option, not_empty, parse_within
from latdist_cli.reading.reader import Reader


@click.command(short_help="Group by lattice alone, and pick one of each group.")
@input_arguments
@click.option("--within", required=True, metavar="D", callback=parse_within, help="The distance that counts as near.")
@click.option("-o", "--out", required=True, metavar="OUT", callback=not_empty, help="The folder for the results.")
@click.option(
    "--linkage",
    type=click.Choice(["representative", "single", "complete"], case_sensitive=False),
    default="representative",
    show_default=True,
    help="Each member is within D of the representative, of some other member, or of all other members.",
)
@energy_option
@metric_option
@method_options
@reading_options
def cluster(paths: list[str], reader: Reader, out: str, **options: Any) -> None:
    """Group the lattices, and write clusters.csv and representatives.txt into OUT.

    A cluster's representative is its member of lowest energy, or else its first by ID. Give representatives.txt to
    --from-file to go on with those alone. Distinct crystals can share a lattice: to discard duplicates, use
    `latdist dedupe`, which also compares the atoms.

    An INPUT is a structure file, a table of cells, or a folder or archive of them.
    """
    from latdist_cli.search.cluster.run import write_clusters

    write_clusters(reader, paths, Path(out), **options)
