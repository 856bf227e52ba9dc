"""Structures from the objects of other libraries."""

import dataclasses
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import gemmi
import numpy as np
from numpy.typing import ArrayLike

from latdist_cli.crystal.energies import with_energy
from latdist_cli.crystal.structure import Sites, Structure
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.parameters import MAX_LENGTH, PLANES, basis_of, check_length
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.declared import Declared
from latdist_cli.symmetry.operators import parse_operator

VACUUM = 20.0  # Å
AS_WRITTEN = Declared(centring="P")


def with_third_edge(basis: Floats, positions: Floats) -> tuple[Floats, str | None]:
    """An edge of zero gets a stand-in, and the other two name the plane."""
    basis = basis.copy()
    for plane, (first, second, across) in PLANES.items():
        if not basis[across].any() and (normal := np.cross(basis[first], basis[second])).any():
            normal /= np.linalg.norm(normal)
            thickness = np.ptp(positions @ normal) if len(positions) else 0
            basis[across] = normal * (2 * thickness + VACUUM)
            return basis, plane
    return basis, None


def cartesian_structure(
    edges: ArrayLike, positions: Floats, elements: list[str], periodic: Iterable[bool] = (True, True, True)
) -> Structure:
    """An edge of zero makes it a plane lattice. The cell is checked in plain Python, which is quicker at this size."""
    basis, only_plane = np.asarray(edges, dtype=float), None
    rows = basis.tolist()
    is_in_range = all(map(MAX_LENGTH.__ge__, map(abs, itertools.chain(*rows))))
    if not is_in_range or not abs(positions).max(initial=0) <= 1e3 * MAX_LENGTH:
        raise InputError("the cell or a position is not a finite number within the limits")
    if not all(map(any, rows)):
        basis, only_plane = with_third_edge(basis, positions)
        rows = basis.tolist()
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = a, b, c = list(map(tuple, rows))
    lengths = math.hypot(*a), math.hypot(*b), math.hypot(*c)
    for name, length in zip("abc", lengths, strict=True):
        check_length(name, length)
    volume = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    if not abs(volume) > 1e-12 * math.prod(lengths):
        raise InputError("impossible cell: its edges enclose no volume")
    sites = Sites(elements, positions @ np.linalg.inv(basis), np.ones(len(elements))) if elements else None
    open_axes = frozenset([axis for axis, repeats in enumerate(periodic) if not (repeats or only_plane)])
    return Structure([a, b, c], AS_WRITTEN, sites, only_plane=only_plane, open_axes=open_axes)


def structure_of(atoms: Any, elements: list[str]) -> Structure:
    structure = cartesian_structure(np.array(atoms.cell), np.array(atoms.positions), elements, atoms.pbc)
    if structure.sites:
        structure.sites = dataclasses.replace(structure.sites, occupancies=occupancies_of(atoms))
    return structure


def occupancies_of(atoms: Any) -> Any:
    column = atoms.arrays.get("occupancy", atoms.arrays.get("occupancies"))
    usable = column is not None and column.ndim == 1 and column.dtype.kind in "fi" and np.isfinite(column).all()
    return column.astype(float) if usable else np.ones(len(atoms))


def results_for(atoms: Any) -> Any:
    """No calculator is run. One that is shared has the results of its last atoms; stored ones outlast a wrap."""
    results = getattr(atoms.calc, "results", {})
    changes = set(atoms.calc.check_state(atoms)) if results and hasattr(atoms.calc, "check_state") else set()
    if type(atoms.calc).__name__.startswith("SinglePoint"):
        changes &= {"numbers"}
    return {} if changes else results


def mixed_sites(mixtures: Iterable[Mapping[str, float]], positions: Any) -> Sites | None:
    """From each position's elements and their shares."""
    rows = [(name, k, share) for k, mixture in enumerate(mixtures) for name, share in mixture.items()]
    if not rows:
        return None
    elements, places, shares = zip(*rows, strict=True)
    return Sites(elements, np.array(positions, dtype=float)[list(places)], np.array(shares, dtype=float))


def disordered(sites: Sites, mixtures: Mapping[Any, Mapping[str, float]], kinds: Iterable[Any]) -> Sites | None:
    """As ASE keeps a CIF's disorder: the mixture of each kind of site, and the kind of each atom.

    The record outlasts edits. An atom that it does not name is new, and a kind with several of its elements is ordered.
    """
    own = list(zip(kinds, sites.elements, strict=True))
    recorded = {(kind, name): mixtures.get(str(kind)) or mixtures.get(kind) or {} for kind, name in own}
    named = Counter(kind for (kind, name), mixture in recorded.items() if name in mixture)
    shared = [recorded[k, name] if name in recorded[k, name] and named[k] == 1 else {name: 1.0} for k, name in own]
    return mixed_sites(shared, sites.positions)


def of_ase(atoms: Any) -> Structure:
    if atoms.cell.rank < 2:
        raise InputError("the atoms have no cell")
    structure = structure_of(atoms, atoms.get_chemical_symbols())
    mixtures, kinds = atoms.info.get("occupancy"), atoms.arrays.get("spacegroup_kinds", atoms.arrays.get("tags"))
    if structure.sites and isinstance(mixtures, Mapping) and kinds is not None:
        structure.sites = disordered(structure.sites, mixtures, kinds)
    return with_energy(structure, atoms.info | results_for(atoms))


def shares_of(composition: Any) -> dict[str, float]:
    """pymatgen's symbol for deuterium is H, but its name is D, as in a file."""
    shares: dict[str, float] = {}
    for species, share in composition.items():
        name = "D" if getattr(species, "name", "") == "D" else species.symbol
        shares[name] = shares.get(name, 0) + share
    return shares


def of_pymatgen(crystal: Any) -> Structure:
    mixtures = [shares_of(site.species) for site in crystal]
    edges = [(x, y, z) for x, y, z in crystal.lattice.matrix.tolist()]
    structure = Structure(edges, AS_WRITTEN, mixed_sites(mixtures, crystal.frac_coords))
    structure.open_axes = frozenset(axis for axis in range(3) if not crystal.lattice.pbc[axis])
    return with_energy(structure, getattr(crystal, "properties", {}))


def of_gemmi(small: gemmi.SmallStructure) -> Structure:
    if not small.cell.is_crystal():
        raise InputError("the structure has no cell")
    group = small.spacegroup  # gemmi's own reading of the statements, or what was set by hand
    stated = small.symops or small.spacegroup_hall or small.spacegroup_hm
    declared = Declared(
        tuple(map(parse_operator, small.symops)),
        hall=small.spacegroup_hall if stated or not group else group.hall,
        name=small.spacegroup_hm,
        number=str(small.spacegroup_number or ""),
    )
    names = [x.element.name if x.element.atomic_number else f"?{x.type_symbol or x.label}" for x in small.sites]
    mixtures = [{name: site.occ} for name, site in zip(names, small.sites, strict=True)]
    sites = mixed_sites(mixtures, [site.fract.tolist() for site in small.sites])
    sites = sites and dataclasses.replace(sites, types=[site.type_symbol for site in small.sites])
    return Structure(basis_of(small.cell.parameters), declared, sites)


CONVERTERS = (
    ("ase", "Atoms", of_ase),
    ("pymatgen.core.structure", "IStructure", of_pymatgen),
    ("gemmi", "SmallStructure", of_gemmi),
)


def converter_of(thing: object) -> Callable[[Any], Structure] | None:
    """Imports nothing: whoever holds such an object has imported its library."""
    for module, name, convert in CONVERTERS:
        if isinstance(thing, getattr(sys.modules.get(module), name, ())):
            return convert
    return None


def with_finite_sites(structure: Structure) -> Structure:
    if (sites := structure.sites) and not (np.isfinite(sites.positions).all() and np.isfinite(sites.occupancies).all()):
        raise InputError("a position or an occupancy is not a finite number")
    return structure


def structure_of_object(thing: object) -> Structure:
    convert = converter_of(thing)
    assert convert is not None
    return with_finite_sites(convert(thing))
