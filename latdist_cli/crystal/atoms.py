"""The atoms of a whole cell, from the sites and operators of a file."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.structure import Sites, check_atom_count
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.parameters import Vector, volume_of
from latdist_cli.geometry.reduction import shortened
from latdist_cli.matching.atom_grid import MOST_BINS, STRIDES
from latdist_cli.matching.folding import Folded, reciprocal, unfolded
from latdist_cli.symmetry.declared import Symmetry

SAME_SITE = 0.1  # Å; wide enough for a third written as 0.333
GRAMS_PER_CM3 = 1.66053906660  # of one dalton in a cubic ångström
OCCUPANCY_DIGITS = 3
SITE_STEPS = 1e5  # along an edge, in telling whether two rows state one site
STAGGERS = np.arange(4)[:, None, None] / 4


@functools.lru_cache(maxsize=1024)
def atomic_mass(symbol: str) -> float:
    element = gemmi.Element(symbol)
    return element.weight if element.atomic_number and element.name == symbol else math.nan


@dataclass(frozen=True)
class Contents:
    """A reduced cell of the declared lattice. Kinds of atom index `species`, an element and occupancy each."""

    written: Floats  # the edges of the written cell, in those of this one
    atoms: Folded
    species: list[tuple[str, float]]

    @property
    def edges(self) -> Floats:
        """In fractions of the written cell."""
        return np.asarray(np.linalg.inv(self.written), float)

    @property
    def density(self) -> float:
        """In g/cm³; NaN if an element is unknown."""
        counts = zip(self.species, np.bincount(self.atoms.kinds).tolist(), strict=False)
        mass = math.fsum(atomic_mass(name) * share * count for (name, share), count in counts if count)
        return float(f"{GRAMS_PER_CM3 * mass / volume_of(self.atoms.basis.tolist()):.6g}")


def nearest_images(differences: Floats) -> Floats:
    return differences - np.rint(differences)


def within(reach: float, differences: Floats, basis: Floats) -> NDArray[np.bool_]:
    vectors = nearest_images(differences) @ basis
    near: NDArray[np.bool_] = np.einsum("...i,...i", vectors, vectors) < reach**2
    return near


def may_coincide(positions: Floats, kinds: NDArray[np.intp], windows: Sequence[float]) -> bool:
    """Two near atoms share a bin in one of four staggered grids, as each axis parts them in one at most."""
    bins = np.array([[min(max(int(0.24 / window), 1), MOST_BINS)] for window in windows], float)
    places = np.floor(np.ascontiguousarray(positions.T) * bins + STAGGERS)
    places *= places < bins
    keys = STRIDES @ places + kinds * float(MOST_BINS**3)
    keys.sort()
    return bool((keys[:, 1:] == keys[:, :-1]).any())


def first_of_each_site(positions: Floats, kinds: NDArray[np.intp], basis: Floats, reach: float) -> NDArray[np.bool_]:
    """Marks one of each set of like atoms that coincide. Sorted along an axis, only near neighbours can."""
    windows = reach * np.linalg.norm(np.linalg.inv(basis), axis=0)
    # The axis that spreads the atoms most: across a layer they all have one height.
    axis = max(range(3), key=lambda i: len(set((positions[:, i] % 1 // windows[i]).tolist())))
    along = positions[:, axis] % 1
    wrapped = np.flatnonzero(along <= windows[axis])
    atoms = np.concatenate([np.arange(len(along)), wrapped])
    keys = np.concatenate([along, along[wrapped] + 1]) + 3 * kinds[atoms]
    order = keys.argsort(kind="stable")
    atoms, keys = atoms[order], np.append(keys[order], np.inf)
    keep = np.ones(len(along), dtype=bool)
    open_places = np.flatnonzero(order < len(along))
    for step in itertools.count(1):
        open_places = open_places[keys[open_places + step] - keys[open_places] <= windows[axis]]
        if not open_places.size:
            break
        repeated = within(reach, positions[atoms[open_places + step]] - positions[atoms[open_places]], basis)
        keep[atoms[open_places[repeated]]] = False
        open_places = open_places[~repeated]
    return keep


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


def species_of(sites: Sites, occupancies: Floats, images: Floats) -> tuple[list[tuple[str, float]], NDArray[np.intp]]:
    """The species, and each row's kind."""
    if occupancies.min() >= 1:
        elements = {name: kind for kind, name in enumerate(dict.fromkeys(sites.elements))}
        return [(name, 1.0) for name in elements], np.fromiter(
            map(elements.get, sites.elements), np.intp, len(sites.elements)
        )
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
        stays = within(reach, moves, np.array(edges))  # rounded coordinates move onto their special positions
        site_order = np.maximum(stays.sum(axis=0), 1)
        positions = positions + (moves * stays[:, :, None]).sum(axis=0) / site_order[:, None]
        positions = (positions @ rotations + shifts).reshape(-1, 3)
        occupancies = occupancies * site_order if sites.shelx_occupancies else occupancies
    species, kinds = species_of(sites, occupancies, positions.reshape(len(cosets), -1, 3))
    kinds = np.tile(kinds, len(cosets)) if len(cosets) > 1 else kinds
    if not all(occupied := [share > 0 for _, share in species]):
        if not any(occupied):
            return None
        positions, kinds = (column[np.array(occupied)[kinds]] for column in (positions, kinds))
    positions -= np.floor(positions)
    if may_coincide(positions, kinds, [reach / width for width in widths]):
        keep = first_of_each_site(positions, kinds, np.array(edges), reach)
        positions, kinds = positions[keep], kinds[keep]
    check_atom_count(len(kinds))
    return Contents(to_primitive, unfolded(edges, positions, kinds), species)
