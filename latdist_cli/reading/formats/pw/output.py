"""The output of Quantum ESPRESSO's pw.x."""

import functools
import io
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.through_ase import NO_STEP, last_step, lines_from, parsing
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number

START = "Program PWSCF"
ENDS = ("JOB DONE", "General routines")  # version 4 ends with its timings
ATOM_COUNT = re.compile(r"number of atoms/cell *= *(\d{1,9})\s")
ENERGY = re.compile(r"\n!+ +total energy *= *(\S+) Ry")
FIRST_ATOMS = "positions (alat units)"


def load_output(text: str, rydbergs: float | None, finished: bool) -> Structure:
    with parsing("Quantum ESPRESSO output"):
        from ase.io.espresso import read_espresso_out, units

        *_, atoms = read_espresso_out(io.StringIO(text), slice(-1, None), results_required=False)
    return last_step(atoms, None if rydbergs is None else rydbergs * units["Ry"], finished)


def read_pw_output(text: str) -> Iterator[Block]:
    """The last structure with an energy; or else the first, as a run for bands has no energy."""
    text = text.replace("a_0", "alat")  # its name up to version 4
    finished = max(map(text.rfind, ENDS)) > text.rfind(START)
    energy = max(ENERGY.finditer(text), key=lambda match: match.start(), default=None)
    start = max(text.rfind(START, 0, energy.start() if energy else len(text)), 0)
    count, first = ATOM_COUNT.search(text, start), text.find(FIRST_ATOMS, start)
    if not count or first < 0:
        raise InputError(NO_STEP)
    lines = int(count[1]) + 1
    head = text[count.start() : first]
    excerpt = f"{START}\n{head}{lines_from(text, first, lines)}"
    end = max(energy.start(), text.rfind("End final coordinates")) if energy else first
    if (moved := text.rfind("\nATOMIC_POSITIONS", first, end)) >= 0:
        if (cell := text.rfind("\nCELL_PARAMETERS", first, moved)) >= 0:
            excerpt += lines_from(text, cell + 1, 4) + "\n"
        excerpt += lines_from(text, moved + 1, lines)
    excerpt = re.sub(r"(?<=\d)-(?=\d)|(?<=celldm\(1\)=)", lambda match: " " + match[0], excerpt)  # full columns
    load = functools.partial(load_output, excerpt, number(energy[1]) if energy else None, finished)
    yield Block("1", "", len(excerpt), load)
