"""The steps of `latdist plot`."""

import difflib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.finished import Finished, open_finished
from latdist_cli.pictures import landscape_plots as plots
from latdist_cli.pictures import projection
from latdist_cli.pictures.captions import Measure
from latdist_cli.pictures.figures import save_figure
from latdist_cli.pictures.projection import Matrix, flat_map, main_branches, sample_of
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import with_properties
from latdist_cli.search.cluster_files import read_clusters
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import quoted
from latdist_cli.writing.lattice_table import fingerprint, heading_of, parameters_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_COLOURS = ("energy", "density", "volume")


def indices_of(names: Sequence[str], ids: list[str]) -> list[int]:
    for name in names:
        if name not in ids:
            alike = [each for each in ids if name.lower() in each.lower()] or difflib.get_close_matches(name, ids)
            hint = f"did you mean {' or '.join(alike[:3])}?" if alike else f"they look like {ids[0]}"
            raise InputError(f"--highlight: no structure has the ID {quoted(name)}; {hint}")
    return sorted(set(map(ids.index, names)))


def join_properties(columns: dict[str, Floats], ids: Sequence[str], path: str, listener: Listener) -> None:
    cells = zip(ids, parameters_in(columns).tolist(), strict=True)
    entries = with_properties([Entry(name, "", "", Lattice(tuple(x))) for name, x in cells], path, listener)
    for index, entry in enumerate(entries):
        for name, value in entry.properties.items():
            if name not in columns:
                columns[name] = np.full(len(ids), np.nan)
            columns[name][index] = value


def clusters_of(finished: Finished, columns: dict[str, Floats], listener: Listener) -> Integers | None:
    try:
        clusters = read_clusters(finished.out, finished.ids, fingerprint(parameters_in(columns)))
    except InputError as error:
        listener.warn(f"{error}, so it was not used; the dendrogram's branches stand in for clusters")
        return None
    return None if clusters is None else np.array(clusters)


def draw_landscape(
    out: str,
    metric: str | None,
    color: str | None,
    highlight: Sequence[str],
    kind: str,
    properties: str | None,
    listener: Listener,
) -> None:
    finished = open_finished(out)
    ids = finished.ids
    metric = metric or finished.metrics[-1]  # d_s, unless the matrix has only d_H
    options = finished.record["options"]
    measure = Measure(metric, options.get("same_volume", False), options["plane"])
    if len(ids) < 2:
        raise InputError(f"{out}: holds one lattice, and a plot needs two or more")
    columns = finished.columns()
    if properties is not None:
        join_properties(columns, ids, properties, listener)
    by_cluster = color is not None and color.lower() == "cluster" and color not in columns
    color = "cluster" if by_cluster else heading_of(columns, color or next(x for x in DEFAULT_COLOURS if x in columns))
    marked = indices_of(highlight, ids)
    clusters = clusters_of(finished, columns, listener)
    kept = sample_of(len(ids), projection.MOST_LATTICES, marked)
    points = np.column_stack([columns.get(name, np.full(len(ids), np.nan)) for name in ("density", "energy")])
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    placed = np.intersect1d(placed, kept) if clusters is None else placed
    names = [f"{metric}_dendrogram.{kind}", f"{metric}_map.{kind}", *[f"energy_density.{kind}"] * bool(len(placed))]
    folder = OurFiles(Path(out), names)
    matrix = Matrix(finished.condensed(metric), len(ids)).restricted_to(kept)
    if len(kept) < len(ids):
        listener.warn(f"the dendrogram and the map show a random sample of {len(kept):,} of the {len(ids):,} lattices")

    tree, flat = matrix.dendrogram(), flat_map(matrix)
    origin = "clusters.csv" if clusters is not None else f"branches of the\n${metric}$ dendrogram"
    if clusters is None:
        clusters = np.zeros(len(ids), np.int64)
        clusters[kept] = main_branches(tree)

    cast, groups = plots.Cast(ids, marked, len(ids)), plots.Groups(origin, clusters)
    label = ("area (Å²)" if measure.plane else "volume (Å³)") if color == "volume" else color
    colouring = groups if by_cluster else plots.Column(label, columns[color])
    figures: list[Callable[[], Figure]] = [
        lambda: plots.dendrogram_figure(matrix, tree, cast.among(kept), measure),
        lambda: plots.map_figure(flat, matrix, cast.among(kept), measure, colouring.among(kept)),
        lambda: plots.energy_density_figure(points[placed], cast.among(placed), groups.among(placed)),
    ]
    with folder.writing() as stage:
        for name, figure in zip(names, figures, strict=False):
            save_figure(figure(), stage / name)
    listener.tell(f"wrote {', '.join(names)} to {out}; the map's stress is {flat.stress:.3f}")
    if not len(placed):
        lacking = " or ".join(name for name in ("energy", "density") if name not in columns) or "both"
        listener.tell(f"no plot of energy against density, as no structure has {lacking}; --properties adds columns")
