"""Standard error: messages, and progress as a bar on a terminal or a line now and then in a log."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import click

from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Advance, Listener
from latdist_cli.support.text import duration, percent

LINE_SECONDS = 30.0


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # a closed or full log must not end the run
        click.echo(f"latdist: {message}", err=True)


class Progress:
    """Counts `unit` (a plural) from `done` up to `total`. Any thread may call `advance`."""

    def __init__(
        self, unit: str, total: int | None, quiet: bool, done: int = 0, line_seconds: float = LINE_SECONDS
    ) -> None:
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
        if self.total is None:
            return f"{self.done:,} {self.unit}"
        text = f"{self.done:,} of {self.total:,} {self.unit} ({percent(self.done, self.total)})"
        if gained := self.done - self.done_before:
            text += f", about {duration((self.total - self.done) * seconds / gained)} left"
        return text


@dataclass
class Console(Listener):
    quiet: bool = False

    def tell(self, message: str) -> None:
        if not self.quiet:
            say(message)

    def warn(self, message: str) -> None:
        say(f"warning: {message}")

    def refusal(self, faults: Sequence[object], summary: str) -> InputError:
        for fault in faults:
            say(f"error: {fault}")
        return InputError(summary)

    @contextlib.contextmanager
    def progress(self, unit: str, total: int | None, done: int = 0) -> Iterator[Advance]:
        with Progress(unit, total, self.quiet, done) as progress:
            yield progress.advance
