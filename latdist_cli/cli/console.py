"""Long work: a bar on a terminal, a line now and then in a log, and a main thread that is free for Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

from latdist_cli.cli.inputs import say

Result = TypeVar("Result")

LINE_SECONDS = 30.0
WATCH_SECONDS = 0.25


def duration(seconds: float) -> str:
    for unit, length, enough in (("days", 86400, 2), ("h", 3600, 1.5), ("min", 60, 1.5)):
        if seconds >= enough * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.{0 if seconds >= 10 else 1}f} s"


def percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{1000 * part // whole / 10 if whole else 100:g}%"


class Progress:
    """Counts `unit` (a plural) from `done` up to `total`. Any thread may call `advance`."""

    def __init__(self, unit: str, total: int, quiet: bool, done: int = 0, line_seconds: float = LINE_SECONDS) -> None:
        self.unit, self.total, self.quiet, self.line_seconds = unit, total, quiet, line_seconds
        self.done = self.done_before = done
        self.started = self.shown = time.monotonic()
        self.lock = threading.Lock()
        self.bar: Any = None
        if not quiet and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(
                total=total, initial=done, unit=f" {unit}", unit_scale=True, delay=0.5, leave=False, smoothing=0.01
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.quiet = True
        if self.bar is not None:
            self.bar.close()

    def advance(self, count: int = 0) -> None:
        with self.lock:
            self.done += count
            if self.bar is not None:
                self.bar.update(count)
            elif not self.quiet and time.monotonic() - self.shown >= self.line_seconds:
                self.shown = time.monotonic()
                say(self.line(self.shown - self.started))

    def line(self, seconds: float) -> str:
        text = f"{self.done:,} of {self.total:,} {self.unit} ({percent(self.done, self.total)})"
        if gained := self.done - self.done_before:
            text += f", about {duration((self.total - self.done) * seconds / gained)} left"
        return text


def in_background(work: Callable[[], Result], watch: Callable[[], object] = lambda: None) -> Result:
    """Signals reach Python only between kernel calls, so the main thread just waits, and calls `watch` meanwhile.

    An exception here leaves the work running, for the exit to end.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], WATCH_SECONDS).done:
        watch()
    return outcome.result()
