"""The `latdist` command."""

import os
import sys

import click

from latdist_cli.errors import LatdistError
from latdist_cli.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="latdist")
def latdist() -> None:
    """Tell how alike crystal lattices are."""


def main() -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    from latdist_cli.cli.cells import cells

    latdist.add_command(cells)
    try:
        latdist()
    except LatdistError as error:
        click.echo(f"latdist: error: {error}", err=True)
        sys.exit(1)
