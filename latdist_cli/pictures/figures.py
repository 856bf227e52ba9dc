"""Pictures without a display: matplotlib's set-up, names as harmless text, and the labelled heatmap."""

import functools
import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from latdist_cli.support.atomic import whole_file
from latdist_cli.support.text import printable

# Without a writable home matplotlib manages, but complains. A notebook's MPLBACKEND would fail its import.
logging.getLogger("matplotlib").setLevel(logging.ERROR)
os.environ.pop("MPLBACKEND", None)

import matplotlib  # noqa: E402
from matplotlib import font_manager  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.backends.backend_agg import FigureCanvasAgg  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.image import AxesImage  # noqa: E402

matplotlib.rcdefaults()  # a user's matplotlibrc may ask for LaTeX, or for fonts that are not there
matplotlib.rcParams["svg.hashsalt"] = "latdist"

DPI = 150
LONGEST_LABEL = 32
MOST_LABELS = 50
MOST_WITH_NUMBERS = 12
MOST_PIXELS = 1000  # along one side of a heatmap


def new_figure(width: float, height: float) -> Figure:
    """The size is in inches."""
    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    """As PNG or SVG, by the extension. The same figure gives the same bytes."""
    kind = path.suffix[1:].lower()
    with whole_file(path) as stream:
        figure.savefig(stream, format=kind, metadata={"Date": None} if kind == "svg" else None)


@functools.cache
def drawable_characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap())


def plain_label(text: str, longest: int = LONGEST_LABEL) -> str:
    """A name that matplotlib draws as it stands: no mathematics, no missing glyphs, and not too long."""
    text = "".join(c if ord(c) in drawable_characters() else ascii(c)[1:-1] for c in printable(text))
    if len(text) > longest:
        text = f"{text[: longest // 2 - 1]}…{text[-(longest // 2) :]}"
    return text.replace("$", r"\$")


class BlockMeans:
    """Shrinks a square matrix to the pixels of a heatmap, a few rows at a time."""

    def __init__(self, count: int) -> None:
        self.step = math.ceil(count / MOST_PIXELS)
        self.starts = np.arange(0, count, self.step)
        self.sizes = np.diff(self.starts, append=count)
        self.sums = np.zeros((len(self.starts), len(self.starts)))

    @property
    def remark(self) -> str:
        """For the end of a title."""
        return f" (means of {self.step} × {self.step} pairs)" if self.step > 1 else ""

    def add(self, first_row: int, rows: NDArray[np.float64]) -> None:
        for row, sums in enumerate(np.add.reduceat(rows, self.starts, axis=1), first_row):
            self.sums[row // self.step] += sums

    def means(self) -> NDArray[np.float64]:
        return np.asarray(self.sums / self.sizes / self.sizes[:, None])


def write_numbers(axes: Axes, values: NDArray[np.float64], top: float) -> None:
    decimals = max(0, 2 - math.floor(math.log10(top)))
    size = 11 if len(values) <= 8 else 8
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if value < 0.55 * top else "black"
        axes.text(column, row, f"{value:.{decimals}f}", ha="center", va="center", color=colour, size=size)


def draw_heatmap(axes: Axes, values: NDArray[np.float64], ids: Sequence[str]) -> AxesImage:
    """`values` is the square matrix, or its `BlockMeans`. Lattice k stands at coordinate k on both axes.

    The colour bar is the caller's: `figure.colorbar(image, label=measure.label)`.
    """
    count = len(ids)
    top = round(float(values.max()), 6) or 1.0  # rounding noise between equal lattices must not fill the scale
    edge = len(values) * math.ceil(count / len(values)) - 0.5
    image = axes.imshow(values, vmin=0, vmax=top, extent=(-0.5, edge, edge, -0.5), interpolation="nearest")
    image.set_interpolation_stage("data")  # enlarging the colours instead takes three times the memory
    axes.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5))
    ticks = range(0, count, math.ceil(count / MOST_LABELS))
    labels = [plain_label(ids[tick]) for tick in ticks]
    size = 10 if len(ticks) <= MOST_LABELS // 2 else 7
    axes.set_xticks(ticks, labels, size=size, rotation=90)
    axes.set_yticks(ticks, labels, size=size)
    if count <= MOST_WITH_NUMBERS:
        write_numbers(axes, values, top)
    return image
