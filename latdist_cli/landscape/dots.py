"""How the points of a picture are sized, shaped, coloured and named."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.landscape.projection import SHADES, largest_clusters
from latdist_cli.landscape.survey import MOST_NAMED
from latdist_cli.pictures.figures import plain_label
from latdist_cli.pictures.point_labels import label_points
from latdist_cli.support.text import counted

# isort: split
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle

HIGHLIGHT, UNKNOWN, NEW, KNOWN = "#d6001c", "0.75", "#1f6fb4", "#f28e1c"
GROUP_COLOURS = [colormaps["tab10"](k) for k in SHADES]
OUTLINES = [(x := MarkerStyle(name)).get_path().transformed(x.get_transform()) for name in "os"]  # new, and known
MOST_AS_VECTORS = 2000
LARGEST_DOT = 400  # square points


def draw_rings(axes: Axes, points: Floats, area: float, colour: str) -> None:
    axes.scatter(points[:, 0], points[:, 1], s=area, facecolors="none", edgecolors=colour, linewidths=1.6, zorder=3)


@dataclass(frozen=True)
class Cast:
    """The structures in a picture, and the indices of those to highlight."""

    ids: Sequence[str]
    highlighted: Sequence[int]
    total: int
    noun: str = "lattice"
    copies: Integers | None = None
    known: Integers | None = None

    def among(self, kept: Integers) -> "Cast":
        marked = np.flatnonzero(np.isin(kept, self.highlighted)).tolist()
        copies, known = (None if x is None else x[kept] for x in (self.copies, self.known))
        return Cast([self.ids[index] for index in kept], marked, self.total, self.noun, copies, known)

    def __str__(self) -> str:
        whole = ("" if len(self.ids) == self.total else f"{len(self.ids):,} of ") + counted(self.total, self.noun)
        return whole if self.copies is None else f"{whole} ({counted(int(self.copies.sum()), 'structure')})"

    def areas(self, copies: Any = 1) -> Any:
        """In proportion to the copies, or to a root of them where the commonest would hide too much."""
        least = np.clip(600 / len(self.ids) ** 0.5, 3, 90 if self.copies is None else 50)
        most = 2 if self.copies is None else max(self.copies.max(), 2)
        return least * copies ** min(1, np.log(LARGEST_DOT / least) / np.log(most))

    def dots(self, axes: Axes, points: Floats, which: Integers, least: float = 0, **style: Any) -> PathCollection:
        """The known are squares."""
        areas = np.maximum(self.areas(1 if self.copies is None else self.copies[which]), least)
        style |= {"linewidths": 0} if self.copies is None else {"linewidths": 0.4 * (areas > 12), "edgecolors": "white"}
        drawn = axes.scatter(
            points[which, 0], points[which, 1], areas, rasterized=len(self.ids) > MOST_AS_VECTORS, **style
        )
        if self.known is not None:
            drawn.set_paths([OUTLINES[x] for x in self.known[which].tolist()])
        return drawn

    def legend(self, axes: Axes, colours: Sequence[str] = ("0.4", "0.4")) -> None:
        """Of the sizes and the shapes."""
        keys: list[tuple[str, float, str, str]] = []
        if (known := self.known) is not None:
            keys += [
                (f"new ({(1 - known).sum():,})", 50, "o", colours[0]),
                (f"known ({known.sum():,})", 50, "s", colours[1]),
            ]
        if self.copies is not None:
            counts = sorted(set(np.geomspace(1, self.copies.max(), 4).round().astype(int).tolist()))
            keys += [
                (f"found {counted(x, 'time')}" if x > 1 else "found once", self.areas(x), "o", "0.6") for x in counts
            ]
        handles = [
            Line2D([], [], label=x, ms=area**0.5, marker=mark, color=c, mew=0, ls="") for x, area, mark, c in keys
        ]
        if handles:
            axes.figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False, borderpad=1)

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

    def scatter(self, axes: Axes, points: Floats, cast: Cast) -> None:
        unknown = np.isnan(self.values)
        if unknown.any():
            cast.dots(axes, points, np.flatnonzero(unknown), color=UNKNOWN, label=f"no {plain_label(self.name, 60)}")
            axes.legend(loc="upper right")
        known = np.argsort(self.values, kind="stable")[: (~unknown).sum()][::-1]  # the lowest on top, as for energies
        drawn = cast.dots(axes, points, known, c=self.values[known])
        axes.figure.colorbar(drawn, ax=axes, label=plain_label(self.name, 60), format="%.8g")


class Groups(NamedTuple):
    """Colours points by cluster. Colours tell only a few apart, so the largest get them."""

    origin: str
    clusters: Integers

    def among(self, kept: Integers) -> "Groups":
        return Groups(self.origin, self.clusters[kept])

    def coloured(self, cast: Cast) -> Iterator[tuple[Integers, Any, str]]:
        """The members, colour and label of each of the largest, and then of the rest."""
        largest = largest_clusters(self.clusters, cast.copies)
        for (number, size), colour in zip(largest.items(), GROUP_COLOURS, strict=False):
            yield np.flatnonzero(self.clusters == number), colour, f"cluster {number} ({size:,})"
        if len(rest := np.flatnonzero(~np.isin(self.clusters, list(largest)))):
            size = len(rest) if cast.copies is None else cast.copies[rest].sum()
            yield rest, UNKNOWN, f"{len(np.unique(self.clusters[rest])):,} more ({size:,})"

    def scatter(self, axes: Axes, points: Floats, cast: Cast) -> None:
        for members, colour, label in self.coloured(cast):
            least = 20 * (colour != UNKNOWN and len(members) < len(points) / 40)  # a few must show among many
            cast.dots(axes, points, members, least, color=colour, label=label, zorder=1 + (colour != UNKNOWN))
        legend = axes.legend(loc="upper left", bbox_to_anchor=(1, 1), title=self.origin, frameon=False)
        for handle in filter(None, legend.legend_handles):
            handle.set(sizes=[50])
