"""The translations of a lattice, in exact fractions of a cell's edges."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from latdist_cli.geometry.lattice import CENTRED_CELLS
from latdist_cli.geometry.parameters import PLANES, Vector, plus
from latdist_cli.symmetry.operators import UNROTATED, Operator, Rotation, Shift

Rows = tuple[tuple[int, ...], ...]


def hermite_basis(generators: Iterable[Sequence[int]], axes: Sequence[int] = (0, 1, 2)) -> Rows:
    """Hermite's normal form: a basis of the same lattice, in which each row is zero on the axes before its own."""
    rest = [list(row) for row in generators]
    basis: list[list[int]] = []
    for axis in axes:
        pivot = [0, 0, 0]
        for i, row in enumerate(rest):
            while row[axis]:  # Euclid's algorithm, on whole rows
                times = pivot[axis] // row[axis]
                pivot, row = row, [p - times * r for p, r in zip(pivot, row, strict=True)]
            rest[i] = row
        pivot = pivot if pivot[axis] > 0 else [-p for p in pivot]
        basis = [[r - row[axis] // pivot[axis] * p for r, p in zip(row, pivot, strict=True)] for row in basis]
        basis.append(pivot)
    return tuple(map(tuple, basis))


@dataclass(frozen=True)
class Translations:
    """A lattice that holds the cell's own edges. `rows` over `denominator` is its one Hermite basis."""

    rows: Rows
    denominator: int

    @property
    def points(self) -> int:
        """The lattice points in the cell."""
        return self.denominator**3 // math.prod(self.rows[i][i] for i in range(3))

    @property
    def shifts(self) -> list[Shift]:
        return [tuple(Fraction(x, self.denominator) for x in row) for row in self.rows]

    def with_shifts(self, numerators: Iterable[Sequence[int]], denominator: int) -> "Translations":
        """All sums of these translations and those shifts."""
        common = math.lcm(self.denominator, denominator)
        scaled = ((self.rows, common // self.denominator), (numerators, common // denominator))
        rows = hermite_basis([factor * x for x in row] for rows, factor in scaled for row in rows)
        divisor = math.gcd(*(x for row in rows for x in row))
        return Translations(tuple(tuple(x // divisor for x in row) for row in rows), common // divisor)

    def is_kept_by(self, rotations: frozenset[Rotation]) -> bool:
        edges = np.array(self.rows, dtype=float)
        turned = edges @ np.array(list(rotations)).transpose(0, 2, 1) @ np.linalg.inv(edges)
        return bool(abs(turned - np.rint(turned)).max() < 1e-6)

    def includes(self, other: "Translations") -> bool:
        return other.points == 1 or self.with_shifts(other.rows, other.denominator) == self

    def primitive_cell(self, basis: Sequence[Vector], plane: str | None = None) -> tuple[list[Vector], int]:
        """The edges of a primitive cell, and the lattice points in the written cell or in the face `plane` of it."""
        axes = PLANES[plane][:2] if plane else (0, 1, 2)
        if self.denominator == 1:
            return [basis[axis] for axis in axes], 1
        rows = hermite_basis(self.rows, (PLANES[plane][2], *axes))[1:] if plane else self.rows
        edges = []
        for row in rows:
            edge = (0.0, 0.0, 0.0)
            for axis in axes:
                edge = plus(edge, row[axis] / self.denominator, basis[axis])
            edges.append(edge)
        return edges, math.prod(self.denominator // row[axis] for row, axis in zip(rows, axes, strict=True))


PRIMITIVE = Translations(((1, 0, 0), (0, 1, 0), (0, 0, 1)), 1)


@functools.lru_cache(maxsize=1024)
def generated_by(ratios: tuple[tuple[int, int], ...]) -> Translations:
    """All sums of the cell's edges and some shifts, whose fractions come as pairs: a Fraction is slow to hash."""
    denominator = math.lcm(*(under for _, under in ratios))
    numerators = [over * denominator // under for over, under in ratios]
    return PRIMITIVE.with_shifts([numerators[k : k + 3] for k in range(0, len(ratios), 3)], denominator)


def pure_translations(operators: Sequence[Operator]) -> Translations:
    shifts = [shift for rotation, shift in operators if rotation == UNROTATED]
    return generated_by(tuple(x.as_integer_ratio() for shift in shifts for x in shift))


@functools.cache
def centred(letter: str) -> Translations:
    return generated_by(tuple((round(6 * x), 6) for row in CENTRED_CELLS[letter] for x in row))
