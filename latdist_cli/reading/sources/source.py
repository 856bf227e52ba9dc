"""What is asked of a file, and a file ready to be read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from latdist_cli.reading.sources.locators import SEPARATOR
from latdist_cli.reading.sources.names import may_be_poscar
from latdist_cli.support.text import printable


@dataclass(frozen=True, slots=True)
class Source:
    """A file to read. `blocks` is None for all of them; `data` is None if it is still on disk."""

    path: str
    member: str = ""
    blocks: frozenset[str] | None = None
    met_in_passing: bool = False
    size: int = 0
    data: bytes | None = None
    is_index: bool = False


@dataclass(frozen=True, slots=True)
class Problem:
    """An input that gave no lattice. `where` is the member, block or line, or empty for the whole file."""

    source: str
    where: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(printable(part) for part in (self.source, self.where, self.cause) if part)


class Note(NamedTuple):
    """A warning, and the file that it is about."""

    text: str
    place: str


def passed_over(cause: str, path: str, member: str = "") -> Note:
    return Note(f"passed over ({cause})", SEPARATOR.join(filter(None, (path, member))))


def failure(path: str, member: str, cause: str, met_in_passing: bool) -> Problem | Note:
    """A file that was taken on a guess must not end the run."""
    is_guess = met_in_passing and may_be_poscar(member or path)
    return passed_over(cause, path, member) if is_guess else Problem(path, member, cause)


@dataclass
class Request:
    """All that is asked of one file, so that it is opened once. An empty selection is the whole file."""

    path: str
    selections: set[tuple[str, ...]] = field(default_factory=set)
    met_in_passing: bool = True


def blocks_asked(selections: set[tuple[str, ...]]) -> frozenset[str] | None:
    return None if () in selections else frozenset(map(SEPARATOR.join, selections))
