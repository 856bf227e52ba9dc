"""A cell's atoms, folded into a smaller cell in which they nearly repeat."""

from dataclasses import dataclass

import numpy as np

from latdist_cli.crystal.translations import Translations
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.reduction import shortened


def short_basis(basis: Floats) -> Floats:
    return np.array(shortened([(x, y, z) for x, y, z in basis.tolist()]))


@dataclass(frozen=True, eq=False, slots=True)
class Folded:
    """The sites of a reduced cell, each at the mean of its real atoms, from which no real atom is lost.

    The real atoms repeat exactly along the rows of `periods`. Copy k of site s lies at its position plus
    `cells[s, k]` plus the small `offsets[s, k]`. All are in fractions of `basis`.
    """

    basis: Floats
    positions: Floats
    kinds: Integers
    periods: Integers
    cells: Integers
    offsets: Floats

    @property
    def scatter(self) -> float:
        """How far a real atom lies from its site at most, in Å."""
        return float(np.sqrt(np.square(self.offsets @ self.basis).sum(axis=2).max()))


def unfolded(basis: Floats, positions: Floats, kinds: Integers) -> Folded:
    """Every atom is a site of its own."""
    nothing = np.zeros((1, 1, 3), np.int64)
    return Folded(basis, positions, kinds, np.eye(3, dtype=np.int64), nothing, nothing.astype(float))


def folded(whole: Folded, translations: Translations, sites: Integers) -> Folded:
    """`sites` has the same number for the atoms of `whole` that the translations take to each other."""
    basis = short_basis(np.array(translations.rows) / translations.denominator @ whole.basis)
    periods = np.rint(whole.basis @ np.linalg.inv(basis))
    atoms = sites.argsort(kind="stable").reshape(-1, translations.points)
    copies = (whole.positions @ periods)[atoms]
    apart = copies - copies[:, :1]
    cells = np.rint(apart)
    mean = (apart - cells).mean(axis=1, keepdims=True)
    positions, kinds = (copies[:, :1] + mean)[:, 0], whole.kinds[atoms[:, 0]]
    return Folded(basis, positions, kinds, periods.astype(np.int64), cells.astype(np.int64), apart - cells - mean)
