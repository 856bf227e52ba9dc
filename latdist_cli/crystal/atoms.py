"""The atoms of a whole cell, from the sites and operators of a file."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import gemmi
import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.structure import Sites, check_atom_count
from latdist_cli.crystal.symmetry import Symmetry
from latdist_cli.crystal.translations import Translations
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.parameters import Vector, volume_of

SAME_SITE = 0.1  # Å; wide enough for a third written as 0.333
GRAMS_PER_CM3 = 1.66053906660  # of one dalton in a cubic ångström
OCCUPANCY_DIGITS = 3


@functools.lru_cache(maxsize=1024)
def atomic_mass(symbol: str) -> float:
    element = gemmi.Element(symbol)
    return element.weight if element.atomic_number and element.name == symbol else math.nan


@dataclass(frozen=True)
class Contents:
    """A primitive cell of the declared lattice. Atoms of one kind have the same element and occupancy."""

    declared: Translations
    basis: Floats
    positions: Floats
    kinds: NDArray[np.intp]
    mass: float

    @property
    def density(self) -> float:
        """In g/cm³; NaN if an element is unknown."""
        return float(f"{GRAMS_PER_CM3 * self.mass / volume_of(self.basis.tolist()):.6g}")


def nearest_images(differences: Floats) -> Floats:
    return differences - np.rint(differences)


def within(reach: float, differences: Floats, basis: Floats) -> NDArray[np.bool_]:
    vectors = nearest_images(differences) @ basis
    near: NDArray[np.bool_] = np.einsum("...i,...i", vectors, vectors) < reach**2
    return near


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


def pooled_occupancies(sites: Sites, occupancies: Floats) -> Floats:
    """Rows of one element at one position, such as Fe2+ and Fe3+, each get their sum."""
    if occupancies.min() >= 1:
        return np.ones_like(occupancies)
    places = list(zip(sites.elements, map(tuple, sites.positions.tolist()), strict=True))
    totals = dict.fromkeys(places, 0.0)
    for place, occupancy in zip(places, occupancies.tolist(), strict=True):
        totals[place] += occupancy
    return np.minimum([totals[place] for place in places], 1.0)


def fill_cell(sites: Sites, symmetry: Symmetry, written: Sequence[Vector]) -> Contents | None:
    """None if no site is occupied."""
    cosets = {operator.rotation: operator.shift for operator in reversed(symmetry.operators)}
    check_atom_count(len(sites.elements))
    edges = np.array(symmetry.translations.rows) / symmetry.translations.denominator
    to_primitive, basis = np.linalg.inv(edges), edges @ np.array(written)
    rotations = edges @ np.array(list(cosets)).transpose(0, 2, 1) @ to_primitive
    shifts = (np.array(list(cosets.values()), dtype=float) @ to_primitive)[:, None]
    reach = min(SAME_SITE, 0.05 / float(np.linalg.norm(np.linalg.inv(basis), axis=0).min()))

    positions, occupancies = sites.positions @ to_primitive, sites.occupancies
    if len(cosets) > 1:  # move rounded coordinates onto their special positions
        moves = nearest_images(positions @ rotations + shifts - positions)
        stays = within(reach, moves, basis)
        site_order = np.maximum(stays.sum(axis=0), 1)
        positions = positions + (moves * stays[:, :, None]).sum(axis=0) / site_order[:, None]
        occupancies = occupancies * site_order if sites.shelx_occupancies else occupancies
    occupancies = pooled_occupancies(sites, occupancies).round(OCCUPANCY_DIGITS)
    occupied = occupancies > 0
    if not occupied.any():
        return None

    numbering: dict[tuple[str, float], int] = {}
    labels = zip(sites.elements, occupancies.tolist(), strict=True)
    kinds = np.array([numbering.setdefault(label, len(numbering)) for label in labels])
    kinds = np.tile(kinds[occupied], len(cosets))
    positions = (positions[occupied] @ rotations + shifts).reshape(-1, 3)
    keep = first_of_each_site(positions, kinds, basis, reach)
    counts = Counter(kinds[keep].tolist())
    check_atom_count(counts.total())
    mass = math.fsum(atomic_mass(name) * share * counts[kind] for (name, share), kind in numbering.items() if share > 0)
    return Contents(symmetry.translations, basis, positions[keep] % 1, kinds[keep], mass)
