"""What is asked of a file, and a file ready to be read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from latdist_cli.reading.sources.locators import SEPARATOR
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


@dataclass
class Request:
    """All that is asked of one file, so that it is opened once. An empty selection is the whole file."""

    path: str
    selections: set[tuple[str, ...]] = field(default_factory=set)
    met_in_passing: bool = True


def blocks_asked(selections: set[tuple[str, ...]]) -> frozenset[str] | None:
    return None if () in selections else frozenset(map(SEPARATOR.join, selections))
