"""One cell and its atoms, in the arrays that the kernels read."""

import functools
import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.parameters import Vector, cross, dot, norm, volume_of
from latdist_cli.matching.records import CELL, ONE
from latdist_cli.symmetry.translations import PRIMITIVE, Rows

Atoms = NDArray[np.int32]
Counts = tuple[tuple[int, int], ...]  # each kind and its number of sites

FIRST_ATOM, SITES, COPIES, SIZE, CONTENTS = range(18, 23)  # columns of a cell's row
LATTICE, ROW_LENGTH = slice(23, 29), CELL.itemsize // 8


@functools.lru_cache(maxsize=4096)
def kind_of(element: str, share: float) -> int:
    """The letters of the element's symbol, and its occupancy in thousandths."""
    return int.from_bytes(element.ljust(2).encode()) * 1024 + round(1000 * share)


@functools.lru_cache(maxsize=4096)
def species_of(kind: int) -> tuple[str, float]:
    return (kind // 1024).to_bytes(2).decode().strip(), kind % 1024 / 1000


@functools.lru_cache(maxsize=64)
def counts_of(kinds: bytes) -> Counts:
    """The structures of a search have few lists of kinds between them."""
    return tuple(Counter(memoryview(kinds).cast("i")).items())


@functools.lru_cache(maxsize=4096)
def contents_of(counts: Counts) -> int:
    """A number that only cells with the same sites share. A float holds it exactly."""
    return int.from_bytes(hashlib.sha256(" ".join(f"{kind}:{n}" for kind, n in counts).encode()).digest()[:6])


def reciprocal(edges: Sequence[Vector]) -> tuple[Floats, Vector]:
    """The inverse of a basis, and the cell's widths between opposite faces. Plain floats are quicker here."""
    a, b, c = edges
    normals = cross(b, c), cross(c, a), cross(a, b)
    volume = dot(a, normals[0])
    x, y, z = (abs(volume) / norm(normal) for normal in normals)
    return np.array(normals).T / volume, (x, y, z)


def in_box(cells: Integers, rows: Rows) -> Integers:
    """Where each cell stands in `np.indices` of the diagonal of Hermite `rows`, once reduced by them."""
    (a, d, e), (_, b, f), (_, _, c) = rows
    first, x = np.divmod(cells[..., 0], a)
    second, y = np.divmod(cells[..., 1] - first * d, b)
    return np.asarray((x * b + y) * c + (cells[..., 2] - first * e - second * f) % c)


def box_of(rows: Rows) -> Integers:
    return np.indices([rows[axis][axis] for axis in range(3)]).reshape(3, -1).T


class Cell(NamedTuple):
    """A reduced cell and its sites, the rarest kind first.

    A folded cell stands for a larger one, whose atoms only nearly repeat. They repeat exactly along the rows of
    `periods`. Each site is at the mean of its copies, and the offsets of those follow the sites in `atoms`.
    """

    row: Floats
    atoms: Atoms

    @property
    def basis(self) -> Floats:
        return self.row[:9].reshape(3, 3)

    @property
    def periods(self) -> Rows:
        return tuple(map(tuple, self.row[9:18].astype(int).reshape(3, 3).tolist()))

    @property
    def sites(self) -> int:
        return int(self.row[SITES])

    @property
    def positions(self) -> Floats:
        """Of the sites, in fractions."""
        return np.asarray(self.atoms[: self.sites, :3] / ONE)

    @property
    def offsets(self) -> Floats:
        """Of the real atoms from their sites, in fractions. Only a folded cell has any."""
        return np.asarray(self.atoms[self.sites :, :3] / ONE)

    @property
    def kinds(self) -> Atoms:
        return self.atoms[: self.sites, 3]

    @property
    def counts(self) -> Counts:
        return counts_of(self.kinds.tobytes())

    def real_atoms(self, rows: Rows) -> Floats:
        """By site and then by `box_of(rows)`, in fractions of this cell. The rows are sums of the periods."""
        cells = box_of(rows)
        if len(self.atoms) == self.sites:
            return self.positions[:, None] + cells
        offsets = self.offsets.reshape(self.sites, -1, 3)
        return np.asarray(self.positions[:, None] + cells + offsets[:, in_box(cells, self.periods)])


def cell_of(
    edges: Sequence[Vector],
    positions: Floats,
    kinds: Integers | Atoms,
    periods: Rows = PRIMITIVE.rows,
    offsets: Floats | None = None,
) -> Cell:
    """The kinds are in order already, and the positions lie in the cell. Offsets are by site and `box_of(periods)`."""
    sites = len(kinds)
    if offsets is not None:
        positions = np.vstack([positions, offsets.reshape(-1, 3)])
    atoms = np.zeros((len(positions), 4), np.int32)
    atoms[:, :3], atoms[:sites, 3] = np.rint(positions * ONE), kinds
    (a, b, c), (u, v, w), contents = edges, periods, contents_of(counts_of(atoms[:sites, 3].tobytes()))
    numbers = 0, sites, u[0] * v[1] * w[2], math.cbrt(volume_of(edges)), contents
    return Cell(np.array([*a, *b, *c, *u, *v, *w, *numbers, 0, 0, 0, 0, 0, 0], float), atoms)


@functools.lru_cache(maxsize=64)
def order_of(listed: bytes) -> Integers:
    kinds = np.frombuffer(listed, np.int64)
    ascending = np.sort(kinds)
    counts = ascending.searchsorted(kinds, "right") - ascending.searchsorted(kinds)
    order = (counts << 32 | kinds).argsort(kind="stable")
    order.flags.writeable = False
    return order


def rarest_first(kinds: Integers) -> Integers:
    """The order in which `cell_of` wants atoms. Two cells with the same contents get the same order of kinds."""
    return order_of(kinds.astype(np.int64).tobytes())
