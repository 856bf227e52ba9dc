"""`latdist pair`: the distances between two lattices."""

import json
from pathlib import Path

import click

from latdist_cli.cli.console import say
from latdist_cli.cli.inputs import structure_options
from latdist_cli.cli.options import atom_options, method_options, metrics_option
from latdist_cli.distance.method import Method
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.reading.reader import Reader


def picture_path(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg"):
        raise click.BadParameter("the name must end in .png or .svg")
    return path


@click.command(short_help="Print the distances between two lattices.")
@click.argument("a")
@click.argument("b")
@metrics_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with the proven bounds and the best rotations.")
@click.option("--plot", metavar="FILE", callback=picture_path, help="Also draw each cell inside the other (PNG, SVG).")
@method_options
@atom_options(optional=True, with_within=True)
@structure_options
def pair(
    a: str,
    b: str,
    metrics: tuple[str, ...],
    as_json: bool,
    plot: str | None,
    method: Method,
    limits: AtomLimits | None,
    reader: Reader,
) -> None:
    """Print d_H and d_s between the lattices of A and B; with a single --metric, the bare number.

    A and B each hold one structure. Pick one of several as FILE::BLOCK, ARCHIVE::MEMBER or TABLE::ID.
    """
    from latdist_cli.matching.matcher import MATCH_FIELDS, match_fields
    from latdist_cli.search.pair.run import compare

    found = compare(reader, a, b, metrics, method, plot, limits)
    if found.why_no_match:
        say(f"the atoms do not match: {found.why_no_match}")
    if as_json:
        click.echo(json.dumps(found.report(), indent=2))
        return
    for metric, distance in found.distances.items():
        click.echo(f"{distance.value:.6f}" if len(metrics) == 1 else f"{metric}\t{distance.value:.6f}")
    if found.atoms is not None:
        for name, field in zip(MATCH_FIELDS, match_fields(found.best and found.best[0]), strict=True):
            click.echo(f"{name}\t{field}")
