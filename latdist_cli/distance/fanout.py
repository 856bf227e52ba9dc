"""Any list of pairs, spread over threads."""

import numpy as np
from numpy.typing import ArrayLike

from latdist_cli.distance.engine import Distances, distances
from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import Shapes
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.support.threads import on_threads

MOST_PAIRS, FEWEST_PAIRS = 8192, 128  # in one task


def distances_on_cores(
    shapes: Shapes,
    first: ArrayLike,
    second: ArrayLike,
    metric: str,
    method: Method,
    jobs: int,
    cutoff: ArrayLike | None = None,
) -> Distances:
    """As `distances`."""
    load_kernels()
    firsts, seconds, cutoffs = np.broadcast_arrays(first, second, np.inf if cutoff is None else cutoff)
    size = MOST_PAIRS if jobs == 1 else min(max(len(firsts) // (8 * jobs), FEWEST_PAIRS), MOST_PAIRS)
    parts = [slice(start, start + size) for start in range(0, len(firsts), size)]
    whole = Distances(np.empty(len(firsts)), [])
    done = on_threads(lambda p: distances(shapes, firsts[p], seconds[p], metric, method, cutoffs[p]), parts, jobs)
    for part, (values, limited) in zip(parts, done, strict=True):
        whole.values[part] = values
        whole.limited.extend(pair._replace(index=part.start + pair.index) for pair in limited)
    return whole
