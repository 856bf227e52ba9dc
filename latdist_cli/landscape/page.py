"""The data of the page that `latdist plot --format html` writes."""

import dataclasses
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.mesh import mesh_of
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.landscape.landmarks import Measured
from latdist_cli.landscape.page_atoms import page_atoms
from latdist_cli.landscape.page_markup import as_json, page_parts
from latdist_cli.landscape.projection import SHADES, largest_clusters
from latdist_cli.landscape.survey import MOST_NAMED, Survey, headings_beside, lattices_in
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.listener import Listener
from latdist_cli.support.text import counted, printable

MOST_BYTES = 29_000_000
LEAST_FOR_ATOMS = 4_000_000  # bytes, where the lattices alone fill the page
NEIGHBOURS = 5
MOST_CLUSTERS = 10_000  # without a matrix, each costs a search for its neighbours
GREY = 10  # beyond the palette of `SHADES`, so that the viewer makes these points small and pale
MARKUP = re.compile(r"[<&%]|^_")


def inert(name: str) -> str:
    """Plotly obeys tags, entities and %{fields} in a label. A space of no width breaks them, and looks the same."""
    return MARKUP.sub("\\g<0>\u200b", name)


def numbers(values: Floats) -> list[float | None]:
    return [float(f"{value:.10g}") if math.isfinite(value) else None for value in values.tolist()]


def map_of(survey: Survey, color: str | None) -> dict[str, Any]:
    """The properties and settings of a chemiscope dataset."""
    measure, ids = survey.measure, survey.ids
    x, y = (f"{measure.metric} map {axis}" for axis in "xy")
    points = survey.flat.points.round(6)
    values: dict[str, Sequence[object]] = {x: numbers(points[:, 0]), y: numbers(points[:, 1])}
    largest = largest_clusters(survey.clusters, survey.copies)
    shades = dict(zip(largest, SHADES, strict=False))
    values |= {name: counts.tolist() for name, counts in survey.counts.items()}
    values["cluster"] = [shades.get(cluster, GREY) for cluster in survey.clusters.tolist()]
    if survey.known is not None:
        values["status"] = ["known" if is_known else "new" for is_known in values.pop("known")]
    if survey.marked:
        values["highlighted"] = np.isin(np.arange(len(ids)), survey.marked).astype(int).tolist()
    columns = {name: (survey.label(name), column) for name, column in (survey.properties | survey.columns).items()}
    if survey.energy in columns:  # it stays as it was given, too, under no name that a column can have
        columns = {survey.energy: survey.shown(survey.energy), "": columns.pop(survey.energy)} | columns
    labels = headings_beside(list(values), [inert(printable(label)) for label, _ in columns.values()])
    label_of = dict(zip(columns, labels, strict=True))
    values |= {label_of[name]: numbers(column) for name, (_, column) in columns.items()}
    shown = [label for name, label in label_of.items() if name in ("", "volume", *survey.properties)]
    properties = {label: {"target": "structure", "values": column} for label, column in values.items()}
    for axis in (x, y) if measure.unit else ():
        properties[axis]["units"] = measure.unit
    size = round(float(np.clip(85 - 18 * math.log10(len(ids)), 15, 70)))
    settings: dict[str, Any] = {
        "x": {"property": x},
        "y": {"property": y},
        "color": {"property": "cluster" if color is None else label_of[color], "palette": "viridis"},
        "size": {"factor": size + 30, "property": "highlighted"} if survey.marked else {"factor": size},
        "markerOutline": len(ids) < 1000,
    }
    if survey.copies is not None and survey.copies.max() > 1 and not survey.marked:
        largest_size = size + min(3 * int(survey.copies.max()) - 15, 25)
        settings["size"] = {"factor": largest_size, "property": "copies", "mode": "proportional"}
    if survey.known is not None:
        settings["symbol"] = "status"
    legend = [(shades[cluster], f"cluster {cluster} ({size:,})") for cluster, size in largest.items()]
    return {
        "clusters": survey.clusters.tolist(),
        "legend": legend + [(GREY, "the others")] * (GREY in values["cluster"]),
        "named": list(range(len(ids)) if len(ids) <= MOST_NAMED else survey.marked),
        "properties": properties,
        "settings": {"map": settings},
        "cellColumns": [label_of[name] for name in NAMES if name in columns],
        "shownColumns": [*(name for name in ("copies", "status") if name in properties and name not in shown), *shown],
    }


def voronoi_cells_of(lattices: Sequence[Lattice]) -> dict[str, Any]:
    """Each is a radius, vertices in units of it over 1,000, and the number of its list of faces: few lists differ."""
    face_lists: dict[tuple[tuple[int, ...], ...], int] = {}
    cells = []
    for mesh in map(mesh_of, lattices):
        radius = float(np.linalg.norm(mesh.vertices, axis=1).max())
        faces = face_lists.setdefault(tuple(map(tuple, mesh.faces)), len(face_lists))
        cells.append((float(f"{radius:.5g}"), np.rint(1000 / radius * mesh.vertices).astype(int).tolist(), faces))
    return {"cells": cells, "faceLists": list(face_lists)}


def write_page(path: Path, survey: Survey, color: str | None, viewer: str, listener: Listener) -> None:
    drawn = counted(len(survey.ids), survey.noun)
    if isinstance(survey.distances, Measured) and len(survey.ids) > MOST_CLUSTERS:
        kept, entries = np.sort(survey.order[: max(MOST_CLUSTERS, len(survey.marked))]), survey.distances.entries
        survey = survey.among(kept, dataclasses.replace(survey.distances, entries=[entries[k] for k in kept]))
        drawn = f"the {len(kept):,} {'lowest' if survey.energy in survey.columns else 'first'} of {drawn}"
        listener.warn(f"the page shows {drawn}")
    measure, ids, lattices = survey.measure, survey.ids, lattices_in(survey.columns)
    neighbours, distances = survey.distances.nearest(min(NEIGHBOURS, len(ids) - 1))
    data = as_json(
        map_of(survey, color)
        | voronoi_cells_of(lattices)
        | {
            "ids": list(map(printable, ids)),
            "locators": list(map(printable, survey.locators)),
            "neighbours": neighbours.tolist(),
            "distances": distances.round(6).tolist(),
            "metric": measure.metric + (f" ({measure.unit})" if measure.unit else ""),
            "first": survey.marked[0] if survey.marked else int(survey.order[0]),
        }
    )
    room = max(MOST_BYTES - len(viewer.encode()) - len(data) - 8 * len(ids), LEAST_FOR_ATOMS)
    atoms = page_atoms(survey, lattices, room, listener)
    listener.tell(f"the page has {atoms.remark}")
    origin = "those of clusters.csv" if survey.listed is not None else "the main branches of the dendrogram"
    title = f"Map of {drawn} by {measure.metric}{measure.remark}".replace("\n", ". ")
    notes = (
        f"The map's distances are off by {survey.flat.stress:.1%} (root mean square). The clusters are {origin}. "
        f"The page has {atoms.remark}."
    )
    texts = ",".join(f'"{index}":{text}' for index, text in atoms.texts.items())
    write_lines(path, page_parts(title, notes, viewer, data, f"{{{texts}}}"))
