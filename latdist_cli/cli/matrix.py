"""`latdist matrix`: the distances of all pairs."""

import re
from pathlib import Path
from typing import Any

import click

from latdist_cli.cli.inputs import input_arguments, reading_options
from latdist_cli.cli.options import method_options, metrics_option, not_empty
from latdist_cli.reading.reader import Reader


def parse_shard(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"{text!r} is not I/N with I from 1 to N, such as 3/8")
    return int(match[1]), int(match[2])


@click.command(short_help="Write the distance matrices and heatmaps of all pairs.")
@input_arguments
@click.option("-o", "--out", required=True, metavar="OUT", callback=not_empty, help="The folder for the results.")
@metrics_option
@click.option(
    "--format",
    "matrix_format",
    type=click.Choice(["csv", "npy"], case_sensitive=False),
    default="csv",
    show_default=True,
    help="Square tables with six decimals, or full precision in scipy's condensed order.",
)
@click.option("--no-png", is_flag=True, help="Skip the labelled heatmaps.")
@click.option("--dry-run", is_flag=True, help="Print the pairs, the expected time and the disk space; write nothing.")
@click.option(
    "--force", is_flag=True, help="Discard the pairs in OUT that this run cannot use, even of an unfinished run."
)
@click.option(
    "--shard",
    metavar="I/N",
    callback=parse_shard,
    help="Compute only share I of N, for job arrays. The same command without --shard then writes the results.",
)
@click.option("--scheduler", metavar="ADDRESS", callback=not_empty, help="Compute on this running Dask cluster.")
@method_options
@reading_options
def matrix(paths: list[str], reader: Reader, out: str, no_png: bool, **options: Any) -> None:
    """Compute d_H and d_s for all pairs of structures, and write matrices and heatmaps into OUT.

    An INPUT is a CIF, SHELX, POSCAR or extended XYZ file, a table of cells, a folder or archive of them, or - for
    standard input. Files of VASP, FHI-aims, CASTEP, Quantum ESPRESSO, ASE and pymatgen, and PDB files, are read when
    named, or by --include.

    Only the pairs that OUT lacks are computed, whether a run was stopped or the inputs have changed.
    """
    from latdist_cli.matrix.run import run_matrix

    for line in run_matrix(reader, paths, Path(out), png=not no_png, **options):
        click.echo(line)
