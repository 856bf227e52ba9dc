"""The input of Quantum ESPRESSO's pw.x."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.objects import structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.through_ase import parsing, three_numbers
from latdist_cli.reading.formats.vasp.poscar import UNCOUNTED
from latdist_cli.reading.formats.vectors import COMMA, leading_numbers
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted, required_number

SETTING = re.compile(r"(\w+(?:\s*\(\s*\d+\s*\))?)\s*=\s*((?:(?![a-z]\w*+\s*+[=(])[^\s,/]++[\s,]*+)*)")
CARD = re.compile(
    r"(?i)(?:atomic_[a-z]+|(?:additional_)?k_points|cell_parameters|occupations|constraints|hubbard|solvents)\b"
)

# The edges for each ibrav, as rows of multiples of half the conventional cell's edges.
SIMPLE = (2, 0, 0, 0, 2, 0, 0, 0, 2)
HALVES = {
    **dict.fromkeys((1, 4, 6, 8, 12, -12, 14), SIMPLE),
    2: (-1, 0, 1, 0, 1, 1, -1, 1, 0),
    3: (1, 1, 1, -1, 1, 1, -1, -1, 1),
    -3: (-1, 1, 1, 1, -1, 1, 1, 1, -1),
    7: (1, -1, 1, 1, 1, 1, -1, -1, 1),
    9: (1, 1, 0, -1, 1, 0, 0, 0, 2),
    -9: (1, -1, 0, 1, 1, 0, 0, 0, 2),
    91: (2, 0, 0, 0, 1, -1, 0, 1, 1),
    10: (1, 0, 1, 1, 1, 0, 0, 1, 1),
    11: (1, 1, 1, -1, 1, 1, -1, -1, 1),
    13: (1, 0, -1, 0, 2, 0, 1, 0, 1),
    -13: (1, 1, 0, -1, 1, 0, 0, 0, 2),
}
# Which celldm holds each cosine, where it is not zero.
COSINES = {
    **{ibrav: {"cosab": 4} for ibrav in (5, -5, 12, 13)},
    **{ibrav: {"cosac": 5} for ibrav in (-12, -13)},
    14: {"cosbc": 4, "cosac": 5, "cosab": 6},
}


def settings_in(text: str) -> dict[str, str]:
    """Of the namelist that the text begins with."""
    namelist = re.split(r"/|&end", re.sub(r"'.*?'|\".*?\"", "x", text.lower()), maxsplit=1)[0]
    settings: dict[str, str] = {}
    for key, values in SETTING.findall(namelist):
        key, words = re.sub(r"\s", "", key), values.replace(",", " ").split()
        if re.fullmatch(r"celldm(?:\(1\))?", key) and len(words) > 1:  # Fortran fills the array from there on
            settings |= {f"celldm({k})": word for k, word in enumerate(words, start=1)}
        else:
            settings["celldm(1)" if key == "celldm" else key] = ",".join(words)
    return settings


def setting(settings: dict[str, str], key: str, default: float | None = None) -> float:
    if key not in settings and default is None:
        raise InputError(f"&SYSTEM does not set {key}")
    return required_number(key, settings.get(key, str(default)))


def bravais_edges(ibrav: int, settings: dict[str, str]) -> NDArray[np.float64]:
    """In units of the lattice parameter, on the axes that pw.x documents. ASE reads only ibrav = 0."""
    by_lengths = bool(setting(settings, "a", 0))
    ratios = [1.0, 1.0, 1.0]
    for axis in (1, 2) if abs(ibrav) > 7 else (2,) if ibrav in (4, 6, 7) else ():
        key, unit = ("abc"[axis], setting(settings, "a")) if by_lengths else (f"celldm({axis + 1})", 1.0)
        ratios[axis] = setting(settings, key) / unit
    stated = {
        key: setting(settings, key if by_lengths else f"celldm({k})", 0) for key, k in COSINES.get(ibrav, {}).items()
    }
    bc, ac, ab = (stated.get(key, 0.0) for key in ("cosbc", "cosac", "cosab"))
    if abs(ibrav) == 5:
        bc = ac = ab
    ab = -0.5 if ibrav == 4 else ab
    try:
        directions = np.linalg.cholesky([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]])
    except np.linalg.LinAlgError:
        raise InputError("impossible cell: no three edges have these cosines") from None
    if abs(ibrav) == 5:
        x, y, z = np.sqrt([(1 - ab) / 2, (1 - ab) / 6, (1 + 2 * ab) / 3])
        about_z = np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]])
        return about_z if ibrav == 5 else (z + np.sqrt(2) * y * (1 - 3 * np.eye(3))) / np.sqrt(3)
    edges: NDArray[np.float64] = np.reshape(HALVES[ibrav], (3, 3)) / 2 @ (directions * np.c_[ratios])
    return edges


def card(text: str, name: str, count: int) -> tuple[str, list[str]]:
    """Its heading as ASE wants it, and its lines: at least `count`."""
    _, *cards = re.split(rf"(?im)^[ \t]*{name}", text)
    if len(cards) != 1:
        raise InputError(f"it has {len(cards)} cards of {name}" if cards else f"it has no {name}; is it cut short?")
    unit, *lines = COMMA.sub(" ", cards[0]).split("\n")
    unit = re.sub(r"(?i)cubic|hexagonal", "", unit)  # old options, which name no unit
    lines = list(itertools.takewhile(lambda line: not CARD.match(line), filter(None, map(str.strip, lines))))
    if len(lines) < count:
        raise InputError(f"{name} needs {count:,} lines, and has {len(lines):,}; is it cut short?")
    if unit.strip(" \t{}()").lower() not in ("", "alat", "bohr", "angstrom", "crystal"):
        raise InputError(f"{name} {quoted(unit.strip())} is not read; give the calculation's output instead")
    return f"{name} {unit.lower()}", lines


def position_in(line: str) -> str:
    """ASE works out sums such as 1/3+1/2, but not Fortran's exponents."""
    words = line.split()[1:4]
    is_sum = len(words) == 3 and all(number(word) is not None or re.fullmatch(r"[-+*/^()\d.]+", word) for word in words)
    return (
        " ".join(word if number(word) is None else repr(number(word)) for word in words)
        if is_sum
        else three_numbers(words, line)
    )


def load_input(text: str) -> Structure:
    from ase import Atoms
    from ase.io.espresso import get_atomic_positions, get_cell_parameters, label_to_symbol, units

    settings = settings_in(text)
    if setting(settings, "space_group", 0):
        raise InputError("space_group is not read; give the calculation's output instead")
    ibrav, count = int(setting(settings, "ibrav")), int(setting(settings, "nat"))
    alat = setting(settings, "celldm(1)", 0) * units["Bohr"] or setting(settings, "a", 0)
    if ibrav not in (0, 5, -5, *HALVES):
        raise InputError(f"there is no ibrav = {ibrav}")
    if ibrav and not alat:
        raise InputError("&SYSTEM sets neither celldm(1) nor A")
    with parsing("Quantum ESPRESSO input"):
        if ibrav:
            cell = alat * bravais_edges(ibrav, settings)
        else:
            heading, lines = card(text, "CELL_PARAMETERS", 3)
            scale = None if re.search("bohr|angstrom", heading) else alat or None
            if "alat" in heading and not alat:
                raise InputError("CELL_PARAMETERS is in alat, but &SYSTEM sets neither celldm(1) nor A")
            cell, _ = get_cell_parameters([heading, *(three_numbers(line.split(), line) for line in lines[:3])], scale)
        heading, lines = card(text, "ATOMIC_POSITIONS", count)
        lines, more = lines[:count], lines[count : count + 1]
        rows = [heading, *(f"H {position_in(line)}" for line in lines)]
        found = get_atomic_positions(rows, count, cell, alat or np.linalg.norm(cell[0]))
        atoms = Atoms(positions=[row[1] for row in found], cell=cell, pbc=True)
    labels = [line.split()[0] for line in lines]
    elements = {label: f"?{label}" for label in labels}
    for label in elements:
        with contextlib.suppress(KeyError):
            elements[label] = label_to_symbol(label)
    structure = structure_of(atoms, [elements[label] for label in labels])
    if more and len(leading_numbers(more[0].split()[1:4])) == 3:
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
