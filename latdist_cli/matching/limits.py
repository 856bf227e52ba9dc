"""What counts as the same crystal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from latdist_cli.support.errors import InputError

MAX_SHIFT = 1.0
MAX_STRAIN = 0.5
COARSEST = 0.6  # Å; beyond this, any dense crystal seems to repeat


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
    """How closely two crystals must agree to match. `ignore` names elements to leave out.

    Matching crystals are duplicates if their lattices are also `within` so much of d_s.
    """

    shift: float = 0.3
    strain: float = 0.1
    ignore: frozenset[str] = frozenset()
    mirror: bool = True
    within: float = 0.05
    same_volume: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.shift <= MAX_SHIFT:
            raise InputError(f"shift must be above 0 and at most {MAX_SHIFT:g} Å, not {self.shift:g}")
        if not 0 <= self.strain <= MAX_STRAIN:
            raise InputError(f"strain must be from 0 to {MAX_STRAIN:g}, not {self.strain:g}")
        if not 0 <= self.within < math.inf:
            raise InputError(f"within is a number of 0 or more, not {self.within:g}")

    @property
    def coarsest(self) -> float:
        """The tolerance within which a crystal's near repeats are sought. With `ignore`, it decides its cells."""
        return min(2 * self.shift, COARSEST)

    def __str__(self) -> str:
        flags = [f"--shift {self.shift:g} --strain {self.strain:g} --within {self.within:g}"]
        flags += [f"--ignore {name}" for name in sorted(self.ignore) if name != "D" or "H" not in self.ignore]
        return " ".join(flags + ["--no-mirror"] * (not self.mirror) + ["--same-volume"] * self.same_volume)


PRESETS = {
    "default": AtomLimits(),
    "strict": AtomLimits(shift=0.05, strain=0.02),
    "molecular": AtomLimits(shift=0.5, within=0.1, ignore=frozenset("HD")),
}


def limits_of(preset: str, ignore: str | Iterable[str] | None = None, **given: Any) -> AtomLimits:
    """The preset's, but for those given as other than None."""
    if preset not in PRESETS:
        raise InputError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    if ignore is not None:
        given["ignore"] = elements_named([ignore] if isinstance(ignore, str) else ignore)
    return replace(PRESETS[preset], **{name: value for name, value in given.items() if value is not None})
