"""Two clusters, laid over each other, seen from two sides."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from latdist_cli.molecules.bonds import bonds_within
from latdist_cli.molecules.rmsd import Piece
from latdist_cli.pictures.figures import new_figure, plain_label, save_figure

STYLES = (("#0072b2", 2.6), ("#e69f00", 1.2))  # told apart in any colour vision; the thin lies on the thick
VIEWS = 300


def clear_views(pieces: Sequence[Piece]) -> list[np.ndarray]:
    """Projections that hide the fewest atoms behind others: the best, and the best across that."""
    from scipy.spatial import KDTree
    from scipy.spatial.transform import Rotation

    points = np.concatenate([piece.ours for piece in pieces])[:2000]
    frames = Rotation.from_quat(np.random.default_rng(0).normal(size=(VIEWS, 4))).as_matrix()
    frames = frames[
        np.argsort([len(KDTree(points @ frame[:, :2]).query_pairs(1.0)) for frame in frames], kind="stable")
    ]
    planes = frames[0, :, :2], frames[(abs(frames[:, :, 2] @ frames[0, :, 2]) < 0.5).argmax(), :, :2]
    return [plane @ np.linalg.eigh((points @ plane).T @ (points @ plane))[1][:, ::-1] for plane in planes]


def draw_overlay(path: Path, pieces: Sequence[Piece], labels: tuple[str, str], title: str) -> None:
    figure = new_figure(9, 4.4)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, view in zip(panels, clear_views(pieces), strict=True):
        for side, (colour, width) in enumerate(STYLES):
            clusters = [(piece.theirs if side else piece.ours, piece.numbers) for piece in pieces]
            ends = np.concatenate([points[bonds_within(points, numbers)] for points, numbers in clusters]) @ view
            lines = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
            axes.plot(*lines.T, color=colour, lw=width, solid_capstyle="round", label=plain_label(labels[side], 48))
            marked = np.concatenate([points[numbers != 6] for points, numbers in clusters]) @ view
            axes.plot(*marked.T, "o", color=colour, ms=2.4 * width, mew=0)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(title)
    save_figure(figure, path)
