"""A structure as its file states it: what every format's reader produces."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.parameters import Vector
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.declared import Declared

MAX_ATOMS = 100_000
ATOMS_DAMAGED = "the atoms cannot be read, so only the declared symmetry was used"
ATOMS_BEYOND_US = "the atoms are too many, or not those of one whole model, so only the declared symmetry was used"


def check_atom_count(count: int) -> None:
    if count > MAX_ATOMS:
        raise InputError(f"{count:,} atoms are more than the limit of {MAX_ATOMS:,}")


@dataclass(frozen=True)
class Sites:
    """Atoms at fractional positions. One whose element is unknown keeps a label in its place."""

    elements: Sequence[str]
    positions: NDArray[np.float64]
    occupancies: NDArray[np.float64]
    shelx_occupancies: bool = False  # SHELX divides each by the order of its site's symmetry
    types: Sequence[str] = ()  # as written, such as Fe3+


@dataclass
class Structure:
    """`basis` holds the edges of the cell as written. If it gives `only_plane`, the third is a stand-in."""

    basis: Sequence[Vector]
    declared: Declared
    sites: Sites | None = None
    properties: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    only_plane: str | None = None
    open_axes: frozenset[int] = frozenset()  # those marked as not periodic
    axes_reduced: bool = False  # by an earlier run, so that they are no longer those of the crystal's own file
    energy_name: str = "energy"  # the heading of that property in a table
    stands_for: str = ""  # the locator in a row of our own table
    energy_is_total: bool = False  # of the written cell, whose atoms can be counted only once the cell is filled
    stored: tuple[str, int] | None = None  # by an index: where it came from, and its digest there
