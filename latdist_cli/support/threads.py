"""Tasks on threads, for work that releases the GIL."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Done = TypeVar("Done")


def on_threads(function: Callable[[Task], Done], tasks: Sequence[Task], jobs: int) -> Iterator[Done]:
    """Results in order. joblib would poll for them, and take the GIL from the threads each time."""
    if min(jobs, len(tasks)) < 2:
        yield from map(function, tasks)
        return
    threads = ThreadPoolExecutor(jobs)
    try:
        yield from threads.map(function, tasks)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
