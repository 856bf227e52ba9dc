"""The pictures of `latdist plot`."""

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.landscape.dots import HIGHLIGHT, KNOWN, MOST_AS_VECTORS, NEW, UNKNOWN, Cast, Column, Groups, draw_rings
from latdist_cli.landscape.projection import Distances, FlatMap, Matrix
from latdist_cli.landscape.survey import MOST_NAMED
from latdist_cli.pictures.captions import Measure
from latdist_cli.pictures.figures import BlockMeans, draw_heatmap, new_figure, plain_label
from latdist_cli.pictures.point_labels import label_points

# isort: split
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure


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


def dendrogram_figure(matrix: Matrix, tree: Floats, cast: Cast, measure: Measure, groups: Groups) -> Figure:
    order, pixels, few = leaves_list(tree), BlockMeans(matrix.count), matrix.count <= MOST_NAMED
    for row, index in enumerate(order):
        pixels.add(row, matrix.between(index, order)[None])
    figure = new_figure(9, 9.5) if few else new_figure(11, 11.5)
    (top, corner), (axes, bar) = figure.subplots(2, 2, height_ratios=(1, 5), width_ratios=(30, 1))
    corner.remove()
    image = draw_heatmap(axes, pixels.means(), [cast.ids[index] for index in order])
    axes.set_aspect("auto")  # so that the dendrogram lines up with it
    figure.colorbar(image, cax=bar, label=measure.label)

    height, inks = round(tree[-1, 2], 6) or 1, ["0.2"] * matrix.count
    for members, colour, label in groups.coloured(cast):  # a band under the leaves
        edges = np.arange(matrix.count + 1) - 0.5
        band = -0.1 * height * np.isin(order, members)
        top.stairs(band - 0.02 * height, edges, baseline=-0.02 * height, fill=True, color=colour, lw=0, label=label)
        for member in members.tolist() if colour != UNKNOWN else ():
            inks[member] = colour
    for left, right in tree[:, :2].astype(int).tolist():
        inks.append(inks[left] if inks[left] == inks[right] else "0.2")
    lines = LineCollection(list(branches(tree, order)), colors=inks[matrix.count :], linewidths=1.2 if few else 0.5)
    top.add_collection(lines)
    figure.legend(loc="outside lower center", ncols=5, title=groups.origin.replace("\n", " "), frameon=False)
    top.set(xlim=axes.get_xlim(), ylim=(-0.13 * height, 1.05 * height), xticks=[], ylabel=measure.label)
    top.set_yticks([tick for tick in top.get_yticks() if 0 <= tick <= 1.05 * height])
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


def draw_faithfulness(axes: Axes, flat: FlatMap, matrix: Distances, measure: Measure) -> None:
    """A Shepard diagram."""
    first, second, true = matrix.some_pairs
    shown = np.linalg.norm(flat.points[first] - flat.points[second], axis=1)
    many = len(true) > MOST_AS_VECTORS
    axes.scatter(true, shown, s=2 if many else 12, c="0.2", alpha=0.2 if many else 0.7, linewidths=0, rasterized=many)
    axes.axline((0, 0), slope=1, color="tab:blue", linewidth=0.8)
    reach = (0, 1.05 * round(max(true.max(initial=0), shown.max(initial=0)), 6) or 1)
    axes.set(xlim=reach, ylim=reach, aspect="equal", xlabel=f"true {measure.label}", ylabel="on the map")
    axes.set_title(
        f"Stress {flat.stress:.3f}: the map's\ndistances are off by {flat.stress:.1%}\n(root mean square)", size=10
    )


def map_figure(flat: FlatMap, matrix: Distances, cast: Cast, measure: Measure, colouring: Column | Groups) -> Figure:
    figure = new_figure(12, 7.5)
    axes, side = figure.subplots(1, 2, width_ratios=(3.3, 1), gridspec_kw={"wspace": 0.06})
    colouring.scatter(axes, flat.points, cast)
    cast.legend(axes)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(title=f"Map of {cast} by ${measure.metric}${measure.remark}", xlabel=measure.label, ylabel=measure.label)
    draw_faithfulness(side, flat, matrix, measure)
    cast.mark(axes, flat.points)
    return figure


def energy_density_figure(points: Floats, cast: Cast, groups: Groups | None, density: str, energy: str) -> Figure:
    figure = new_figure(11, 7.5)
    axes = figure.add_subplot()
    if groups:
        groups.scatter(axes, points, cast)
    elif cast.copies is not None:
        order = np.argsort(-cast.copies, kind="stable")  # small dots on top of large ones, unless they are a crowd
        order = order if len(order) <= MOST_AS_VECTORS else order[::-1]
        colours = NEW if cast.known is None else to_rgba_array([NEW, KNOWN])[cast.known[order]]
        cast.dots(axes, points, order, c=colours, alpha=0.75)
        cast.legend(axes, (NEW, KNOWN))
    axes.ticklabel_format(useOffset=False)
    axes.margins(0.06)
    axes.set(title=f"Energy and density of {cast}", xlabel=plain_label(density, 70), ylabel=plain_label(energy, 70))
    cast.mark(axes, points)
    return figure
