"""The steps of `latdist matrix`, and what it says about them."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from latdist_cli.distance.compiling.machine_code import load_kernels
from latdist_cli.distance.method import SEARCH_VERSION, Method, limit_warning
from latdist_cli.matrix.compute import compute_here
from latdist_cli.matrix.forecast import check_room, forecast_of
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.replacing import clear_stages
from latdist_cli.matrix.results import Results
from latdist_cli.matrix.store import Store, find_store, open_store
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.matrix.tile_log import TileResult
from latdist_cli.reading.reader import Reader
from latdist_cli.support.disk import bytes_below, check_writable, failures_named
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.listener import Listener, in_background
from latdist_cli.support.ownership import STORE
from latdist_cli.support.record import RECORD
from latdist_cli.support.text import counted, disk_size, duration, percent

if TYPE_CHECKING:
    from latdist_cli.matrix.dask_cluster import Cluster

MOST_WARNINGS = 100
LOOK_SECONDS = 10
NOTABLE_BYTES = 100_000_000


@dataclass(frozen=True)
class MatrixRun:
    out: Path
    plan: Plan
    results: Results
    listener: Listener
    jobs: int
    shard: tuple[int, int] | None
    force: bool
    cluster: "Cluster | None"

    def forecast(self) -> Iterator[str]:
        store = self._check_out()
        tiling = (store.plan if store else self.plan).tiling
        share = tiling.share(*self.shard or ())
        stored = StoredMatrix(store, share).stored_pairs if store else 0
        load_kernels(self.listener.hear)
        yield from forecast_of(self.out, self.plan, self.results, tiling.pairs_in(share) - stored, self.jobs)
        check_room(self.out, self.plan, self.results)

    def carry_out(self) -> None:
        self._check_out()
        check_room(self.out, self.plan, self.results)
        if self.cluster is None:
            load_kernels(self.listener.hear)
        store = open_store(self.out, self.plan, self.force)
        started = time.monotonic()
        try:
            if self.shard is None:
                clear_stages(store)
            matrix = StoredMatrix(store, store.plan.tiling.share(*self.shard or ()))
            stored_before = matrix.stored_pairs
            if not matrix.is_complete:
                self._compute(matrix)
            removed = self._write(matrix) if self.shard is None else []
        except (KeyboardInterrupt, LatdistError) as stop:
            store.check_in_force()
            stopped = "stopped; " if isinstance(stop, KeyboardInterrupt) else ""
            stop.add_note(f"{stopped}the work so far is kept in {self.out}: run the same command again to go on")
            raise
        self._warn(matrix, removed)
        self._sum_up(matrix.stored_pairs - stored_before, time.monotonic() - started)

    def _check_out(self) -> Store | None:
        """Refuses before anything is computed or changed."""
        check_writable(self.out)
        store = find_store(self.out, self.plan, self.force)
        if self.shard is None:
            self.results.check_nothing_in_the_way(self.out, self.plan)
        return store

    def _compute(self, matrix: StoredMatrix) -> None:
        store, cluster, total = matrix.store, self.cluster, matrix.plan.tiling.pairs_in(matrix.share)
        if matrix.stored_pairs:
            self.listener.tell(
                f"going on from {matrix.stored_pairs:,} stored pairs ({percent(matrix.stored_pairs, total)})"
            )
        log, looked, idle = store.new_log(), time.monotonic(), False

        def keep(result: TileResult) -> None:
            with failures_named(self.out, "write"):
                log.append(result)
            advance(result.values.shape[1])

        def work() -> None:
            if cluster is None:
                compute_here(matrix.plan, matrix.missing(), keep, self.jobs)
            else:
                cluster.compute_tiles(matrix.plan, matrix.missing(), keep)
            with failures_named(self.out, "write"):
                log.close()

        def watch() -> None:
            nonlocal looked, idle
            advance(0)
            if cluster is not None:
                cluster.check()
                if not cluster.cores and not idle:
                    self.listener.tell("the Dask cluster has no workers; waiting for some")
                idle = not cluster.cores
            if time.monotonic() - looked > LOOK_SECONDS:
                store.check_in_force()
                looked = time.monotonic()

        with self.listener.progress("pairs", total, matrix.stored_pairs) as advance:
            in_background(work, watch)
        store.check_in_force()
        matrix.take_in(log.path)
        if not matrix.is_complete:
            raise LatdistError(f"{log.path}: some tiles did not read back as they were written")

    def _write(self, matrix: StoredMatrix) -> list[str]:
        with self.listener.progress("rows written", len(self.plan.ids)) as advance:
            return self.results.write(matrix, advance)

    def _warn(self, matrix: StoredMatrix, removed: list[str]) -> None:
        for pair in itertools.islice(matrix.limited_pairs(), MOST_WARNINGS):
            self.listener.warn(limit_warning(*pair))
        if (more := matrix.limited_count - MOST_WARNINGS) > 0:
            self.listener.warn(
                f"{more:,} more reached the work limit; {self.out / RECORD} lists all when the run is done"
            )
        if matrix.search_versions - {SEARCH_VERSION}:
            self.listener.warn(
                "another release of latdist computed some values, so their last digits may differ from ours"
            )
        if removed:
            self.listener.warn(f"removed the last run's {', '.join(removed)}, as {self.out} holds one run's results")

    def _sum_up(self, pairs: int, seconds: float) -> None:
        done = f"computed {counted(pairs, 'pair')}; {duration(seconds)} in all" if pairs else "nothing left to compute"
        if len(self.plan.ids) == 1:
            done = "a single structure has no pairs"
        if self.shard is not None:
            number = "/".join(map(str, self.shard))
            self.listener.tell(f"shard {number} is done ({done}); the same command without --shard writes the results")
            return
        self.listener.tell(f"wrote {' and '.join(self.plan.metrics)} to {self.out} ({done})")
        if (kept := bytes_below(self.out / STORE)) > NOTABLE_BYTES:
            self.listener.tell(f"{self.out / STORE} ({disk_size(kept)}) only saves computing again, and may be deleted")


def run_matrix(
    reader: Reader,
    paths: Sequence[str],
    out: Path,
    metrics: tuple[str, ...],
    method: Method,
    *,
    matrix_format: str,
    png: bool,
    dry_run: bool,
    force: bool,
    shard: tuple[int, int] | None,
    scheduler: str | None,
) -> Iterator[str]:
    """Yields the lines of a dry run's forecast."""
    cluster = None
    if scheduler is not None and not dry_run:
        from latdist_cli.matrix.dask_cluster import connect

        cluster = connect(scheduler)
    reading = reader.read(paths)
    plan, results = Plan.of(reading.entries, metrics, method), Results(reading, reader.options, matrix_format, png)
    run = MatrixRun(out, plan, results, reader.listener, reader.jobs, shard, force, cluster)
    if dry_run:
        yield from run.forecast()
    else:
        run.carry_out()
    if cluster is not None:
        cluster.close()
