"""The graph of a crystal's bonds: its connected pieces, and what tells one atom of a piece from another."""

import itertools
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.cells import reciprocal

Flags = NDArray[np.bool_]

ELEMENTS = [gemmi.Element(number) for number in range(119)]
RADII, IS_METAL = np.array([x.covalent_r for x in ELEMENTS]), np.array([x.is_metal for x in ELEMENTS])
SLACK = 0.4  # Å, beyond the covalent radii
ROUNDS = 6  # so many bonds away, a neighbour still changes an atom's colour


class Bonds(NamedTuple):
    """Each is listed from both ends. The second atom lies `cells` away."""

    first: Integers
    second: Integers
    cells: Integers
    lengths: Floats

    def among(self, atoms: Flags) -> "Bonds":
        kept = atoms[self.first] & atoms[self.second]
        return Bonds._make(column[kept] for column in self)


def images_near(basis: Floats, positions: Floats, reach: float) -> tuple[Integers, Integers]:
    """The points, and the cells to move them by, that come within reach of the cell that holds them all."""
    margins = reach / np.array(reciprocal(basis.tolist())[1])
    cells = np.array(list(itertools.product(*(range(-n, n + 1) for n in np.ceil(margins).astype(int).tolist()))))
    cell, point = np.nonzero((abs(positions + cells[:, None] - 0.5) <= 0.5 + margins).all(axis=2))
    return point, cells[cell]


def bonds_of(basis: Floats, positions: Floats, numbers: Integers) -> Bonds:
    radii = RADII[numbers]
    atoms, cells = images_near(basis, positions, reach := 2 * radii.max() + SLACK)
    images = KDTree((positions[atoms] + cells) @ basis, balanced_tree=False)
    near = KDTree(positions @ basis).sparse_distance_matrix(images, reach, output_type="ndarray")
    first, second, cells, lengths = near["i"], atoms[near["j"]], cells[near["j"]], near["v"]
    kept = (lengths < radii[first] + radii[second] + SLACK) & ((first != second) | cells.any(axis=1))
    return Bonds(first[kept], second[kept], cells[kept], lengths[kept])


def pieces_of(bonds: Bonds, count: int) -> tuple[Integers, Integers, Flags]:
    """For each atom: its piece, the cell in which it joins the rest of that, and whether the piece is endless."""
    first, second, steps, _ = bonds
    pieces = connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)))[1]
    cells, is_placed = np.zeros((count, 3), np.int64), np.zeros(count, bool)
    is_placed[np.unique(pieces, return_index=True)[1]] = True
    while len(onward := np.flatnonzero(is_placed[first] & ~is_placed[second])):
        cells[second[onward]], is_placed[second[onward]] = cells[first[onward]] + steps[onward], True
    return pieces, cells, np.isin(pieces, pieces[first[(cells[first] + steps != cells[second]).any(axis=1)]])


def colours_of(bonds: Bonds, numbers: Integers) -> Integers:
    """Equal for atoms that their bonds do not tell apart. Those to metals are too often borderline to count."""
    first, second, _, _ = bonds.among(~IS_METAL[numbers])
    colours = numbers.astype(np.uint64)
    for _ in range(ROUNDS + 1):
        colours = (colours ^ colours >> 29) * np.uint64(0x9E3779B97F4A7C15)
        colours ^= colours >> 32
        colours, own = 31 * colours, colours
        np.add.at(colours, first, own[second])
    return colours.view(np.int64)


def bonds_within(points: Floats, numbers: Integers) -> Integers:
    """The two ends of each, among atoms that do not repeat."""
    ends = KDTree(points).query_pairs(2 * RADII[numbers].max() + SLACK, output_type="ndarray")
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    return np.asarray(ends[lengths < RADII[numbers[ends]].sum(axis=1) + SLACK])
