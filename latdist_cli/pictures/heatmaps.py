"""The PNG of a distance matrix."""

from collections.abc import Sequence
from pathlib import Path

from latdist_cli.pictures.captions import Measure
from latdist_cli.pictures.figures import MOST_LABELS, BlockMeans, draw_heatmap, new_figure, save_figure
from latdist_cli.support.text import counted

TITLES = {"d_H": "Extended Hausdorff distance", "d_s": "Scale-invariant distance"}


def write_heatmap(path: Path, pixels: BlockMeans, ids: Sequence[str], metric: str, same_volume: bool = False) -> None:
    measure = Measure(metric, same_volume)
    figure = new_figure(8, 7) if len(ids) <= MOST_LABELS // 2 else new_figure(11, 10)
    figure.set_layout_engine("compressed")
    axes = figure.add_subplot()
    figure.colorbar(draw_heatmap(axes, pixels.means(), ids), label=measure.label)
    axes.set_title(f"{TITLES[metric]}, {counted(len(ids), 'lattice')}{pixels.remark}{measure.remark}")
    save_figure(figure, path)
