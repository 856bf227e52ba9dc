"""Running batches in other processes, since parsers hold the GIL; and how such a process ends."""

import contextlib
import gc
import itertools
import os
import re
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from latdist_cli.support.cores import ONE_THREAD
from latdist_cli.support.errors import LatdistError

Batch = TypeVar("Batch")
Done = TypeVar("Done")

BATCHES_WORTH_A_WORKER = 6
BATCHES_AHEAD = 2  # for each worker; no more than the pool's queue takes at once


def signal_before_cpu_limit(seconds: float) -> None:
    """`ulimit -t` ends a process by SIGKILL, as lack of memory does. A timer sends SIGPROF some seconds before."""
    import resource

    if (limit := resource.getrlimit(resource.RLIMIT_CPU)[0]) != resource.RLIM_INFINITY:
        signal.setitimer(signal.ITIMER_PROF, max(limit - time.process_time() - min(seconds, limit / 4), 0.001))


def cause_of_death(number: int) -> str:
    """What the signal of this number means, for a process that called `follow_parent`."""
    if number in (signal.SIGXCPU, signal.SIGPROF):
        return "reached its limit of CPU time (ulimit -t)"
    if number == signal.SIGKILL:
        return "was killed, perhaps for lack of memory"
    return f"died ({signal.strsignal(number)})"


def tune_memory() -> None:
    """For a process that is latdist's own."""
    gc.set_threshold(20_000)  # imports and readers make many objects that stay
    bytes(1 << 23)  # once it has freed so much, glibc keeps smaller blocks for reuse, which halves the page faults


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    tune_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal_before_cpu_limit(seconds=0.1)


@contextlib.contextmanager
def interrupts_held_back() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so Ctrl-C cannot catch them in their imports."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def warnings_off_in_children() -> Iterator[None]:
    """After Ctrl-C, joblib's tracker removes the pool's semaphores, and would call that a leak on standard error."""
    before = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore"
    try:
        yield
    finally:
        del os.environ["PYTHONWARNINGS"]
        if before is not None:
            os.environ["PYTHONWARNINGS"] = before


def oldest_result(pending: deque[Any]) -> Any:
    """It stays pending during the wait, which Ctrl-C may cut short."""
    pending[0].result()
    return pending.popleft().result()


def wait_until_queued(pending: deque[Any]) -> None:
    """The pool's own thread dies with a traceback if workers are killed before it has queued every batch."""
    deadline = time.monotonic() + 1
    while not all(future.running() or future.done() for future in pending) and time.monotonic() < deadline:
        time.sleep(0.001)


def fate_in(report: str) -> str:
    """The pool tells how its workers ended only in words, such as "SIGKILL(-9)"."""
    found = re.search(r"\(-(\d+)\)", report)
    number = int(found[1]) if found else None
    if number in (signal.SIGXCPU, signal.SIGPROF):
        return f"{cause_of_death(number)}; raise the limit, or run this as a batch job"
    return f"{cause_of_death(number) if number else 'died'}; try -j 1"


class Workers:
    """Processes that start with the first batch, and serve until `close`.

    joblib's pool is used directly: Parallel would draw the batches in another thread, and leave its workers up.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None
        self._pending: deque[Any] = deque()

    def map(self, function: Callable[[Batch], Done], batches: Iterable[Batch]) -> Iterator[Done]:
        from multiprocessing import resource_tracker

        from joblib.externals import loky

        if self._pool is None:
            with interrupts_held_back(), warnings_off_in_children():
                self._pool = loky.ProcessPoolExecutor(
                    self.count, initializer=follow_parent, initargs=(os.getpid(),), env=ONE_THREAD
                )
                resource_tracker.ensure_running()  # starting it clears the mask, so get that over with
        try:
            for batch in batches:
                with interrupts_held_back():
                    self._pending.append(self._pool.submit(function, batch))
                if len(self._pending) > BATCHES_AHEAD * self.count:
                    yield oldest_result(self._pending)
            while self._pending:
                yield oldest_result(self._pending)
        except loky.BrokenProcessPool as error:
            raise LatdistError(f"a worker process {fate_in(str(error))}") from None

    def close(self) -> None:
        if self._pool is not None:
            with interrupts_held_back():
                wait_until_queued(self._pending)
                self._pool.shutdown(kill_workers=True)


def in_processes(function: Callable[[Batch], Done], batches: Iterator[Batch], count: int) -> Iterator[Done]:
    with contextlib.closing(Workers(count)) as workers:
        yield from workers.map(function, batches)


def map_batches(
    function: Callable[[Batch], Done], batches: Iterator[Batch], jobs: int | Callable[[], int]
) -> Generator[Done, None, None]:
    """Results in order, on as many of `jobs` cores as the work repays. A callable is asked only if need be."""
    ahead = deque(itertools.islice(batches, 2 * BATCHES_WORTH_A_WORKER))
    count = 1
    if len(ahead) == 2 * BATCHES_WORTH_A_WORKER:
        cores = jobs() if callable(jobs) else jobs
        ahead.extend(itertools.islice(batches, max(0, cores - 2) * BATCHES_WORTH_A_WORKER))
        count = min(cores, len(ahead) // BATCHES_WORTH_A_WORKER)
    every = itertools.chain((ahead.popleft() for _ in range(len(ahead))), batches)
    yield from in_processes(function, every, count) if count > 1 else map(function, every)
