"""What to take from a structure."""

from collections.abc import Iterable
from dataclasses import dataclass

from latdist_cli.support.errors import InputError

LATTICES = ("atoms", "symmetry", "cell")
PLANES = {"ab": (0, 1, 2), "bc": (1, 2, 0), "ac": (0, 2, 1)}  # the two axes in the plane, then the one across it
MIN_SYMPREC = 1e-8
MAX_SYMPREC = 1.0
NEAR_LATTICES = 0.05  # the d_s within which duplicates are sought
MAX_SHIFT = 1.0
MAX_STRAIN = 0.5


def plane_columns(plane: str) -> tuple[int, int, int]:
    """Where a plane's two lengths and its angle stand among a, b, c, alpha, beta, gamma."""
    first, second, across = PLANES[plane]
    return first, second, 3 + across


def elements_named(names: Iterable[str]) -> frozenset[str]:
    """H stands for deuterium too."""
    symbols = {name.strip().title() for name in names}
    for symbol in sorted(symbols):
        import gemmi

        if gemmi.Element(symbol).name != symbol or symbol == "X":
            raise InputError(f"{symbol!r} is not the symbol of an element")
    return frozenset(symbols | {"D"} if "H" in symbols else symbols)


@dataclass(frozen=True)
class AtomLimits:
    """How closely two crystals must agree to match. `ignore` names elements to leave out."""

    shift: float = 0.3
    strain: float = 0.1
    ignore: frozenset[str] = frozenset()
    mirror: bool = True

    def __post_init__(self) -> None:
        if not 0 < self.shift <= MAX_SHIFT:
            raise InputError(f"shift must be above 0 and at most {MAX_SHIFT:g} Å, not {self.shift:g}")
        if not 0 <= self.strain <= MAX_STRAIN:
            raise InputError(f"strain must be from 0 to {MAX_STRAIN:g}, not {self.strain:g}")


@dataclass(frozen=True)
class ReadOptions:
    lattice: str = "atoms"
    symprec: float = 0.01
    plane: str | None = None
    include: tuple[str, ...] = ()  # patterns of further names to take in folders and archives
    atoms: AtomLimits | None = None  # set where atoms are to be compared
    atoms_needed: bool = False  # a structure without them is then bad input

    def __post_init__(self) -> None:
        if self.lattice not in LATTICES:
            raise InputError(f"lattice must be one of {', '.join(LATTICES)}, not {self.lattice!r}")
        if not MIN_SYMPREC <= self.symprec <= MAX_SYMPREC:
            raise InputError(f"symprec must be from {MIN_SYMPREC:g} to {MAX_SYMPREC:g} Å, not {self.symprec:g}")
        if self.plane is not None and self.plane not in PLANES:
            raise InputError(f"plane must be one of {', '.join(PLANES)}, not {self.plane!r}")
