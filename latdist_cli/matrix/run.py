"""The steps of `latdist matrix`, and what it says about them."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from latdist_cli.distance.method import SEARCH_VERSION, Method, limit_warning
from latdist_cli.matrix.earlier import set_aside
from latdist_cli.matrix.filling import fill
from latdist_cli.matrix.forecast import bytes_of, check_room, forecast_of, room_for
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.replacing import clear_stages
from latdist_cli.matrix.results import Results
from latdist_cli.matrix.reuse import Reuse, Work
from latdist_cli.matrix.store import Store, find_store, open_store, other_stores, remove_earlier
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.reader import Reader
from latdist_cli.support.disk import bytes_below, check_writable
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.listener import Listener
from latdist_cli.support.ownership import STORE
from latdist_cli.support.record import RECORD
from latdist_cli.support.text import counted, disk_size, duration, percent

if TYPE_CHECKING:
    from latdist_cli.matrix.dask_cluster import Cluster

MOST_WARNINGS = 100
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
        store, others = self._check_out()
        plan = store.plan if store else self.plan
        share = plan.tiling.share(*self.shard or ())
        work = Reuse(plan, others).work_in(share, StoredMatrix(store, share) if store else None)
        load_kernels(self.listener.hear)
        yield from forecast_of(self.plan, self.results, work, room_for(self.out, others), self.jobs)
        check_room(self.out, self.plan, self.results, others)

    def carry_out(self) -> None:
        as_shard = self.shard is not None
        check_room(self.out, self.plan, self.results, self._check_out()[1])
        if self.cluster is None:
            load_kernels(self.listener.hear)
        store = open_store(self.out, self.plan, self.force, as_shard)
        started, computed, removed = time.monotonic(), 0, []
        try:
            others = other_stores(self.out, store, self.plan, self.force)
            remove_earlier(store, but=others)
            if not as_shard:
                clear_stages(store)
            matrix, reuse = StoredMatrix(store, store.plan.tiling.share(*self.shard or ())), Reuse(store.plan, others)
            work = reuse.work_in(matrix.share, matrix)
            self._introduce(work, bool(others))
            if not matrix.is_complete:
                computed = fill(matrix, reuse, self.cluster, self.jobs, self.listener, as_shard)
            if not as_shard:
                with self.listener.progress("rows written", len(self.plan.ids)) as advance:
                    removed = self.results.write(matrix, advance)
                self._tidy(store, reuse, work)
        except (KeyboardInterrupt, LatdistError) as stop:
            store.check_in_force(as_shard)
            stopped = "stopped; " if isinstance(stop, KeyboardInterrupt) else ""
            stop.add_note(f"{stopped}the work so far is kept in {self.out}: run the same command again to go on")
            raise
        self._warn(matrix, removed)
        self._sum_up(computed, time.monotonic() - started)

    def _check_out(self) -> tuple[Store | None, list[Store]]:
        """The run to be joined, and the others. Refuses before anything is computed or changed."""
        check_writable(self.out)
        store = find_store(self.out, self.plan, self.force, self.shard is not None)
        if self.shard is None:
            self.results.check_nothing_in_the_way(self.out, self.plan)
        return store, other_stores(self.out, store, self.plan, self.force)

    def _introduce(self, work: Work, follows_others: bool) -> None:
        by_metric = work.by_metric(self.plan.metrics)
        if follows_others:
            self.listener.tell(
                f"{counted(work.new, 'structure')} new and {work.gone:,} gone; "
                f"{work.reused:,} of {counted(work.pairs, 'pair')} reused{by_metric}"
            )
        if work.left and (whole := work.pairs - work.left):
            self.listener.tell(f"going on from {whole:,} stored pairs ({percent(whole, work.pairs)})")

    def _tidy(self, store: Store, reuse: Reuse, work: Work) -> None:
        kept = [] if self.force else set_aside([run for run in reuse.runs if run.store.number < store.number])
        remove_earlier(store, but=[run.store for run in kept])
        if kept:
            largest = max(kept, key=lambda run: run.unused_count)
            may_be_slip = largest.unused_count >= sum(work.pairs - left for left in work.left_by_metric)
            others = f" and of {counted(len(kept) - 1, 'other run')}" if len(kept) > 1 else ""
            (self.listener.warn if may_be_slip else self.listener.tell)(
                f"the pairs of an earlier run of {counted(largest.tiling.count, 'structure')}{others} "
                f"stay in {self.out / STORE} "
                f"({disk_size(bytes_of(run.store for run in kept))}), so that going back costs no computing; "
                "--force discards them"
            )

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
