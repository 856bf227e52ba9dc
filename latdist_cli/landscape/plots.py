"""The steps of `latdist plot`."""

import contextlib
import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from latdist_cli.landscape.distinct import distinct_survey
from latdist_cli.landscape.page import write_page
from latdist_cli.landscape.page_markup import viewer_script
from latdist_cli.landscape.survey import Survey, matrix_survey
from latdist_cli.reading.lattice_table import heading_of
from latdist_cli.reading.marks import MARKS
from latdist_cli.search.groups.files import CLUSTERS
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.disk import checksum
from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.record import RECORD, read_record
from latdist_cli.support.text import quoted


def indices_of(names: Sequence[str], ids: Mapping[str, int]) -> list[int]:
    for name in names:
        if name not in ids:
            alike = [each for each in ids if name.lower() in each.lower()] or difflib.get_close_matches(name, ids)
            hint = f"did you mean {' or '.join(alike[:3])}?" if alike else f"they look like {next(iter(ids))}"
            raise InputError(f"--highlight: no structure has the ID {quoted(name)}; {hint}")
    return sorted({ids[name] for name in names})


def colour_column(survey: Survey, color: str | None) -> str | None:
    """None stands for the clusters."""
    columns = survey.columns
    if color is not None and color.lower() == "cluster" and color not in columns:
        return None
    return heading_of(columns, color or next(name for name in (survey.energy, "density", "volume") if name in columns))


def draw_pictures(survey: Survey, color: str | None, paths: Mapping[str, Path], listener: Listener) -> None:
    from latdist_cli.landscape import drawing as plots
    from latdist_cli.landscape.dots import Cast, Column, Groups
    from latdist_cli.pictures.figures import save_figure

    ids, measure, flat, distances = survey.ids, survey.measure, survey.flat, survey.distances
    origin = "clusters.csv" if survey.listed is not None else f"branches of the\n${measure.metric}$ dendrogram"
    cast = Cast(ids, survey.marked, len(ids), survey.noun, survey.copies, survey.known)
    groups = Groups(origin, survey.clusters)
    colouring = groups if color is None else Column(*survey.shown(color))
    if "landscape" in paths:
        (x, densities), (y, energies) = survey.shown("density"), survey.shown(survey.energy)
        placed = np.flatnonzero(np.isfinite(densities + energies))
        points, colours = (
            np.column_stack([densities, energies])[placed],
            groups.among(placed) if survey.copies is None else None,
        )
        save_figure(plots.energy_density_figure(points, cast.among(placed), colours, x, y), paths["landscape"])
    if "dendrogram" in paths:
        kept, distances = survey.kept, survey.sample
        if len(kept) < len(ids):
            listener.warn(
                f"the dendrogram and the map show a random sample of {len(kept):,} of the {len(ids):,} lattices"
            )
        flat, cast, colouring = flat._replace(points=flat.points[kept]), cast.among(kept), colouring.among(kept)
        figure = plots.dendrogram_figure(survey.sample, survey.tree, cast, measure, groups.among(kept))
        save_figure(figure, paths["dendrogram"])
    save_figure(plots.map_figure(flat, distances, cast, measure, colouring), paths["map"])


def state_of(out: Path) -> list[str]:
    """Tells the results that are drawn from those of any other run."""
    state = []
    for name in (RECORD, CLUSTERS, MARKS):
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
    drawn = state_of(Path(out))
    if os.path.exists(Path(out, CLUSTERS)) and read_record(Path(out)) is None:
        survey, points = distinct_survey(Path(out), metric, listener)
    else:
        survey = matrix_survey(out, metric, listener)
        points = {name: index for index, name in enumerate(survey.ids)}
    if properties is not None:
        survey.join(properties, listener)
    color, survey.marked = colour_column(survey, color), indices_of(highlight, points)

    metric, axes = survey.measure.metric, {"energy": survey.energy, "density": "density"}
    has_energies = np.isfinite(sum(survey.columns.get(name, np.nan) for name in axes.values())).any()
    stems = {"dendrogram": f"{metric}_dendrogram", "map": f"{metric}_map", "landscape": "energy_density"}
    drawable = {
        "map": True,
        "dendrogram": not viewer and survey.copies is None,
        "landscape": not viewer and has_energies,
    }
    names = {what: f"{stem}.{kind}" for what, stem in stems.items() if drawable[what]} | {"table": f"{metric}_map.csv"}
    with writing_plots(Path(out), list(names.values()), drawn) as stage:
        write_lines(stage / names["table"], survey.map_csv())
        if viewer is None:
            draw_pictures(survey, color, {what: stage / name for what, name in names.items()}, listener)
        else:
            write_page(stage / names["map"], survey, color, viewer, listener)
    listener.tell(f"wrote {', '.join(names.values())} to {out}; the map's stress is {survey.flat.stress:.3f}")
    if viewer is None and not has_energies:
        lacking = " or ".join(axis for axis, name in axes.items() if name not in survey.columns) or "both"
        listener.tell(f"no plot of energy against density, as no structure has {lacking}; --properties adds columns")
