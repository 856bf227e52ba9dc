"""One structure as a dict of pymatgen, ASE, OPTIMADE or Genarris 2. Nothing that it names is imported."""

import ast
import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from latdist_cli.crystal.energies import energies_in, with_energy
from latdist_cli.crystal.objects import cartesian_structure, mixed_sites, structure_of, with_finite_sites
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.elements import is_element, species_of
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.reading.formats.objects.ase_stores import FIELDS, array_in, load_atoms
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain

NO_CELL = "a molecule, which has no cell"
IMPLICIT_ATOMS = "some atoms have no positions in the file, and were left out"
NUMPY_WORDS = re.compile(r"\b(?:np\.\w+|array)(?=\()|\b(nan|inf)\b(?=[],)}])")

Fields = dict[str, Any]


def of_ase_json(value: Fields) -> Structure:
    stated = value.get("info", {}) | value.get("key_value_pairs", {}) | energies_in(value)
    return load_atoms({key: array_in(value.get(key)) for key in FIELDS}, stated)


def of_pymatgen_json(value: Fields) -> Structure:
    from ase import Atoms

    if value.get("@class") == "Trajectory":
        raise InputError("a pymatgen Trajectory; save it with its write_Xdatcar, or as a list of structures")
    if "lattice" not in value:
        raise InputError(NO_CELL)
    lattice, sites = value["lattice"], value["sites"]
    cell = lattice.get("matrix") or [float(lattice[key]) for key in ("a", "b", "c", "alpha", "beta", "gamma")]
    fractions = np.array([site["abc"] for site in sites], float).reshape(len(sites), 3)
    structure = structure_of(Atoms(cell=cell, pbc=lattice.get("pbc", True)), [])
    mixtures: list[dict[str, float]] = [{} for _ in sites]
    for site, mixture in zip(sites, mixtures, strict=True):
        for species in site["species"]:  # an element may stand twice, with two charges
            element = species_of(plain(species["element"]))
            mixture[element] = mixture.get(element, 0) + float(species.get("occu", 1))
    structure.sites = mixed_sites(mixtures, fractions)
    return with_energy(structure, value.get("properties") or {})


def of_optimade(value: Fields) -> Structure:
    """A species' name is only a label. The standard has no energy, so a provider's own is kept as it is."""
    value = value.get("attributes", value)
    if value.get("lattice_vectors") is None:
        raise InputError("an OPTIMADE entry without lattice_vectors")
    edges = [[0.0] * 3 if edge == [None] * 3 else edge for edge in value["lattice_vectors"]]
    names = value.get("species_at_sites") or []
    positions = np.array(value["cartesian_site_positions"] if names else [], float).reshape(len(names), 3)
    structure = cartesian_structure(edges, positions, names, value.get("dimension_types") or [True] * 3)
    kinds = {
        kind["name"]: dict(zip(kind["chemical_symbols"], kind["concentration"], strict=True))
        for kind in value.get("species") or ()
    }
    chances = [1.0] * len(names)
    for assembly in value.get("assemblies") or ():
        for group, chance in zip(assembly["sites_in_groups"], assembly["group_probabilities"], strict=True):
            for site in group:
                chances[site] = chance
    mixtures = [
        {x if is_element(x) else f"?{name}": share * chance for x, share in kind.items() if x != "vacancy"}
        for name, chance in zip(names, chances, strict=True)
        for kind in [kinds[name] if kinds else {name: 1.0}]
    ]
    structure.sites = structure.sites and mixed_sites(mixtures, structure.sites.positions)
    if {"implicit_atoms", "site_attachments"}.intersection(value.get("structure_features") or ()):
        structure.warnings.append(IMPLICIT_ATOMS)
    return with_energy(structure, value, is_total=False)


def of_genarris(value: Fields) -> Structure:
    stated, atoms = value["properties"], value["geometry"]
    if "lattice_vector_a" not in stated:
        raise InputError(NO_CELL)
    edges = [stated[f"lattice_vector_{axis}"] for axis in "abc"]
    positions = np.array([atom[:3] for atom in atoms], float).reshape(len(atoms), 3)
    return with_energy(cartesian_structure(edges, positions, [species_of(atom[3]) for atom in atoms]), stated)


LOADERS: dict[str, Callable[[Fields], Structure]] = {
    "pymatgen": of_pymatgen_json,
    "ASE": of_ase_json,
    "OPTIMADE": of_optimade,
    "Genarris": of_genarris,
}


def library_of(value: Fields) -> str | None:
    """None if the dict is no structure itself."""
    kind = str(value.get("@class"))
    if "numbers" in value and "positions" in value:
        return "ASE"
    if kind == "Trajectory" or ("sites" in value and (isinstance(value.get("lattice"), dict) or "Molecule" in kind)):
        return "pymatgen"
    is_entry = value.get("type") == "structures" and "attributes" in value
    if is_entry or ("lattice_vectors" in value and isinstance(value.get("species_at_sites"), list)):
        return "OPTIMADE"
    is_named = "struct_id" in value and isinstance(value.get("properties"), dict)
    return "Genarris" if is_named and isinstance(value.get("geometry"), list) else None


def structure_of_dict(value: Fields) -> Structure:
    library = library_of(value)
    assert library is not None
    with parsing(f"as a structure of {library}"):
        structure = LOADERS[library](value)
    return with_finite_sites(structure)


def dict_in(field: str) -> Any:
    """As JSON, or as Python prints it."""
    with parsing("as a dict"):
        try:
            return json.loads(field)
        except ValueError:
            return ast.literal_eval(NUMPY_WORDS.sub(lambda word: "None" if word[1] else "", field))
