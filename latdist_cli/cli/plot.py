"""`latdist plot`: pictures of a finished matrix."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from latdist_cli.cli.inputs import say, with_properties
from latdist_cli.cli.options import metric_option, not_empty
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from latdist_cli.geometry.arrays import Floats, Integers
    from latdist_cli.matrix.finished import Finished

DEFAULT_COLOURS = ("energy", "density", "volume")


def indices_of(names: Sequence[str], ids: list[str]) -> list[int]:
    import difflib

    for name in names:
        if name not in ids:
            alike = [each for each in ids if name.lower() in each.lower()] or difflib.get_close_matches(name, ids)
            hint = f"did you mean {' or '.join(alike[:3])}?" if alike else f"they look like {ids[0]}"
            raise InputError(f"--highlight: no structure has the ID {quoted(name)}; {hint}")
    return sorted(set(map(ids.index, names)))


def join_properties(columns: dict[str, "Floats"], ids: Sequence[str], path: str) -> None:
    import numpy as np

    from latdist_cli.geometry.lattice import Lattice
    from latdist_cli.reading.model import Entry
    from latdist_cli.writing.lattice_table import parameters_in

    cells = zip(ids, parameters_in(columns).tolist(), strict=True)
    entries = with_properties([Entry(name, "", "", Lattice(tuple(x))) for name, x in cells], path)
    for index, entry in enumerate(entries):
        for name, value in entry.properties.items():
            if name not in columns:
                columns[name] = np.full(len(ids), np.nan)
            columns[name][index] = value


def clusters_of(finished: "Finished", columns: dict[str, "Floats"]) -> "Integers | None":
    import numpy as np

    from latdist_cli.search.cluster_files import read_clusters
    from latdist_cli.writing.lattice_table import fingerprint, parameters_in

    try:
        clusters = read_clusters(finished.out, finished.ids, fingerprint(parameters_in(columns)))
    except InputError as error:
        say(f"warning: {error}, so it was not used; the dendrogram's branches stand in for clusters")
        return None
    return None if clusters is None else np.array(clusters)


@click.command(short_help="Draw a dendrogram, a map and an energy plot of a finished matrix.")
@click.argument("out", callback=not_empty)
@metric_option
@click.option(
    "--color",
    metavar="COLUMN",
    help="Colour the map by a column of lattices.csv, or by cluster.  [default: energy, else density, else volume]",
)
@click.option("--highlight", multiple=True, metavar="ID", help="Mark this structure. Repeatable.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["png", "svg"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The format of the pictures.",
)
@click.option("--properties", metavar="FILE", help="A table of energies or other numbers to join by ID.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def plot(
    out: str, metric: str, color: str | None, highlight: tuple[str, ...], kind: str, properties: str | None, quiet: bool
) -> None:
    """Draw the results of `latdist matrix` in OUT, and write the pictures there.

    \b
      d_s_dendrogram.png  the heatmap, ordered by its dendrogram
      d_s_map.png         a flat map, with a measure of how faithful it is
      energy_density.png  where both are known, coloured by cluster

    The clusters are those of `latdist cluster -o OUT`, or else the main branches of the dendrogram.
    """
    import numpy as np

    from latdist_cli.matrix.finished import open_finished
    from latdist_cli.pictures.projection import MOST_LATTICES, Matrix, flat_map, main_branches, sample_of
    from latdist_cli.support.ownership import LedgerFolder
    from latdist_cli.writing.lattice_table import finished_columns, heading_of

    finished = open_finished(out)
    ids = finished.ids
    if click.get_current_context().get_parameter_source("metric") == ParameterSource.DEFAULT:
        metric = finished.metrics[-1]  # d_s, unless the matrix has only d_H
    if len(ids) < 2:
        raise InputError(f"{out}: holds one lattice, and a plot needs two or more")
    columns = finished_columns(finished)
    if properties is not None:
        join_properties(columns, ids, properties)
    by_cluster = color is not None and color.lower() == "cluster" and color not in columns
    color = "cluster" if by_cluster else heading_of(columns, color or next(x for x in DEFAULT_COLOURS if x in columns))
    marked = indices_of(highlight, ids)
    clusters = clusters_of(finished, columns)
    kept = sample_of(len(ids), MOST_LATTICES, marked)
    points = np.column_stack([columns.get(name, np.full(len(ids), np.nan)) for name in ("density", "energy")])
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    placed = np.intersect1d(placed, kept) if clusters is None else placed
    names = [f"{metric}_dendrogram.{kind}", f"{metric}_map.{kind}", *[f"energy_density.{kind}"] * bool(len(placed))]
    folder = LedgerFolder(Path(out), names)
    matrix = Matrix(finished.condensed(metric), len(ids)).restricted_to(kept)
    if len(kept) < len(ids):
        say(f"warning: the dendrogram and the map show a random sample of {len(kept):,} of the {len(ids):,} lattices")

    tree, flat = matrix.dendrogram(), flat_map(matrix)
    origin = "clusters.csv" if clusters is not None else f"branches of the\n${metric}$ dendrogram"
    if clusters is None:
        clusters = np.zeros(len(ids), np.int64)
        clusters[kept] = main_branches(tree)

    from latdist_cli.pictures import landscape_plots as plots
    from latdist_cli.pictures.figures import save_figure

    cast, groups = plots.Cast(ids, marked, len(ids)), plots.Groups(origin, clusters)
    label = ("area (Å²)" if finished.record["options"]["plane"] else "volume (Å³)") if color == "volume" else color
    colouring = groups if by_cluster else plots.Column(label, columns[color])
    figures: list[Callable[[], Figure]] = [
        lambda: plots.dendrogram_figure(matrix, tree, cast.among(kept), metric),
        lambda: plots.map_figure(flat, matrix, cast.among(kept), metric, colouring.among(kept)),
        lambda: plots.energy_density_figure(points[placed], cast.among(placed), groups.among(placed)),
    ]
    for name, figure in zip(names, figures, strict=False):
        with folder.writing(name) as path:
            save_figure(figure(), path)
    if not quiet:
        say(f"wrote {', '.join(names)} to {out}; the map's stress is {flat.stress:.3f}")
        if not len(placed):
            lacking = " or ".join(name for name in ("energy", "density") if name not in columns) or "both"
            say(f"no plot of energy against density, as no structure has {lacking}; --properties adds columns")
