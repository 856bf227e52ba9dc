"""The input of Quantum ESPRESSO's pw.x."""

import functools
import itertools
import math
import re
from collections.abc import Iterator

import gemmi

from latdist_cli.crystal.objects import cartesian_structure
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.arithmetic import vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.elements import element_of, species_of
from latdist_cli.reading.formats.pw.cards import BOHR, cartesian, unit_of
from latdist_cli.reading.formats.pw.system import bravais_edges, conventional_cell, setting, settings_in
from latdist_cli.reading.formats.vasp.poscar import UNCOUNTED
from latdist_cli.reading.formats.vectors import COMMA
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number
from latdist_cli.symmetry.declared import Declared

CARD = re.compile(
    r"(?i)(?:atomic_[a-z]+|(?:additional_)?k_points|cell_parameters|occupations|constraints|hubbard|solvents)\b"
)

WYCKOFF = re.compile(r"\S+\s+\d+[a-zA-Z](?!\S)")


def card(text: str, name: str, count: int) -> tuple[str, list[str]]:
    """Its unit, and its lines: at least `count`."""
    _, *cards = re.split(rf"(?im)^[ \t]*{name}", text)
    if len(cards) != 1:
        raise InputError(f"it has {len(cards)} cards of {name}" if cards else f"it has no {name}; is it cut short?")
    unit, *lines = COMMA.sub(" ", cards[0]).split("\n")
    lines = list(itertools.takewhile(lambda line: not CARD.match(line), filter(None, map(str.strip, lines))))
    if len(lines) < count:
        raise InputError(f"{name} needs {count:,} lines, and has {len(lines):,}; is it cut short?")
    return unit_of(unit), lines


def element_in(label: str, mass: str = "", potential: str = "") -> str:
    """A label such as CA may be calcium or a carbon. The potential's name counts if the label or the mass agrees."""
    named = species_of(potential.rpartition("/")[2])
    weighs_so = abs(gemmi.Element(named).weight - (number(mass) or 0)) < 0.5
    agrees = not named.startswith("?") and (label.lower().startswith(named.lower()) or weighs_so)
    return named if agrees else element_of(label, False)


def load_input(text: str) -> Structure:
    settings, group = settings_in(text), None
    count, alat = int(setting(settings, "nat")), setting(settings, "celldm(1)", 0) * BOHR or setting(settings, "a", 0)
    if count < 1:
        raise InputError(f"nat must be positive, not {count}")
    if setting(settings, "space_group", 0):
        edges, group = conventional_cell(settings)
        cell_unit = "alat"
    elif ibrav := int(setting(settings, "ibrav")):
        edges, cell_unit = bravais_edges(ibrav, settings), "alat"
    else:
        cell_unit, lines = card(text, "CELL_PARAMETERS", 3)
        edges = vectors_in(lines[:3])
    edges = cartesian(edges, cell_unit, alat)
    unit, lines = card(text, "ATOMIC_POSITIONS", count)
    lines, more = lines[:count], lines[count : count + 1]
    if (unit == "crystal_sg") != bool(group):
        raise InputError("space_group and ATOMIC_POSITIONS crystal_sg need each other")
    if group and any(map(WYCKOFF.match, lines)):
        raise InputError("Wyckoff letters are not read; write the coordinates, or give the calculation's output")
    positions = cartesian(vectors_in(lines, 1), unit.removesuffix("_sg"), alat or math.hypot(*edges[0]), edges)
    species = card(text, "ATOMIC_SPECIES", 0)[1] if re.search(r"(?im)^[ \t]*atomic_species", text) else []
    stated = {words[0]: element_in(*words[:3]) for words in map(str.split, species)}
    elements = [stated.get(label := line.split()[0]) or element_in(label) for line in lines]
    structure = cartesian_structure(edges, positions, elements)
    if group:
        structure.declared = Declared(hall=group.hall)
    if more and re.match(r"\S+(?:\s+[-+(]*[\d.]\S*){3}", more[0]):
        structure.warnings.append(UNCOUNTED)
    if ends_within_a_number(text):
        structure.warnings.append(CUT_NUMBER)
    return structure


def read_pw_input(text: str) -> Iterator[Block]:
    """One, or many in a row."""
    text = re.sub(r"(?i)(?=&control\b)", "\n", re.sub(r"[!#].*", "", text))  # pymatgen writes no last newline
    _, *parts = re.split(r"(?im)^[ \t]*&system\b", text)
    if not parts:
        raise InputError("not valid Quantum ESPRESSO input: it has no &SYSTEM")
    for count, part in enumerate(parts, start=1):
        where = f"structure {count}" if len(parts) > 1 else ""
        yield Block(str(count), where, len(part), functools.partial(load_input, part))
