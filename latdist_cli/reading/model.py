"""What reading hands back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from latdist_cli.geometry.lattice import Lattice
    from latdist_cli.reading.sources.source import Problem


Input = str


@dataclass(frozen=True, slots=True)
class Entry:
    """One structure's lattice. Given as an input, `locator` reads this structure again, and no other."""

    id: str
    source: str
    locator: str
    lattice: "Lattice"
    lattice_points: int = 1
    properties: dict[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Reading:
    """Entries in natural order of ID."""

    entries: list[Entry]
    problems: list["Problem"]
    warnings: list[str]

    @property
    def reduced(self) -> int:
        """How many of the written cells held several lattice points."""
        return sum(entry.lattice_points > 1 for entry in self.entries)
