"""The atoms of a whole cell: their mass, and the translations that only they show."""

import functools
import itertools
import math
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import gemmi
import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.parameters import Vector, volume_of
from latdist_cli.reading.operators import Rotation
from latdist_cli.reading.structure import Sites, check_atom_count
from latdist_cli.reading.symmetry import Symmetry
from latdist_cli.reading.translations import Translations, generated_by

Floats = NDArray[np.float64]

SAME_SITE = 0.1  # Å; wide enough for a third written as 0.333
GRAMS_PER_CM3 = 1.66053906660  # of one dalton in a cubic ångström
OCCUPANCY_DIGITS = 3
PROBES = 4
MAX_PROBED_ATOMS = 500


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
    axis = windows.argmin()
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


def may_repeat(contents: Contents, symprec: float) -> bool:
    """A quick test that most primitive cells fail, which spares them spglib's search."""
    counts = np.bincount(contents.kinds)
    if np.gcd.reduce(counts) == 1:
        return False
    rarest = contents.positions[contents.kinds == np.where(counts, counts, counts.max() + 1).argmin()]
    if len(rarest) > MAX_PROBED_ATOMS:
        return True
    shifts = rarest[1:] - rarest[0]
    for probe in rarest[1 :: max(1, len(rarest) // PROBES)]:
        # spglib's shift may be a mean over atoms, so allow several times its tolerance.
        shifts = shifts[within(4 * symprec, (probe + shifts)[:, None] - rarest, contents.basis).any(axis=1)]
    return len(shifts) > 0


def spglib_primitive_basis(contents: Contents, symprec: float) -> Floats | None:
    os.environ.setdefault("SPGLIB_WARNING", "OFF")  # its C code writes to standard error
    import spglib

    cell = (contents.basis.tolist(), contents.positions.tolist(), contents.kinds.tolist())
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        try:
            found = spglib.standardize_cell(cell, to_primitive=True, no_idealize=True, symprec=symprec)
        except spglib.SpglibError:
            return None
    return None if found is None else np.array(found[0])


def translations_of(contents: Contents, symprec: float) -> Translations | None:
    """Every translation of the crystal, as exact fractions of the written cell; None if spglib fails."""
    if not may_repeat(contents, symprec):
        return contents.declared
    primitive = spglib_primitive_basis(contents, symprec)
    if primitive is None:
        return None
    multiples = contents.basis @ np.linalg.inv(primitive)
    points = abs(round(np.linalg.det(np.rint(multiples))))
    if not points or abs(nearest_images(multiples)).max() > 0.05:
        return None
    rows = np.rint(points * np.linalg.inv(np.rint(multiples))).astype(int) @ np.array(contents.declared.rows)
    return generated_by(
        [tuple(Fraction(x, points * contents.declared.denominator) for x in row) for row in rows.tolist()]
    )


def is_invariant(translations: Translations, rotations: frozenset[Rotation]) -> bool:
    edges = np.array(translations.rows, dtype=float)
    turned = edges @ np.array(list(rotations)).transpose(0, 2, 1) @ np.linalg.inv(edges)
    return bool(abs(nearest_images(turned)).max() < 1e-6)
