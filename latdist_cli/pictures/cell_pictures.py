"""Pictures of Voronoi cells, alone or one inside the other.

The solids are convex and nested, so a parallel projection that is painted from back to front is exact.
"""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.mesh import Mesh, mesh_of
from latdist_cli.pictures.captions import Measure, length_unit
from latdist_cli.pictures.figures import new_figure, plain_label, save_figure

# isort: split
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

if TYPE_CHECKING:
    from latdist_cli.distance.engine import Distance

COLOURS = ("#4f93ce", "#f0993e")
AZIMUTH, ELEVATION = math.radians(28), math.radians(20)
LIGHT = np.array([-0.35, 0.55, 0.76])
AROUND = np.linspace(0, 2 * math.pi, 360)


def view(dimension: int) -> Floats:
    """Its rows point to the right, upwards and at the viewer."""
    if dimension == 2:
        return np.eye(3)
    right = np.array([math.cos(AZIMUTH), math.sin(AZIMUTH), 0])
    towards = np.array([right[1] * math.cos(ELEVATION), -right[0] * math.cos(ELEVATION), math.sin(ELEVATION)])
    return np.array([right, np.cross(towards, right), towards])


def turned(mesh: Mesh, rotation: Floats) -> Mesh:
    whole = np.eye(3)
    whole[: len(rotation), : len(rotation)] = rotation
    return Mesh(mesh.vertices @ whole.T, mesh.faces, mesh.normals @ whole.T)


def polygons(mesh: Mesh, side: int, offset: float = 0.0) -> list[Floats]:
    """The faces at the front (side 1) or the back (-1), each moved out along its normal."""
    faces = zip(mesh.faces, mesh.normals, strict=True)
    return [(mesh.vertices[face] + offset * normal)[:, :2] for face, normal in faces if side * normal[2] > 0]


def draw_edges(axes: Axes, faces: list[Floats], colour: str, width: float, style: str = "solid") -> None:
    """Each edge once, or two rows of dashes would fill each other's gaps."""
    ends = (zip(face.tolist(), np.roll(face, 1, axis=0).tolist(), strict=True) for face in faces)
    for edge in sorted({tuple(sorted(map(tuple, pair))) for pairs in ends for pair in pairs}):
        axes.plot(*np.transpose(edge), color=colour, linewidth=width, linestyle=style, zorder=1)


def draw_solid(axes: Axes, mesh: Mesh, colour: str) -> None:
    brightness = 0.5 + 0.5 * np.clip(mesh.normals[mesh.normals[:, 2] > 0] @ LIGHT, 0, 1)
    shades = 1 - 0.8 * (1 - brightness[:, None] * to_rgb(colour))
    axes.add_collection(PolyCollection(polygons(mesh, 1), facecolors=shades, edgecolors="0.15", linewidths=0.8))


def outline(mesh: Mesh, offset: float) -> Floats:
    """The shadow of an offset is the offset of the shadow."""
    directions = np.column_stack([np.cos(AROUND), np.sin(AROUND)])
    shadow = mesh.vertices[:, :2]
    return np.asarray(shadow[(directions @ shadow.T).argmax(axis=1)] + offset * directions)


def frame(axes: Axes, reach: float, unit: str = "Å") -> None:
    """A square of this half-side, with a scale bar."""
    decade = 10.0 ** math.floor(math.log10(reach))
    bar = max(step * decade for step in (1, 2, 5) if step * decade <= reach * (1 + 1e-9))
    axes.plot([-bar / 2, bar / 2], [-1.1 * reach] * 2, color="black", linewidth=1.5)
    axes.text(0, -1.13 * reach, f"{bar:g} {unit}".strip(), ha="center", va="top", size=9)
    axes.set(xlim=(-1.05 * reach, 1.05 * reach), ylim=(-1.25 * reach, 1.05 * reach), aspect="equal")
    axes.set_axis_off()


def draw_cell(path: Path, name: str, lattice: Lattice) -> None:
    mesh = turned(mesh_of(lattice), view(lattice.dimension))
    figure = new_figure(4, 4.6)
    figure.set_layout_engine("none")  # a layout takes longer than the drawing, and there may be thousands
    axes = figure.add_axes((0.02, 0.02, 0.96, 0.88))
    draw_solid(axes, mesh, COLOURS[0])
    draw_edges(axes, polygons(mesh, -1), "0.25", 0.5, "dotted")
    frame(axes, np.abs(mesh.vertices[:, :2]).max())
    figure.suptitle(plain_label(name, 36))
    save_figure(figure, path)


def draw_fit(axes: Axes, inner: Mesh, outer: Mesh, metric: str, fit: float, colours: Sequence[str]) -> float:
    """Returns how far the drawing reaches from its centre."""
    offset, scale = (max(fit, 0.0), 1.0) if metric == "d_H" else (0.0, math.exp(fit))
    grown = outer._replace(vertices=outer.vertices * scale)
    border = outline(grown, offset)
    axes.fill(*border.T, facecolor=(colours[1], 0.18), edgecolor=colours[1], linewidth=1.3)
    draw_edges(axes, polygons(grown, -1, offset), colours[1], 0.4)
    draw_solid(axes, inner, colours[0])
    if len(outer.faces) > 1:
        draw_edges(axes, polygons(grown, 1, offset), colours[1], 1.3)
    draw_edges(axes, polygons(outer, 1), "black", 0.8, "dashed")
    return float(max(np.abs(border).max(), np.abs(outer.vertices[:, :2]).max()))


def draw_fits(
    path: str | os.PathLike[str],
    names: Sequence[str],
    lattices: Sequence[Lattice],
    distances: Mapping[str, "Distance"],
    same_volume: bool = False,
) -> None:
    """For each metric, each cell inside the other's offset or scaled cell. PNG or SVG, by the extension.

    The lattices are drawn as they are given, so with `same_volume` they must be the scaled ones.
    """
    unit = length_unit(same_volume)
    meshes, camera = [mesh_of(lattice) for lattice in lattices], view(lattices[0].dimension)
    labels = [plain_label(name) for name in names]
    figure = new_figure(9, 0.3 + 5 * len(distances))
    rows = figure.subfigures(len(distances), squeeze=False)[:, 0]
    for row, (metric, distance) in zip(rows, distances.items(), strict=True):
        measure = Measure(metric, same_volume, lattices[0].dimension == 2)
        row.suptitle(f"${metric}$ = {distance.value:.6f} {measure.unit}".strip() + measure.remark, size=14)
        reach = 0.0
        for way, axes in enumerate(row.subplots(1, 2)):
            inner, outer = turned(turned(meshes[way], distance.rotations[way]), camera), turned(meshes[1 - way], camera)
            if len(inner.faces) == 1:  # a sheet that was turned over still faces the viewer
                inner = inner._replace(normals=outer.normals)
            fit = distance.fits[way]
            reach = max(reach, draw_fit(axes, inner, outer, metric, fit, (COLOURS[way], COLOURS[1 - way])))
            offset = f"{max(fit, 0):.4f} {unit}".strip()
            growth = f"offset by {offset}" if metric == "d_H" else f"scaled by {math.exp(fit):.4f}"
            axes.set_title(
                f"{labels[way]} (solid) fits inside\n{labels[1 - way]} (dashed) once that is\n{growth} (tinted)",
                size=10,
            )
        for axes in row.axes:
            frame(axes, reach, unit)
    save_figure(figure, Path(path))
