"""Computes tiles on this machine's cores."""

from collections.abc import Callable, Iterator

import numpy as np

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import SEARCH_VERSION, Method
from latdist_cli.distance.shapes import Shapes, shapes_of
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.tile_log import TileResult
from latdist_cli.matrix.tiles import Tile

Keep = Callable[[TileResult], None]


def complete_tile(
    begun: TileResult, tile: Tile, shapes: Shapes, metrics: tuple[str, ...], method: Method
) -> TileResult:
    """Computes the values that are NaN."""
    (first, second), layers = tile.pairs(), begun.layers()
    values, lower = layers[: len(metrics)], layers[len(metrics) :]
    for k, metric in enumerate(metrics):
        gaps = np.flatnonzero(np.isnan(values[k]))
        values[k, gaps], limited = distances(shapes, first[gaps], second[gaps], metric, method)
        for pair in limited:
            lower[k, gaps[pair.index]] = pair.lower
    if not (np.isfinite(values) & (values >= 0)).all():
        raise RuntimeError(f"tile {begun.number} holds a value that is no distance")
    version = SEARCH_VERSION if np.isnan(begun.values).all() else begun.search_version
    return TileResult.of_layers(begun.number, version, layers, len(metrics))


def compute_here(plan: Plan, tiles: Iterator[TileResult], keep: Keep, jobs: int) -> None:
    """Each thread keeps its own tiles, so results cannot pile up behind a slow disk."""
    import joblib

    shapes = shapes_of(plan.compared)

    def complete_and_keep(begun: TileResult) -> None:
        keep(complete_tile(begun, plan.tiling.tile(begun.number), shapes, plan.metrics, plan.method))

    parallel = joblib.Parallel(jobs, backend="threading", batch_size=1, return_as="generator_unordered")
    for _ in parallel(map(joblib.delayed(complete_and_keep), tiles)):
        pass
