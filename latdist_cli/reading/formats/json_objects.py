"""The structures of pymatgen and ASE, wherever they stand in a JSON file. Nothing that it names is imported."""

import functools
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from latdist_cli.crystal.objects import mixed_sites, structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.ase_stores import FIELDS, load_atoms, results_in
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.elements import species_of
from latdist_cli.reading.formats.through_ase import parsing
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, plain

ID_KEYS = ("material_id", "entry_id")
ENERGIES = ("energy", "energy_per_atom")
SPACE = re.compile(r"\s*")


class Held(NamedTuple):
    """A structure, the keys that lead to it, and the record whose "structure" it is, if any."""

    keys: tuple[str, ...]
    value: dict[str, Any]
    record: dict[str, Any]


def documents_in(text: str) -> Iterator[Any]:
    """One, or several in a row, as in JSON Lines."""
    decoder, end = json.JSONDecoder(), 0
    while (space := SPACE.match(text, end)) and space.end() < len(text):
        try:
            document, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}; is it cut short?") from None
        yield document


def is_structure(value: dict[str, Any]) -> bool:
    is_pymatgens = "sites" in value and (
        isinstance(value.get("lattice"), dict) or "Molecule" in str(value.get("@class"))
    )
    return is_pymatgens or value.get("@class") == "Trajectory" or ("numbers" in value and "positions" in value)


def structures_in(value: Any, keys: tuple[str, ...], record: dict[str, Any]) -> Iterator[Held]:
    if isinstance(value, dict) and is_structure(value):
        yield Held(keys, value, record)
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value, start=1):
        if isinstance(inner, str) and inner.startswith("{") and '"sites"' in inner:  # as a table's field holds one
            inner = json.loads(inner)
        if isinstance(inner, dict | list):
            yield from structures_in(inner, (*keys, str(key)), value if key in ("structure", "atoms") else {})


def names_of(found: list[Held]) -> list[str]:
    """The records' own IDs if all have one, or else the keys that tell the structures apart."""
    for key in ID_KEYS:
        if all(isinstance(held.record.get(key), str | int) and held.record[key] != "" for held in found):
            return [str(held.record[key]) for held in found]
    if len({len(held.keys) for held in found}) > 1:
        return ["/".join(held.keys[1:]) or held.keys[0] for held in found]
    varies = [len(set(column)) > 1 for column in zip(*(held.keys for held in found), strict=True)]
    return ["/".join(itertools.compress(held.keys, varies)) or held.keys[-1] for held in found]


def array_of(value: Any) -> Any:
    if isinstance(value, dict) and "array" in value:  # a Cell
        value = value["array"]
    if isinstance(value, dict) and "__ndarray__" in value:
        shape, _, flat = value["__ndarray__"]
        return np.reshape(flat, shape)
    return value


def of_ase_json(value: dict[str, Any]) -> Structure:
    stated = value.get("info", {}) | value.get("key_value_pairs", {}) | results_in(value)
    return load_atoms({key: array_of(value.get(key)) for key in FIELDS}, stated)


def of_pymatgen_json(value: dict[str, Any]) -> Structure:
    from ase import Atoms

    if value.get("@class") == "Trajectory":
        raise InputError("a pymatgen Trajectory; save it with its write_Xdatcar, or as a list of structures")
    if "lattice" not in value:
        raise InputError("a molecule, which has no cell")
    lattice, sites = value["lattice"], value["sites"]
    cell = lattice.get("matrix") or [float(lattice[key]) for key in ("a", "b", "c", "alpha", "beta", "gamma")]
    fractions = np.array([site["abc"] for site in sites], float).reshape(len(sites), 3)
    structure = structure_of(Atoms(cell=cell, pbc=lattice.get("pbc", True)), [])
    mixtures: list[dict[str, float]] = [{} for _ in sites]
    for site, mixture in zip(sites, mixtures, strict=True):
        for species in site["species"]:  # an element may stand twice, with two charges
            element = species_of(plain(species["element"]))
            mixture[element] = mixture.get(element, 0) + float(species.get("occu", 1))
    structure.sites = found = mixed_sites(mixtures, fractions)
    if found and not (np.isfinite(found.positions).all() and np.isfinite(found.occupancies).all()):
        raise InputError("a position or an occupancy is not a finite number")
    if (energy := number(str((value.get("properties") or {}).get("energy")))) is not None:
        structure.properties["energy"], structure.energy_is_total = energy, True
    return structure


def load_held(value: dict[str, Any], energies: dict[str, float], is_entry: bool) -> Structure:
    is_ases = "numbers" in value
    with parsing(f"as a structure of {'ASE' if is_ases else 'pymatgen'}"):
        structure = of_ase_json(value) if is_ases else of_pymatgen_json(value)
    if energies and (is_entry or not structure.properties):
        structure.properties = dict(energies)
        structure.energy_is_total = is_entry  # any other record may mean the energy of an atom or a molecule
    return structure


def read_json(text: str) -> Iterator[Block]:
    with parsing("JSON"):
        found = list(structures_in(list(documents_in(text)), (), {}))
    if not found:
        raise NoStructures("JSON that holds no structure of pymatgen or ASE; save its cells as CSV")
    for name, (_, value, record) in zip(names_of(found), found, strict=True):
        energies = {key: x for key in ENERGIES if (x := number(str(record.get(key)))) is not None}
        load = functools.partial(load_held, value, energies, str(record.get("@class")).endswith("Entry"))
        yield Block(name, f"structure {name}" if len(found) > 1 else "", len(text) // len(found), load)
