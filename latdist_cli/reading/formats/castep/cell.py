"""CASTEP's .cell files."""

import dataclasses
import functools
import re
from collections.abc import Iterator

import numpy as np

from latdist_cli.crystal.objects import cartesian_structure
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.parameters import basis_of
from latdist_cli.reading.formats.arithmetic import times, value_of, vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.elements import SYMBOLS, species_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

START = re.compile(r"(?im)%block[ \t]+(lattice_(?:cart|abc)|positions_(?:frac|abs))[ \t]*$")
END = re.compile(r"(?i)%(end)?[ \t]*block")
MIXTURE = re.compile(r"(?i)mixture[\s=:(]*\d+[\s,]+([^\s)]+)")
BOHR = 0.5291772108  # in Å, by CODATA 2002
LENGTHS = {"ang": 1, "angstrom": 1, "a": 1, "bohr": BOHR, "a0": BOHR, "nm": 10, "pm": 0.01, "cm": 1e8, "m": 1e10}

Section = tuple[str, list[str]]


def sections_in(text: str) -> Iterator[Section]:
    text = re.sub(r"[#!;].*", "", text)
    for start in START.finditer(text):
        end = END.search(text, start.end())
        if not (end and end[1]):
            raise InputError(f"%BLOCK {start[1]} has no %ENDBLOCK, so the file may be cut short")
        lines = text[start.end() : end.start()].split("\n")
        yield start[1].lower(), [line.strip() for line in lines if line.strip()]


def in_units(unit: str, units: dict[str, float], what: str) -> float:
    if unit.lower() not in units:
        raise InputError(f"unknown unit of {what} {quoted(unit)}")
    return units[unit.lower()]


def unit_and_rows(lines: list[str]) -> tuple[float, list[str]]:
    if not lines or len(lines[0].split()) > 1:
        return 1, lines
    return in_units(lines[0], LENGTHS, "length"), lines[1:]


def element_in(label: str) -> str:
    """Of Fe, Fe:2 or 26."""
    name = label.partition(":")[0]
    return SYMBOLS.get(number(name) or 0) or species_of(name)


def load_cell(lattice: Section, positions: Section) -> Structure:
    (cell_unit, edges), (atom_unit, atoms) = unit_and_rows(lattice[1]), unit_and_rows(positions[1])
    if len(edges) != (count := 3 if lattice[0] == "lattice_cart" else 2):
        raise InputError(f"%BLOCK {lattice[0].upper()} needs {count} lines of numbers, not {len(edges)}")
    if not atoms:
        raise InputError(f"%BLOCK {positions[0].upper()} is empty")
    cell = vectors_in(edges)
    if count == 2:
        cell = np.array(basis_of([cell_unit * length for length in cell[0].tolist()] + cell[1].tolist()))
    else:
        cell = times(cell, cell_unit * np.eye(3))
    places = times(vectors_in(atoms, 1), cell if positions[0] == "positions_frac" else atom_unit * np.eye(3))
    structure = cartesian_structure(cell, places, [element_in(line.split()[0]) for line in atoms])
    shares = [value_of("a MIXTURE's weight", x[1]) if (x := MIXTURE.search(line)) else 1.0 for line in atoms]
    assert structure.sites is not None
    structure.sites = dataclasses.replace(structure.sites, occupancies=np.array(shares))
    return structure


def read_castep(text: str) -> Iterator[Block]:
    """One, or many in a row."""
    sections = list(sections_in(text))
    lattices = [section for section in sections if section[0].startswith("lattice")]
    positions = [section for section in sections if section[0].startswith("positions")]
    if not lattices:
        raise InputError("no cell: a CASTEP file needs %BLOCK LATTICE_CART or LATTICE_ABC")
    if not positions:
        raise InputError("no %BLOCK POSITIONS_FRAC or POSITIONS_ABS, so the file may be cut short")
    if len(lattices) != len(positions):
        raise InputError(f"{len(lattices)} LATTICE blocks and {len(positions)} POSITIONS blocks do not pair up")
    for count, pair in enumerate(zip(lattices, positions, strict=True), start=1):
        where = f"structure {count}" if len(lattices) > 1 else ""
        yield Block(str(count), where, len(text) // len(lattices), functools.partial(load_cell, *pair))
