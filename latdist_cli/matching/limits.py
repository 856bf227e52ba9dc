"""What counts as the same crystal."""

from collections.abc import Iterable
from dataclasses import dataclass

from latdist_cli.support.errors import InputError

NEAR_LATTICES = 0.05  # the d_s within which duplicates are sought
MAX_SHIFT = 1.0
MAX_STRAIN = 0.5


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
