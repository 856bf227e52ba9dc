"""The pictures of `latdist plot`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.landscape.projection import FlatMap, Matrix
from latdist_cli.pictures.captions import Measure
from latdist_cli.pictures.figures import BlockMeans, draw_heatmap, new_figure, plain_label
from latdist_cli.pictures.point_labels import label_points
from latdist_cli.support.text import counted

# isort: split
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

HIGHLIGHT, UNKNOWN = "#d6001c", "0.75"
GROUP_COLOURS = [colormaps["tab10"](k) for k in (0, 1, 2, 4, 5, 6, 8, 9)]  # without red and grey
MOST_NAMED = 25
MOST_AS_VECTORS = 2000
MOST_PAIRS_SHOWN = 20_000


def draw_rings(axes: Axes, points: Floats, area: float, colour: str) -> None:
    axes.scatter(points[:, 0], points[:, 1], s=area, facecolors="none", edgecolors=colour, linewidths=1.6, zorder=3)


@dataclass(frozen=True)
class Cast:
    """The structures in a picture, and the indices of those to highlight."""

    ids: Sequence[str]
    highlighted: Sequence[int]
    total: int

    def among(self, kept: Integers) -> "Cast":
        marked = np.flatnonzero(np.isin(kept, self.highlighted)).tolist()
        return Cast([self.ids[index] for index in kept], marked, self.total)

    def __str__(self) -> str:
        return ("" if len(self.ids) == self.total else f"{len(self.ids):,} of ") + counted(self.total, "lattice")

    @property
    def dots(self) -> dict[str, Any]:
        area = float(np.clip(600 / len(self.ids) ** 0.5, 6, 90))
        return {"s": area, "linewidths": 0, "rasterized": len(self.ids) > MOST_AS_VECTORS}

    def mark(self, axes: Axes, points: Floats) -> None:
        """Call this last, as it needs the final layout."""
        marked = list(self.highlighted)
        draw_rings(axes, points[marked], 170, HIGHLIGHT)
        others = [k for k in range(len(self.ids)) if k not in marked] if len(self.ids) <= MOST_NAMED else []
        labels = [plain_label(self.ids[index]) for index in marked + others]
        label_points(axes, points[marked + others], labels, [HIGHLIGHT] * len(marked) + ["black"] * len(others))


class Column(NamedTuple):
    """Colours points by a number, which may be NaN."""

    name: str
    values: Floats

    def among(self, kept: Integers) -> "Column":
        return Column(self.name, self.values[kept])

    def scatter(self, axes: Axes, points: Floats, dots: dict[str, Any]) -> None:
        unknown = np.isnan(self.values)
        if unknown.any():
            axes.scatter(*points[unknown].T, color=UNKNOWN, label=f"no {plain_label(self.name)}", **dots)
            axes.legend(loc="upper right")
        known = np.argsort(self.values, kind="stable")[: (~unknown).sum()][::-1]  # the lowest on top, as for energies
        drawn = axes.scatter(points[known, 0], points[known, 1], c=self.values[known], **dots)
        axes.figure.colorbar(drawn, ax=axes, label=plain_label(self.name, 60), format="%.8g")


class Groups(NamedTuple):
    """Colours points by cluster. Colours tell only a few apart, so the largest get them."""

    origin: str
    clusters: Integers

    def among(self, kept: Integers) -> "Groups":
        return Groups(self.origin, self.clusters[kept])

    def scatter(self, axes: Axes, points: Floats, dots: dict[str, Any]) -> None:
        numbers, sizes = np.unique(self.clusters, return_counts=True)
        largest = np.argsort(-sizes, kind="stable")[: len(GROUP_COLOURS)]
        largest = largest[sizes[largest] >= min(2, sizes.max())]  # lone structures would hide the real groups
        rest = ~np.isin(self.clusters, numbers[largest])
        bold = dots | {"s": max(dots["s"], 20)} if rest.mean() > 0.8 else dots  # a few must show among many
        for index, colour in zip(largest, GROUP_COLOURS, strict=False):
            label = f"cluster {numbers[index]} ({sizes[index]:,})"
            axes.scatter(*points[self.clusters == numbers[index]].T, color=colour, label=label, zorder=2, **bold)
        if rest.any():
            label = f"{len(numbers) - len(largest):,} more ({rest.sum():,})"
            axes.scatter(*points[rest].T, color=UNKNOWN, label=label, **dots)
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), title=self.origin, frameon=False)
        for handle in filter(None, legend.legend_handles):
            handle.set(sizes=[50])


def branches(tree: Floats, order: Integers) -> Floats:
    """Each merge as a line of four (place, height) points. scipy's own drawing recurses, and deep trees break it."""
    count = len(order)
    places = np.concatenate([np.argsort(order), np.zeros(count - 1)])
    heights = np.concatenate([np.zeros(count), tree[:, 2]])
    children = tree[:, :2].astype(int)
    for node, (left, right) in enumerate(children, count):
        places[node] = (places[left] + places[right]) / 2
    levels = np.column_stack([heights[children[:, 0]], tree[:, 2], tree[:, 2], heights[children[:, 1]]])
    return np.stack([places[children[:, [0, 0, 1, 1]]], levels], axis=2)


def dendrogram_figure(matrix: Matrix, tree: Floats, cast: Cast, measure: Measure) -> Figure:
    order, pixels, few = leaves_list(tree), BlockMeans(matrix.count), matrix.count <= MOST_NAMED
    for row, index in enumerate(order):
        pixels.add(row, matrix.between(index, order)[None])
    figure = new_figure(9, 9.5) if few else new_figure(11, 11.5)
    (top, corner), (axes, bar) = figure.subplots(2, 2, height_ratios=(1, 5), width_ratios=(30, 1))
    corner.remove()
    image = draw_heatmap(axes, pixels.means(), [cast.ids[index] for index in order])
    axes.set_aspect("auto")  # so that the dendrogram lines up with it
    figure.colorbar(image, cax=bar, label=measure.label)

    top.add_collection(LineCollection(list(branches(tree, order)), colors="0.2", linewidths=1.2 if few else 0.5))
    height = round(tree[-1, 2], 6) or 1
    top.set(xlim=axes.get_xlim(), ylim=(-0.02 * height, 1.05 * height), xticks=[], ylabel=measure.label)
    top.spines[["top", "right", "bottom"]].set_visible(False)
    top.set_title(f"{cast}, ordered by average linkage{pixels.remark}{measure.remark}")

    places = np.argsort(order)[list(cast.highlighted)]
    diagonal = np.column_stack([places, places]).astype(float)
    draw_rings(axes, diagonal, min(1100, 150_000 / matrix.count**2) if few else 90, "white")
    if few:
        for place in places:
            for labels in (axes.get_xticklabels(), axes.get_yticklabels()):
                labels[place].set(color=HIGHLIGHT)
    else:
        names = [plain_label(cast.ids[index]) for index in cast.highlighted]
        label_points(axes, diagonal, names, [HIGHLIGHT] * len(names))
    return figure


def draw_faithfulness(axes: Axes, flat: FlatMap, matrix: Matrix, measure: Measure) -> None:
    """A Shepard diagram."""
    if len(matrix.condensed) <= MOST_PAIRS_SHOWN:
        first, second = np.triu_indices(matrix.count, 1)
    else:
        first, second = np.random.default_rng(0).integers(matrix.count, size=(2, MOST_PAIRS_SHOWN))
    true, shown = matrix.between(first, second), np.linalg.norm(flat.points[first] - flat.points[second], axis=1)
    many = len(true) > MOST_AS_VECTORS
    axes.scatter(true, shown, s=2 if many else 12, c="0.2", alpha=0.2 if many else 0.7, linewidths=0, rasterized=many)
    axes.axline((0, 0), slope=1, color="tab:blue", linewidth=0.8)
    reach = (0, 1.05 * round(max(true.max(), shown.max()), 6) or 1)
    axes.set(xlim=reach, ylim=reach, aspect="equal", xlabel=f"true {measure.label}", ylabel="on the map")
    axes.set_title(
        f"Stress {flat.stress:.3f}: the map's\ndistances are off by {flat.stress:.1%}\n(root mean square)", size=10
    )


def map_figure(flat: FlatMap, matrix: Matrix, cast: Cast, measure: Measure, colouring: Column | Groups) -> Figure:
    figure = new_figure(12, 7.5)
    axes, side = figure.subplots(1, 2, width_ratios=(3.3, 1))
    colouring.scatter(axes, flat.points, cast.dots)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(title=f"Map of {cast} by ${measure.metric}${measure.remark}", xlabel=measure.label, ylabel=measure.label)
    draw_faithfulness(side, flat, matrix, measure)
    cast.mark(axes, flat.points)
    return figure


def energy_density_figure(points: Floats, cast: Cast, groups: Groups, energy: str) -> Figure:
    figure = new_figure(11, 7.5)
    axes = figure.add_subplot()
    groups.scatter(axes, points, cast.dots)
    axes.ticklabel_format(useOffset=False)
    axes.margins(0.06)
    axes.set(title=f"Energy and density of {cast}", xlabel="density", ylabel=energy)
    cast.mark(axes, points)
    return figure
