"""`latdist index`: structures stored, ready to compare."""

from pathlib import Path

import click

from latdist_cli.cli.inputs import input_arguments_or_none, reading_options
from latdist_cli.cli.options import not_empty
from latdist_cli.reading.reader import Reader


@click.command(short_help="Store structures in an index, ready to compare, or add to one.")
@input_arguments_or_none
@click.option("-o", "--out", required=True, metavar="INDEX", callback=not_empty, help="The folder of the index.")
@reading_options
def index(paths: list[str], reader: Reader, out: str) -> None:
    """Add the structures to the folder INDEX, which then serves as an input, even after their files have gone.

    Adding a structure again changes nothing, and nothing is replaced: another structure under a taken ID gets a
    suffix. Many jobs can add at once.

    \b
      latdist dedupe today/ --against known -o out
      latdist index --from-file out/representatives.txt -o known
    """
    if reader.options.plane or reader.options.lattice != "atoms":
        raise click.UsageError(
            "An index keeps whole structures: give --lattice or --plane to the command that reads it."
        )
    from latdist_cli.search.index.run import add_to_index

    add_to_index(reader, paths, Path(out))
