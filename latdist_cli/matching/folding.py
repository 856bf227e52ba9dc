"""A cell's atoms, folded into a smaller cell in which they nearly repeat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.parameters import Vector, cross, dot, norm
from latdist_cli.geometry.reduction import shortened
from latdist_cli.symmetry.translations import Translations

OWN_EDGES, OWN_CELL, NO_OFFSET = np.eye(3, dtype=np.int64), np.zeros((1, 1, 3), np.int64), np.zeros((1, 1, 3))


def reciprocal(edges: Sequence[Vector]) -> tuple[Floats, Vector]:
    """The inverse of a basis, and the cell's widths between opposite faces. Plain floats are quicker here."""
    a, b, c = edges
    normals = cross(b, c), cross(c, a), cross(a, b)
    volume = dot(a, normals[0])
    x, y, z = (abs(volume) / norm(normal) for normal in normals)
    return np.array(normals).T / volume, (x, y, z)


@dataclass(frozen=True, eq=False, slots=True)
class Folded:
    """The sites of a reduced cell, each at the mean of its real atoms, from which no real atom is lost.

    The real atoms repeat exactly along the rows of `periods`. Copy k of site s lies at its position plus
    `cells[s, k]` plus the small `offsets[s, k]`. All are in fractions of `basis`.
    """

    basis: Floats
    inverse: Floats
    widths: Vector
    positions: Floats
    kinds: Integers
    periods: Integers
    cells: Integers
    offsets: Floats

    @property
    def hand(self) -> float:
        """1 for right-handed axes, and -1 for left-handed ones."""
        a, b, c = self.basis.tolist()
        return math.copysign(1, dot(a, cross(b, c)))

    @property
    def scatter(self) -> float:
        """How far a real atom lies from its site at most, in Å."""
        return math.sqrt((np.square(self.offsets.swapaxes(0, 1) @ self.basis) @ np.ones(3)).max())


def unfolded(edges: Sequence[Vector], positions: Floats, kinds: Integers) -> Folded:
    """Every atom is a site of its own."""
    return Folded(np.array(edges), *reciprocal(edges), positions, kinds, OWN_EDGES, OWN_CELL, NO_OFFSET)


def folded(whole: Folded, translations: Translations, sites: Integers) -> Folded:
    """`sites` has the same number for the atoms of `whole` that the translations take to each other."""
    edges = shortened(translations.primitive_cell(whole.basis.tolist())[0])
    inverse, widths = reciprocal(edges)
    periods = np.rint(whole.basis @ inverse)
    atoms = sites.argsort(kind="stable").reshape(-1, translations.points)
    copies = (whole.positions @ periods).take(atoms.T, axis=0)
    apart = copies - copies[0]
    cells = np.rint(apart)
    mean = (apart - cells).sum(axis=0) / len(apart)
    copied = cells.astype(np.int64).swapaxes(0, 1), (apart - cells - mean).swapaxes(0, 1)
    kinds = whole.kinds.take(atoms[:, 0])
    return Folded(np.array(edges), inverse, widths, copies[0] + mean, kinds, periods.astype(np.int64), *copied)
