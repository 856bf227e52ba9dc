"""The atoms of a whole cell, from the sites and operators of a file."""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.merging import NOTICEABLE, SAME_SITE, merged, nearest_images, squares_of
from latdist_cli.crystal.structure import Sites, check_atom_count
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.parameters import Vector, volume_of
from latdist_cli.geometry.reduction import shortened
from latdist_cli.matching.cells import reciprocal
from latdist_cli.symmetry.declared import Symmetry

GRAMS_PER_CM3 = 1.66053906660  # of one dalton in a cubic ångström
OCCUPANCY_DIGITS = 3
SITE_STEPS = 1e5  # along an edge, in telling whether two rows state one site


@functools.lru_cache(maxsize=1024)
def atomic_mass(symbol: str) -> float:
    element = gemmi.Element(symbol)
    return element.weight if element.atomic_number and element.name == symbol else math.nan


@dataclass(frozen=True)
class Contents:
    """A reduced cell of the declared lattice. Kinds of atom index `species`, an element and occupancy each."""

    written: Floats  # the edges of the written cell, in those of this one
    basis: Sequence[Vector]
    positions: Floats
    kinds: NDArray[np.intp]
    species: list[tuple[str, float]]
    has_merged: bool  # sites that the file has apart

    @property
    def edges(self) -> Floats:
        """In fractions of the written cell."""
        return np.asarray(np.linalg.inv(self.written), float)

    @property
    def density(self) -> float:
        """In g/cm³; NaN if an element is unknown."""
        counts = zip(self.species, np.bincount(self.kinds).tolist(), strict=False)
        mass = math.fsum(atomic_mass(name) * share * count for (name, share), count in counts if count)
        return float(f"{GRAMS_PER_CM3 * mass / volume_of(self.basis):.6g}")


def total_shares(sites: Sites, occupancies: Floats, images: Floats) -> list[float]:
    """Rows of one element on one site, such as Fe2+ and Fe3+, get their sum. `images` are by operator, then by row.

    A row that only repeats another's type and occupancy at an equivalent position is that atom again, and adds nothing.
    """
    points = np.floor(images * SITE_STEPS + 0.4321) % SITE_STEPS  # no round coordinate lies on a step's edge
    orbits = list(zip(sites.elements, (points @ SITE_STEPS ** np.arange(3)).min(axis=0).tolist(), strict=True))
    rows = zip(orbits, sites.types or sites.elements, map(tuple, sites.positions.tolist()), strict=True)
    stated, totals = defaultdict[Any, float](float), defaultdict[Any, float](float)
    for row, occupancy in zip(rows, occupancies.tolist(), strict=True):
        stated[row] += occupancy
    for orbit, _, share in dict.fromkeys((*row[:2], round(x, OCCUPANCY_DIGITS + 3)) for row, x in stated.items()):
        totals[orbit] += share
    return [totals[orbit] for orbit in orbits]


@functools.lru_cache(maxsize=64)
def whole_species(elements: tuple[str, ...]) -> tuple[list[tuple[str, float]], NDArray[np.intp]]:
    """The structures of a search have few lists of elements between them."""
    numbers = {name: kind for kind, name in enumerate(dict.fromkeys(elements))}
    kinds = np.fromiter(map(numbers.get, elements), np.intp, len(elements))
    kinds.flags.writeable = False
    return [(name, 1.0) for name in numbers], kinds


def species_of(sites: Sites, occupancies: Floats, images: Floats) -> tuple[list[tuple[str, float]], NDArray[np.intp]]:
    """The species, and each row's kind."""
    if occupancies.min() >= 1:
        return whole_species(tuple(sites.elements))
    shares = np.minimum(total_shares(sites, occupancies, images), 1.0).round(OCCUPANCY_DIGITS).tolist()
    numbering: dict[tuple[str, float], int] = {}
    kinds = [numbering.setdefault(label, len(numbering)) for label in zip(sites.elements, shares, strict=True)]
    return list(numbering), np.array(kinds)


def fill_cell(sites: Sites, symmetry: Symmetry, written: Sequence[Vector]) -> Contents | None:
    """None if no site is occupied."""
    cosets = {operator.rotation: operator.shift for operator in reversed(symmetry.operators)}
    check_atom_count(len(sites.elements))
    edges = shortened(symmetry.translations.primitive_cell(written)[0])
    inverse, widths = reciprocal(edges)
    to_primitive, reach = np.rint(np.array(written) @ inverse), min(SAME_SITE, 0.05 * max(widths))
    positions, occupancies = sites.positions @ to_primitive, sites.occupancies

    if len(cosets) > 1:
        rotations = np.linalg.inv(to_primitive) @ np.array(list(cosets)).transpose(0, 2, 1) @ to_primitive
        shifts = (np.array(list(cosets.values()), dtype=float) @ to_primitive)[:, None]
        moves = nearest_images(positions @ rotations + shifts - positions)
        squares = squares_of(moves, np.array(edges))
        stays = squares < min(NOTICEABLE, reach) ** 2  # rounded coordinates move onto their special positions
        positions = positions + (moves * stays[:, :, None]).sum(axis=0) / np.maximum(stays.sum(axis=0), 1)[:, None]
        site_order = np.maximum((squares < reach**2).sum(axis=0), 1)
        positions = (positions @ rotations + shifts).reshape(-1, 3)
        occupancies = occupancies * site_order if sites.shelx_occupancies else occupancies
    species, kinds = species_of(sites, occupancies, positions.reshape(len(cosets), -1, 3))
    kinds = np.tile(kinds, len(cosets)) if len(cosets) > 1 else kinds
    if not all(occupied := [share > 0 for _, share in species]):
        if not any(occupied):
            return None
        positions, kinds = (column[np.array(occupied)[kinds]] for column in (positions, kinds))
    positions -= np.floor(positions)
    positions, kinds, has_merged = merged(positions, kinds, edges, widths, reach)
    check_atom_count(len(kinds))
    return Contents(to_primitive, edges, positions, kinds, species, has_merged)
