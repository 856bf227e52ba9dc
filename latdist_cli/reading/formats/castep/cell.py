"""CASTEP's .cell files."""

import dataclasses
import functools
import io
import re
from collections.abc import Iterator

import numpy as np
from ase.data import chemical_symbols

from latdist_cli.crystal.objects import structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.parameters import basis_of
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.elements import species_of
from latdist_cli.reading.formats.through_ase import parsing, three_numbers
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted, required_number

START = re.compile(r"(?im)%block[ \t]+(lattice_(?:cart|abc)|positions_(?:frac|abs))[ \t]*$")
END = re.compile(r"(?i)%(end)?[ \t]*block")
MIXTURE = re.compile(r"(?i)mixture[\s=:(]*\d+[\s,]+([^\s)]+)")
UNITS = {"a0": "bohr", "angstrom": "ang", **{unit: unit for unit in ("ang", "bohr", "nm", "pm", "cm", "m")}}

Section = tuple[str, list[str]]


def sections_in(text: str) -> Iterator[Section]:
    text = re.sub(r"[#!;].*", "", text)
    for start in START.finditer(text):
        end = END.search(text, start.end())
        if not (end and end[1]):
            raise InputError(f"%BLOCK {start[1]} has no %ENDBLOCK, so the file may be cut short")
        lines = text[start.end() : end.start()].split("\n")
        yield start[1].lower(), [line.strip() for line in lines if line.strip()]


def unit_and_rows(lines: list[str]) -> tuple[list[str], list[str]]:
    """ASE takes a unit that it does not know for ångströms."""
    if not lines or len(lines[0].split()) > 1:
        return [], lines
    if lines[0].lower() not in UNITS:
        raise InputError(f"unknown unit of length {quoted(lines[0])}")
    return [UNITS[lines[0].lower()]], lines[1:]


def element_in(label: str) -> str:
    """Of Fe, Fe:2 or 26."""
    name = label.partition(":")[0]
    return str(chemical_symbols[int(name)]) if re.fullmatch(r"[1-9]\d?|10\d", name) else species_of(name)


def load_cell(lattice: Section, positions: Section) -> Structure:
    (cell_unit, edges), (atom_unit, atoms) = unit_and_rows(lattice[1]), unit_and_rows(positions[1])
    if len(edges) != (count := 3 if lattice[0] == "lattice_cart" else 2):
        raise InputError(f"%BLOCK {lattice[0].upper()} needs {count} lines of numbers, not {len(edges)}")
    if not atoms:
        raise InputError(f"%BLOCK {positions[0].upper()} is empty")
    edges = [three_numbers(line.split(), line) for line in edges]
    if count == 2 and not cell_unit:
        basis_of([float(word) for line in edges for word in line.split()])  # which names an impossible parameter
    rows = [f"H {three_numbers(line.split()[1:], line)}" for line in atoms]
    sections = {lattice[0]: cell_unit + edges, positions[0]: atom_unit * (positions[0] == "positions_abs") + rows}
    text = "".join("\n".join([f"%block {name}", *lines, f"%endblock {name}\n"]) for name, lines in sections.items())
    with parsing("CASTEP cell"):
        from ase.io.castep import read_castep_cell

        # With any less tolerance, ASE runs CASTEP to learn its keywords, and writes them to a file.
        parsed = read_castep_cell(io.StringIO(text), calculator_args={"keyword_tolerance": 3})
    structure = structure_of(parsed, [element_in(line.split()[0]) for line in atoms])
    shares = [required_number("a MIXTURE's weight", x[1]) if (x := MIXTURE.search(line)) else 1.0 for line in atoms]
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
