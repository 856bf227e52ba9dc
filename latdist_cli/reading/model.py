"""What reading hands back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from latdist_cli.geometry.lattice import Lattice
    from latdist_cli.matching.crystals import Crystal
    from latdist_cli.reading.sources.source import Problem


class Held(NamedTuple):
    """A lattice, or another library's structure, that a Python program hands over."""

    id: str
    thing: object


Input = str | Held

# A property, so that our tables pass it on: 1 where `energy` came from a second table, and `energy_per_atom` did not.
ENERGY_JOINED = "energy_joined"


@dataclass(frozen=True, slots=True)
class Entry:
    """One structure's lattice. Given as an input, `locator` reads this structure again, and no other.

    `energy_name` is the heading that a table gave to the property `energy`. A row of our own table `stands_for` the
    structure at that locator. `crystal` is there only if the atoms were asked for.
    """

    id: str
    source: str
    locator: str
    lattice: "Lattice"
    lattice_points: int = 1
    properties: dict[str, float] = field(default_factory=dict, hash=False)
    energy_name: str = "energy"
    stands_for: str = ""
    crystal: "Crystal | None" = field(default=None, compare=False)
    digest: int = field(default=0, compare=False)  # of the structure as written; 0 if there is only a lattice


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
