"""Computes tiles on this machine's cores."""

from collections.abc import Callable, Iterator

import numpy as np

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import SEARCH_VERSION, Method
from latdist_cli.distance.shapes import Shapes, shapes_of
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.tile_log import LIMITED, TileResult
from latdist_cli.matrix.tiles import Tile

Keep = Callable[[TileResult], None]


def compute_tile(number: int, tile: Tile, shapes: Shapes, metrics: tuple[str, ...], method: Method) -> TileResult:
    first, second = tile.pairs()
    found = [distances(shapes, first, second, metric, method) for metric in metrics]
    limited = [(k, pair.index, pair.lower, pair.upper) for k, each in enumerate(found) for pair in each.limited]
    values = np.array([each.values for each in found])
    if not (np.isfinite(values) & (values >= 0)).all():
        raise RuntimeError(f"tile {number} holds a value that is no distance")
    return TileResult(number, SEARCH_VERSION, values, np.array(limited, LIMITED))


def compute_here(plan: Plan, numbers: Iterator[int], keep: Keep, jobs: int) -> None:
    """Each thread keeps its own tiles, so results cannot pile up behind a slow disk."""
    import joblib

    shapes = shapes_of(plan.compared)

    def compute_and_keep(number: int) -> None:
        keep(compute_tile(number, plan.tiling.tile(number), shapes, plan.metrics, plan.method))

    parallel = joblib.Parallel(jobs, backend="threading", batch_size=1, return_as="generator_unordered")
    for _ in parallel(map(joblib.delayed(compute_and_keep), numbers)):
        pass
