"""Structures from the objects of other libraries."""

import math
from typing import Any

import numpy as np

from latdist_cli.crystal.options import PLANES
from latdist_cli.crystal.structure import Declared, Sites, Structure
from latdist_cli.geometry.parameters import MAX_LENGTH, check_length
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number

ENERGY_KEYS = ("energy", "total_energy", "ref_energy", "dft_energy", "free_energy", "enthalpy")
VACUUM = 20.0  # Å


def structure_of(atoms: Any, elements: list[str]) -> Structure:
    basis, positions = np.array(atoms.cell), np.array(atoms.positions)
    if not (abs(basis) <= MAX_LENGTH).all() or not (abs(positions) <= 1e3 * MAX_LENGTH).all():
        raise InputError("the cell or a position is not a finite number within the limits")
    only_plane = None
    for plane, (first, second, across) in PLANES.items():
        normal = np.cross(basis[first], basis[second])
        if not basis[across].any() and normal.any():
            normal /= np.linalg.norm(normal)
            thickness = np.ptp(positions @ normal) if elements else 0
            basis[across], only_plane = normal * (2 * thickness + VACUUM), plane
    lengths = np.linalg.norm(basis, axis=1)
    for name, length in zip("abc", lengths, strict=True):
        check_length(name, length)
    if not abs(np.linalg.det(basis)) > 1e-12 * lengths.prod():
        raise InputError("impossible cell: its edges enclose no volume")
    sites = Sites(elements, positions @ np.linalg.inv(basis), occupancies_of(atoms)) if elements else None
    structure = Structure([(x, y, z) for x, y, z in basis.tolist()], Declared(centring="P"), sites)
    structure.only_plane = only_plane
    structure.open_axes = frozenset() if only_plane else frozenset(np.flatnonzero(~atoms.pbc).tolist())
    return structure


def occupancies_of(atoms: Any) -> Any:
    column = atoms.arrays.get("occupancy", atoms.arrays.get("occupancies"))
    usable = column is not None and column.ndim == 1 and column.dtype.kind in "fi" and np.isfinite(column).all()
    return column.astype(float) if usable else np.ones(len(atoms))


def structure_of_atoms(atoms: Any) -> Structure:
    """With any energy that is there already: no calculator is run."""
    structure = structure_of(atoms, atoms.get_chemical_symbols())
    stated = {str(key).lower(): value for key, value in (atoms.info | getattr(atoms.calc, "results", {})).items()}
    energy = next((number(str(stated[key])) for key in ENERGY_KEYS if key in stated), None)
    if energy is not None and math.isfinite(energy):
        structure.properties["energy"] = energy
        if len(atoms):
            structure.properties["energy_per_atom"] = energy / len(atoms)
    return structure
