"""Names beside points, clear of each other even where the points coincide."""

import itertools
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from latdist_cli.geometry.arrays import Floats

GAP, LINE = 11, 15  # in points
MOST_LINES = 20


def label_points(axes: Axes, points: Floats, labels: Sequence[str], colours: Sequence[str]) -> None:
    """Each takes the nearest free place to the right or left of its point. This fixes the figure's layout."""
    figure = axes.get_figure(root=True)
    if not labels or figure is None:
        return
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    pixels, room = figure.dpi / 72, axes.get_window_extent()
    centres = axes.transData.transform(points)
    taken = [Bbox([centre - 4 * pixels, centre + 4 * pixels]) for centre in centres]
    lines = sorted(range(-MOST_LINES, MOST_LINES + 1), key=abs)
    for point, (x, y), label, colour in zip(points, centres, labels, colours, strict=True):
        plate = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1.5}
        text = axes.annotate(label, point, (GAP, 0), textcoords="offset points", va="center", size=9, bbox=plate)
        text.set(color=colour, zorder=5)
        width = text.get_window_extent().width / pixels
        for line, left in itertools.product(lines, (GAP, -GAP - width)):
            box = Bbox.from_bounds(x + left * pixels, y + (line - 0.45) * LINE * pixels, width * pixels, 13 * pixels)
            if room.contains(*box.min) and room.contains(*box.max) and not box.count_overlaps(taken):
                taken.append(box)
                text.set_position((left, line * LINE))
                if line:
                    start = (GAP if left > 0 else -GAP, line * LINE)
                    leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.5, "shrinkA": 0}
                    axes.annotate("", point, start, textcoords="offset points", arrowprops=leader)
                break
