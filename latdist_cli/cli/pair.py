"""`latdist pair`: the distances between two lattices."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from latdist_cli.cli.inputs import Reader, say, structure_options
from latdist_cli.cli.options import method_options, metrics_option, prepare_kernels, warn_limited
from latdist_cli.distance.method import Method
from latdist_cli.reading.model import Entry
from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.text import printable

if TYPE_CHECKING:
    from latdist_cli.distance.engine import Distance

ROLES = ("first", "second")


def picture_path(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg"):
        raise click.BadParameter("the name must end in .png or .svg")
    return path


def read_both(reader: Reader, paths: Sequence[str]) -> list[Entry]:
    """If both are bad, both are named."""
    entries, errors = [], []
    for path in paths:
        try:
            entries.append(reader.read_one(path))
        except InputError as error:
            errors.append(error)
    if len(errors) > 1:
        say(f"error: {errors[0]}")
    if errors:
        raise errors[-1]
    return entries


def report(entries: Sequence[Entry], found: Mapping[str, "Distance"], method: Method) -> dict[str, Any]:
    is_proven = method.samples is None
    document: dict[str, Any] = {
        role: {"id": printable(entry.id), "source": printable(entry.source), "basis": entry.lattice.basis.tolist()}
        for role, entry in zip(ROLES, entries, strict=True)
    }
    document["method"] = "proven" if is_proven else "grid"
    document["tol"], document["samples"] = method.tolerance if is_proven else None, method.samples
    for metric, distance in found.items():
        way = distance.fits.index(distance.value)
        document[metric] = {
            "value": distance.value,
            "lower": distance.lower if is_proven else None,
            "upper": distance.value,
            "work_limit_reached": distance.limited,
            "rotated": ROLES[way],
            "rotation": distance.rotations[way].tolist(),
            "reverse_rotation": distance.rotations[1 - way].tolist(),
        }
    return document


@click.command(short_help="Print the distances between two lattices.")
@click.argument("a")
@click.argument("b")
@metrics_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with the proven bounds and the best rotations.")
@click.option("--plot", metavar="FILE", callback=picture_path, help="Also draw each cell inside the other (PNG, SVG).")
@method_options
@structure_options
def pair(
    a: str, b: str, metrics: tuple[str, ...], as_json: bool, plot: str | None, method: Method, reader: Reader
) -> None:
    """Print d_H and d_s between the lattices of A and B; with a single --metric, the bare number.

    A and B each hold one structure. Pick one of several as FILE::BLOCK, ARCHIVE::MEMBER or TABLE::ID.
    """
    entries = read_both(reader, (a, b))
    from latdist_cli.distance.engine import distance_between

    if plot is not None and not os.access(Path(plot).parent, os.W_OK | os.X_OK):
        raise LatdistError(f"{printable(plot)}: cannot write: its folder is missing or not writable")
    prepare_kernels()
    first, second = entries
    found = {metric: distance_between(first.lattice, second.lattice, metric, method) for metric in metrics}
    for metric, distance in found.items():
        if distance.limited:
            warn_limited(metric, first.id, second.id, distance.lower, distance.value)
    if plot is not None:
        from latdist_cli.pictures.cell_pictures import draw_fits

        draw_fits(plot, [first.id, second.id], [first.lattice, second.lattice], found)
    if as_json:
        click.echo(json.dumps(report(entries, found, method), indent=2))
        return
    for metric, distance in found.items():
        click.echo(f"{distance.value:.6f}" if len(found) == 1 else f"{metric}\t{distance.value:.6f}")
