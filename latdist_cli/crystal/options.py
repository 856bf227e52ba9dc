"""What to take from a structure."""

from dataclasses import dataclass

from latdist_cli.geometry.parameters import PLANES
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.support.errors import InputError

LATTICES = ("atoms", "symmetry", "cell")
MIN_SYMPREC = 1e-8
MAX_SYMPREC = 1.0


def plane_columns(plane: str) -> tuple[int, int, int]:
    """Where a plane's two lengths and its angle stand among a, b, c, alpha, beta, gamma."""
    first, second, across = PLANES[plane]
    return first, second, 3 + across


@dataclass(frozen=True)
class ReadOptions:
    lattice: str = "atoms"
    symprec: float = 0.01
    plane: str | None = None
    include: tuple[str, ...] = ()  # patterns of further names to take in folders and archives
    atoms: AtomLimits | None = None  # set where atoms are to be compared
    atoms_needed: bool = False  # a structure without them is then bad input
    atoms_as_read: bool = False  # see `comparable.as_read`

    def __post_init__(self) -> None:
        if self.lattice not in LATTICES:
            raise InputError(f"lattice must be one of {', '.join(LATTICES)}, not {self.lattice!r}")
        if not MIN_SYMPREC <= self.symprec <= MAX_SYMPREC:
            raise InputError(f"symprec must be from {MIN_SYMPREC:g} to {MAX_SYMPREC:g} Å, not {self.symprec:g}")
        if self.plane is not None and self.plane not in PLANES:
            raise InputError(f"plane must be one of {', '.join(PLANES)}, not {self.plane!r}")
