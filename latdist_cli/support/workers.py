"""Running batches in other processes, since parsers and spglib hold the GIL."""

import contextlib
import itertools
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

from latdist_cli.support.cores import ONE_THREAD
from latdist_cli.support.errors import LatdistError

Batch = TypeVar("Batch")
Done = TypeVar("Done")

BATCHES_WORTH_A_WORKER = 6
BATCHES_AHEAD = 2  # for each worker; no more than the pool's queue takes at once


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def interrupts_held_back() -> Iterator[None]:
    """Processes started meanwhile inherit the mask, so Ctrl-C cannot catch them in their imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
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


def in_processes(function: Callable[[Batch], Done], batches: Iterator[Batch], count: int) -> Iterator[Done]:
    """joblib's pool is used directly: Parallel would draw the batches in another thread, and leave its workers up."""
    from multiprocessing import resource_tracker

    from joblib.externals import loky

    with interrupts_held_back(), warnings_off_in_children():
        pool = loky.ProcessPoolExecutor(count, initializer=follow_parent, initargs=(os.getpid(),), env=ONE_THREAD)
        if os.name == "posix":
            resource_tracker.ensure_running()  # starting it clears the mask, so get that over with
    pending: deque[Any] = deque()
    try:
        for batch in batches:
            with interrupts_held_back():
                pending.append(pool.submit(function, batch))
            if len(pending) > BATCHES_AHEAD * count:
                yield oldest_result(pending)
        while pending:
            yield oldest_result(pending)
    except loky.BrokenProcessPool:
        raise LatdistError("a process that was reading input died, perhaps for lack of memory; try -j 1") from None
    finally:
        with interrupts_held_back():
            wait_until_queued(pending)
            pool.shutdown(kill_workers=True)


def interruptibly(function: Callable[[Batch], Done], argument: Batch) -> Done:
    """Ctrl-C waits for a call into C to return, so a long one is made in a worker, unless this is one."""
    import multiprocessing

    if multiprocessing.parent_process():
        return function(argument)
    (done,) = in_processes(function, iter([argument]), 1)
    return done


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
