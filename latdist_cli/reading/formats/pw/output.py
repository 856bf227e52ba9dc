"""The output of Quantum ESPRESSO's pw.x."""

import functools
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.arithmetic import vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.elements import element_of, is_element
from latdist_cli.reading.formats.pw.cards import BOHR, RYDBERG, cartesian, unit_of
from latdist_cli.reading.formats.steps import NO_STEP, last_step
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import required_number

START = "Program PWSCF"
ENDS = ("JOB DONE", "General routines")  # version 4 ends with its timings
ATOM_COUNT = re.compile(r"number of atoms/cell *= *(\d{1,9})\s")
ENERGY = re.compile(r"\n!+\s+total energy\s*=\s*(\S+)\s+Ry")
ENTHALPY = re.compile(r"enthalpy(?:\s+new)?\s*=\s*(\S+)\s+Ry")
ALAT = re.compile(r"celldm\(1\)=\s*(\S+)")
AXIS = re.compile(r"\ba\([123]\)\s*=\s*\((.*)\)")
SITE = re.compile(r"(\S+)\s+tau\(.*?\)\s*=\s*\((.*)\)")
SPECIES = re.compile(r"(?m)^ *(\S+) +[\d.]+ +[\d.]+ +([A-Za-z]+) *\( *1\.00\)")  # its label, and its potential's
FIRST_ATOMS = "positions (alat units)"


def lines_from(text: str, start: int, count: int) -> list[str]:
    """That many whole lines, after the rest of the line that `start` is in."""
    end = start
    for _ in range(count + 1):
        if not (end := text.find("\n", end) + 1):
            raise InputError(NO_STEP)
    return text[start : end - 1].split("\n")


def load_output(head: str, cell: list[str], atoms: list[str], rydbergs: float | None, finished: bool) -> Structure:
    alat = required_number("celldm(1)", "".join(ALAT.findall(head)[:1])) * BOHR
    cell = cell or ["alat", *AXIS.findall(head)]
    atoms = atoms or ["alat", *map(" ".join, SITE.findall(head))]
    edges = cartesian(vectors_in(cell[1:], in_columns=True), unit_of(cell[0]), alat)
    if len(edges) != 3:
        raise InputError("its crystal axes are damaged")
    positions = cartesian(vectors_in(atoms[1:], 1, in_columns=True), unit_of(atoms[0]), alat, edges)
    stated = {label: name.title() for label, name in SPECIES.findall(head) if is_element(name.title())}
    elements = [stated.get(label := row.split()[0]) or element_of(label, False) for row in atoms[1:]]
    return last_step(edges, positions, elements, None if rydbergs is None else rydbergs * RYDBERG, finished)


def last_of(pattern: re.Pattern[str], text: str, start: int, end: int) -> re.Match[str] | None:
    return max(pattern.finditer(text, start, end), key=lambda match: match.start(), default=None)


def read_pw_output(text: str) -> Iterator[Block]:
    """The last structure with an energy; or else the first, as a run for bands has no energy."""
    text = text.replace("a_0", "alat")  # its name up to version 4
    finished = max(map(text.rfind, ENDS)) > text.rfind(START)
    energy = last_of(ENERGY, text, 0, len(text))
    start = max(text.rfind(START, 0, energy.start() if energy else len(text)), 0)
    rydbergs = required_number("the last energy", energy[1]) if energy else None
    enthalpy = last_of(ENTHALPY, text, start, len(text))
    if rydbergs is not None and enthalpy and (before := last_of(ENERGY, text, start, enthalpy.start())):
        if "new" in enthalpy[0] and not finished:  # a later step has another volume, and no enthalpy yet
            energy, rydbergs = before, required_number("an energy", before[1])
        rydbergs += required_number("the last enthalpy", enthalpy[1]) - required_number("an energy", before[1])
    count, first = ATOM_COUNT.search(text, start), text.find(FIRST_ATOMS, start)
    if not count or first < 0:
        raise InputError(NO_STEP)
    sites = lines_from(text, first, int(count[1]))
    if not all(map(SITE.search, sites[1:])):
        raise InputError("its first list of atoms is damaged")
    head, cell, atoms = text[count.start() : first] + "\n".join(sites), [], []
    end = max(energy.start(), text.rfind("End final coordinates")) if energy else first
    if (moved := text.rfind("\nATOMIC_POSITIONS", first, end)) >= 0:
        if (reshaped := text.rfind("\nCELL_PARAMETERS", first, moved)) >= 0:
            cell = lines_from(text, reshaped + len("\nCELL_PARAMETERS"), 3)
        atoms = lines_from(text, moved + len("\nATOMIC_POSITIONS"), int(count[1]))
    yield Block("1", "", len(head), functools.partial(load_output, head, cell, atoms, rydbergs, finished))
