"""Stores the tiles that a run lacks: carried over where earlier runs have the pairs, and computed where not."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from latdist_cli.matrix.compute import compute_here
from latdist_cli.matrix.reuse import Reuse
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.matrix.tile_log import TileResult
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.listener import Listener, in_background

if TYPE_CHECKING:
    from latdist_cli.matrix.dask_cluster import Cluster

LOOK_SECONDS = 10


def fill(
    matrix: StoredMatrix, reuse: Reuse, cluster: "Cluster | None", jobs: int, listener: Listener, as_shard: bool
) -> int:
    """Returns how many pairs were computed."""
    store, plan = matrix.store, matrix.plan
    log, looked, idle, computed = store.new_log(), time.monotonic(), False, 0

    def keep(result: TileResult) -> None:
        with failures_named(store.out, "write"):
            log.append(result)
        advance(result.values.shape[1])

    def tiles_with_gaps() -> Iterator[TileResult]:
        nonlocal computed
        for begun in reuse.begun_tiles(matrix.missing()):
            if gaps := int(np.count_nonzero(np.isnan(begun.values).any(axis=0))):
                computed += gaps
                yield begun
            else:
                keep(begun)

    def work() -> None:
        if cluster is None:
            compute_here(plan, tiles_with_gaps(), keep, jobs)
        else:
            cluster.compute_tiles(plan, tiles_with_gaps(), keep)
        with failures_named(store.out, "write"):
            log.close()

    def watch() -> None:
        nonlocal looked, idle
        advance(0)
        if cluster is not None:
            cluster.check()
            if not cluster.cores and not idle:
                listener.tell("the Dask cluster has no workers; waiting for some")
            idle = not cluster.cores
        if time.monotonic() - looked > LOOK_SECONDS:
            store.check_in_force(as_shard)
            looked = time.monotonic()

    with listener.progress("pairs", plan.tiling.pairs_in(matrix.share), matrix.stored_pairs) as advance:
        in_background(work, watch)
    store.check_in_force(as_shard)
    matrix.take_in(log.path)
    if not matrix.is_complete:
        raise LatdistError(f"{log.path}: some tiles did not read back as they were written")
    return computed
