"""Times of the kernels, inside this process."""

import time

import numpy as np

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of

SPREAD_PAIRS, REPEATS = 1000, 20


def cpu_time(function, *arguments):
    """The least of three runs, and the result."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return min(times), result


def spread(shapes, first, second, metric):
    """Each pair is repeated, so that the cost of the call itself matters little."""
    chosen = np.random.default_rng(0).permutation(len(first))[:SPREAD_PAIRS, None].repeat(REPEATS, axis=1)
    times = [cpu_time(distances, shapes, first[k], second[k], metric, Method())[0] / REPEATS for k in chosen]
    return np.percentile(times, [50, 99, 100])


def report_pairs(name, lattices):
    building, shapes = cpu_time(shapes_of, lattices)
    first, second = np.triu_indices(len(lattices), 1)
    print(
        f"\n{name}: {len(first):,} pairs, CPU µs a pair; a cell takes {building / len(lattices) * 1e6:.0f} µs to build"
    )
    print("        proven  median     99%   worst    grid  proven/grid   grid too high by: median, worst")
    for metric in METRICS:
        proven_time, proven = cpu_time(distances, shapes, first, second, metric, Method())
        grid_time, grid = cpu_time(distances, shapes, first, second, metric, Method(samples=3))
        times = (proven_time / len(first), *spread(shapes, first, second, metric), grid_time / len(first))
        error = grid.values - proven.values
        print(
            f"{metric:6}{''.join(f'{seconds * 1e6:8.0f}' for seconds in times)}{proven_time / grid_time:13.2f}"
            f"{np.median(error):27.3f}{error.max():7.3f}{f'  ({len(proven.limited)} limited)' * bool(proven.limited)}"
        )
