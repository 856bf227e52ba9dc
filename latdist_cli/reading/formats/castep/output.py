"""CASTEP's output. It leaves out whichever of the cell and the atoms did not change, and holds runs end to end."""

import functools
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.arithmetic import times, value_of, vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.castep.cell import LENGTHS, element_in, in_units
from latdist_cli.reading.formats.steps import GIGAPASCAL, NO_STEP, last_step
from latdist_cli.support.errors import InputError

ENERGIES = {"ev": 1.0, "mev": 1e-3, "ha": 27.211386246, "ry": 13.605693123, "kj/mol": 0.010364269656}
PRESSURES = {"gpa": GIGAPASCAL, "mpa": GIGAPASCAL / 1e3, "bar": GIGAPASCAL / 1e4, "atm": GIGAPASCAL * 1.01325e-4}
RESULT = r".*=[ \t]*\S+[ \t]+\S+(?=\s)"
# Each energy of a step corrects the one before: for smearing, for dispersion, and for the finite basis.
PART = re.compile(
    r"\n[ \t]*+(?:(?P<run>\|\s*CCC\s+AA\s+SSS|\| Welcome to)"
    r"|(?P<cell>Real Lattice\(.*(?:\n\s*+.*){3}(?=\n))"
    r"|x\s+Element\s+Atom\s+Fractional.*\n.*\n.*(?P<atoms>(?:\n\s*+x\s.*)*+\s*x*)"
    r"|(?P<mixture>x\s+Mixture\s+Fractional)"
    r"|(?P<pressure>External pressure/stress.*(?:\n\s*+.*){3}(?=\n))"
    rf"|(?P<enthalpy>\w+ ?: *(?:Final Enthalpy|finished iteration){RESULT})"
    r"|(?P<energy>(?:Final energy|Dispersion corrected final energy|NB (?:dispersion corrected )?est\. 0K energy"
    rf"|Total energy corrected for finite basis){RESULT})"
    r"|(?P<forces>\*+ (?:\w+ )?Forces \*)"
    r"|(?P<end>Total time\s*=))"
)


def unit_and_rows(block: str) -> tuple[str, list[str]]:
    heading, *rows = filter(str.strip, block.split("\n"))
    return heading.partition("(")[2].partition(")")[0], rows


def load_step(step: dict[str, str], finished: bool) -> Structure:
    if "mixture" in step:
        raise InputError("mixed atoms are not read from a CASTEP output; give its .cell file")
    unit, rows = unit_and_rows(step["cell"])
    edges = vectors_in(rows, in_columns=True) * in_units(unit, LENGTHS, "length")
    if not step["atoms"].endswith("xxx"):
        raise InputError("its last table of atoms is damaged")
    atoms = [words for row in step["atoms"].split("\n") if (words := row.split()[1:-1])]
    positions = times(vectors_in(" ".join(words[-3:]) for words in atoms), edges)
    energy, pressure = None, 0.0
    if result := step.get("enthalpy") or step.get("energy"):
        word, unit = result.rpartition("=")[2].split()[:2]
        energy = value_of("the last energy", word) * in_units(unit, ENERGIES, "energy")
    if "pressure" in step and "enthalpy" not in step:
        unit, rows = unit_and_rows(step["pressure"])
        mean = sum(value_of("the external pressure", row.split()[0]) for row in rows) / 3
        pressure = mean and mean * in_units(unit, PRESSURES, "pressure")
    return last_step(edges, positions, [element_in(words[0]) for words in atoms], energy, finished, pressure)


def read_castep_output(text: str) -> Iterator[Block]:
    """The last structure with an energy; or else, as after a run for bands, the last of all."""
    now: dict[str, str] = {}
    last: dict[str, str] = {}
    for part in PART.finditer(f"\n{text}"):
        kind = str(part.lastgroup)
        if kind == "run":
            now = {key: now[key] for key in ("cell", "atoms") if key in now}
        elif kind in ("cell", "atoms"):
            now.pop("forces", None)
        now[kind] = part[kind]
        # After an enthalpy, a bare energy is a trial's. After the forces, it is that of a phonon's displacement.
        if kind == "enthalpy" or (kind == "energy" and now.keys().isdisjoint(("enthalpy", "forces"))):
            last = now.copy()
    step = last or (now if "end" in now else {})
    if "cell" not in step or step.keys().isdisjoint(("atoms", "mixture")):
        raise InputError(NO_STEP)
    yield Block("1", "", sum(map(len, step.values())), functools.partial(load_step, step, "end" in now))
