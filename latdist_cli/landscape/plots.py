"""The steps of `latdist plot`."""

import contextlib
import difflib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.landscape.page import write_page
from latdist_cli.landscape.page_markup import viewer_script
from latdist_cli.landscape.survey import Survey, clusters_of, energy_column, join_properties
from latdist_cli.matrix.finished import open_finished
from latdist_cli.pictures.captions import Measure
from latdist_cli.reading.lattice_table import heading_of
from latdist_cli.search.groups.files import CLUSTERS
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.disk import checksum
from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.record import RECORD
from latdist_cli.support.text import quoted


def indices_of(names: Sequence[str], ids: list[str]) -> list[int]:
    for name in names:
        if name not in ids:
            alike = [each for each in ids if name.lower() in each.lower()] or difflib.get_close_matches(name, ids)
            hint = f"did you mean {' or '.join(alike[:3])}?" if alike else f"they look like {ids[0]}"
            raise InputError(f"--highlight: no structure has the ID {quoted(name)}; {hint}")
    return sorted(set(map(ids.index, names)))


def colour_column(columns: dict[str, Floats], color: str | None, energy: str) -> str | None:
    """None stands for the clusters."""
    if color is not None and color.lower() == "cluster" and color not in columns:
        return None
    return heading_of(columns, color or next(name for name in (energy, "density", "volume") if name in columns))


def draw_pictures(survey: Survey, color: str | None, points: Floats, paths: Sequence[Path], listener: Listener) -> None:
    """The dendrogram, the map and, given a third path, the `points` of density and energy."""
    from latdist_cli.landscape import drawing as plots
    from latdist_cli.pictures.figures import save_figure

    ids, measure, kept, sample = survey.finished.ids, survey.measure, survey.kept, survey.sample
    if len(kept) < len(ids):
        listener.warn(f"the dendrogram and the map show a random sample of {len(kept):,} of the {len(ids):,} lattices")
    origin = "clusters.csv" if survey.listed is not None else f"branches of the\n${measure.metric}$ dendrogram"
    cast, groups = plots.Cast(ids, survey.marked, len(ids)), plots.Groups(origin, survey.clusters)
    colouring = groups if color is None else plots.Column(measure.heading(color), survey.columns[color])
    flat = survey.flat._replace(points=survey.flat.points[kept])
    save_figure(plots.dendrogram_figure(sample, survey.tree, cast.among(kept), measure), paths[0])
    save_figure(plots.map_figure(flat, sample, cast.among(kept), measure, colouring.among(kept)), paths[1])
    if len(paths) > 2:
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        figure = plots.energy_density_figure(points[placed], cast.among(placed), groups.among(placed), survey.energy)
        save_figure(figure, paths[2])


def state_of(out: Path) -> list[str]:
    """Tells the results that are drawn from those of any other run."""
    state = []
    for name in (RECORD, CLUSTERS):
        with contextlib.suppress(OSError):
            state.append(checksum(out / name))
    return state


@contextlib.contextmanager
def writing_plots(out: Path, names: Sequence[str], drawn: list[str]) -> Iterator[Path]:
    """Fails, and leaves no plot, if another run replaces the results that are being drawn."""
    overtaken = LatdistError(f"{out}: another run has replaced the results meanwhile; plot again")
    with OurFiles(out, names).writing() as stage:
        yield stage
        if state_of(out) != drawn:
            raise overtaken
    if state_of(out) != drawn:
        for name in names:
            (out / name).unlink(missing_ok=True)
        raise overtaken


def draw_landscape(
    out: str,
    metric: str | None,
    color: str | None,
    highlight: Sequence[str],
    kind: str,
    properties: str | None,
    listener: Listener,
) -> None:
    viewer = viewer_script() if kind == "html" else None
    if os.path.exists(Path(out, CLUSTERS)) and not os.path.exists(Path(out, RECORD)):
        advice = f"first run `latdist matrix` on the same inputs, with -o {out}"
        raise InputError(f"{out}: holds clusters, but no finished matrix to draw; {advice}")
    drawn, finished = state_of(Path(out)), open_finished(out)
    ids = finished.ids
    metric = metric or finished.metrics[-1]  # d_s, unless the matrix has only d_H
    if len(ids) < 2:
        raise InputError(f"{out}: holds one lattice, and a plot needs two or more")
    columns = finished.columns()
    if properties is not None:
        join_properties(columns, ids, properties, listener)
    energy = energy_column(columns)
    color, marked = colour_column(columns, color, energy), indices_of(highlight, ids)
    measure = Measure(metric, finished.same_volume, bool(finished.record["options"]["plane"]))
    survey = Survey(finished, measure, columns, marked, clusters_of(finished, columns, listener), energy)

    points = np.column_stack([columns.get(name, np.full(len(ids), np.nan)) for name in ("density", energy)])
    has_energies = bool(np.isfinite(points).all(axis=1).any())
    table, names = f"{metric}_map.csv", [f"{metric}_map.{kind}"]
    if viewer is None:
        names = [f"{metric}_dendrogram.{kind}", *names, *[f"energy_density.{kind}"] * has_energies]
    with writing_plots(Path(out), [*names, table], drawn) as stage:
        write_lines(stage / table, survey.map_csv())
        if viewer is None:
            draw_pictures(survey, color, points, [stage / name for name in names], listener)
        else:
            write_page(stage / names[0], survey, color, viewer, listener)
    listener.tell(f"wrote {', '.join([*names, table])} to {out}; the map's stress is {survey.flat.stress:.3f}")
    if viewer is None and not has_energies:
        lacking = " or ".join(name for name in ("energy", "density") if name not in columns) or "both"
        listener.tell(f"no plot of energy against density, as no structure has {lacking}; --properties adds columns")
