"""Standard error: messages, and progress as a bar on a terminal or a line now and then in a log."""

import contextlib
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import click

from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Advance, Listener
from latdist_cli.support.text import duration, percent, printable, some

LINE_SECONDS = 30.0
MOST_ALIKE = 20
PARTICULARS = re.compile(r"^stands for .*?: |(?<!\w)'.*?'(?!\w)|[-+]?\d[\d.,]*(?:e[-+]?\d+)?")  # of a fault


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


def place_of(fault: object) -> str:
    return str(fault).removesuffix(f": {printable(getattr(fault, 'cause', ''))}")


def summarised(faults: Sequence[object]) -> list[str]:
    """A line for each, but only one for a great many that differ in no more than names and numbers."""
    kinds = [PARTICULARS.sub("", getattr(fault, "cause", str(fault))) for fault in faults]
    groups: dict[str, list[object]] = {}
    for kind, fault in zip(kinds, faults, strict=True):
        groups.setdefault(kind, []).append(fault)
    lines = []
    for kind, fault in zip(kinds, faults, strict=True):
        if len(group := groups[kind]) <= MOST_ALIKE:
            lines.append(str(fault))
        elif fault is group[0]:
            others = some([place_of(each) for each in group[1:]], 2)
            lines.append(f"{fault}; likewise {others} ({len(group):,} in all; --list-bad names each)")
    return lines


@dataclass
class Console(Listener):
    quiet: bool = False
    list_bad: bool = False
    said: set[str] = field(default_factory=set)

    def _say_once(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            say(message)

    def tell(self, message: str) -> None:
        if not self.quiet:
            self._say_once(message)

    def warn(self, message: str) -> None:
        self._say_once(f"warning: {message}")

    def skipped(self, faults: Sequence[object]) -> None:
        super().skipped(faults if self.list_bad else summarised(faults))

    def refusal(self, faults: Sequence[object], summary: str) -> InputError:
        for fault in faults if self.list_bad else summarised(faults):
            self._say_once(f"error: {fault}")
        return InputError(summary)

    @contextlib.contextmanager
    def progress(self, unit: str, total: int | None, done: int = 0) -> Iterator[Advance]:
        with Progress(unit, total, self.quiet, done) as progress:
            yield progress.advance
