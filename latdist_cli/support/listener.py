"""How the library tells of its work, and stays free for Ctrl-C meanwhile."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import TypeVar

from latdist_cli.support.errors import InputError

Result = TypeVar("Result")
Advance = Callable[[int], object]  # is told how many more are done, from any thread

WATCH_SECONDS = 0.25
PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep

HEARER: ContextVar[Callable[[str], None]] = ContextVar("hearer")  # for the news of a compile that reading sets off


class Listener:
    """This one serves Python programs: it gives Python warnings, and is otherwise silent."""

    def tell(self, message: str) -> None:
        """Of what went as it should."""

    def warn(self, message: str) -> None:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_code.co_filename.startswith(PACKAGE):  # blame the caller's line
            level, frame = level + 1, frame.f_back
        warnings.warn(message, stacklevel=level)

    def hear(self, line: str) -> None:
        """Either kind, by how it begins."""
        (self.warn if line.startswith("warning: ") else self.tell)(line.removeprefix("warning: "))

    def skipped(self, faults: Sequence[object]) -> None:
        for fault in faults:
            self.warn(f"skipped {fault}")

    def refusal(self, faults: Sequence[object], summary: str) -> InputError:
        return InputError("\n".join(map(str, faults)))

    @contextlib.contextmanager
    def progress(self, unit: str, total: int | None, done: int = 0) -> Iterator[Advance]:
        """`unit` is a plural."""
        yield lambda _: None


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
