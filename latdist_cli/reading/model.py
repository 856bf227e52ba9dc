"""What reading is asked for, and what it hands back."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from latdist_cli.support.errors import InputError
from latdist_cli.support.text import printable

if TYPE_CHECKING:
    from latdist_cli.geometry.lattice import Lattice

LATTICES = ("atoms", "symmetry", "cell")
PLANES = {"ab": (0, 1, 2), "bc": (1, 2, 0), "ac": (0, 2, 1)}  # the two axes in the plane, then the one across it
MIN_SYMPREC = 1e-8
MAX_SYMPREC = 1.0
DERIVED_COLUMNS = ("volume", "lattice_points", "faces", "vertices", "inradius", "circumradius")


def plane_columns(plane: str) -> tuple[int, int, int]:
    """Where a plane's two lengths and its angle stand among a, b, c, alpha, beta, gamma."""
    first, second, across = PLANES[plane]
    return first, second, 3 + across


@dataclass(frozen=True)
class ReadOptions:
    """Which lattice to take from a structure."""

    lattice: str = "atoms"
    symprec: float = 0.01
    plane: str | None = None

    def __post_init__(self) -> None:
        if self.lattice not in LATTICES:
            raise InputError(f"lattice must be one of {', '.join(LATTICES)}, not {self.lattice!r}")
        if not MIN_SYMPREC <= self.symprec <= MAX_SYMPREC:
            raise InputError(f"symprec must be from {MIN_SYMPREC:g} to {MAX_SYMPREC:g} Å, not {self.symprec:g}")
        if self.plane is not None and self.plane not in PLANES:
            raise InputError(f"plane must be one of {', '.join(PLANES)}, not {self.plane!r}")


@dataclass(frozen=True, slots=True)
class Entry:
    """One structure's lattice. Given as an input, `locator` reads this structure again, and no other."""

    id: str
    source: str
    locator: str
    lattice: "Lattice"
    lattice_points: int = 1
    properties: dict[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, slots=True)
class Problem:
    """An input that gave no lattice. `where` is the member, block or line, or empty for the whole file."""

    source: str
    where: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(printable(part) for part in (self.source, self.where, self.cause) if part)


@dataclass(frozen=True)
class Reading:
    """Entries in natural order of ID."""

    entries: list[Entry]
    problems: list[Problem]
    warnings: list[str]

    @property
    def reduced(self) -> int:
        """How many of the written cells held several lattice points."""
        return sum(entry.lattice_points > 1 for entry in self.entries)
