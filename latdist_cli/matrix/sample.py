"""Times a few pairs, to tell how long all will take."""

import time

import numpy as np

from latdist_cli.distance.engine import distances
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.matrix.plan import Plan

MOST_LATTICES, MOST_PAIRS, ENOUGH_SECONDS = 2000, 16_000, 1.0


def seconds_per_pair(plan: Plan) -> list[float]:
    """For each metric. CPU time, as a login node is busy. The kernels must be loaded already."""
    count = min(len(plan.lattices), MOST_LATTICES)
    if count < 2:
        return [0.0] * len(plan.metrics)
    random = np.random.default_rng(0)
    shapes = shapes_of([plan.compared[k] for k in random.choice(len(plan.lattices), count, replace=False)])
    seconds, pairs, size = [0.0] * len(plan.metrics), 0, 4
    while pairs < min(MOST_PAIRS, count**2) and sum(seconds) < ENOUGH_SECONDS:
        first = random.integers(count, size=size)
        second = (first + random.integers(1, count, size=size)) % count
        for k, metric in enumerate(plan.metrics):
            start = time.thread_time()
            distances(shapes, first, second, metric, plan.method)
            seconds[k] += time.thread_time() - start
        pairs, size = pairs + size, 2 * size
    return [each / pairs for each in seconds]
