"""SHELX and AIRSS .res and .ins files, also many in one."""

import functools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from latdist_cli.crystal.operators import IDENTITY, UNROTATED, Operator, parse_operator
from latdist_cli.crystal.structure import ATOMS_DAMAGED, Declared, Sites, Structure
from latdist_cli.crystal.translations import centred
from latdist_cli.geometry.parameters import NAMES, basis_of
from latdist_cli.reading.formats.block import Block, as_written
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, plain, quoted, required_number

LATT_LETTERS = "PIRFABC"
BOUNDARY = re.compile(r"^[ \t]*(TITL|CELL(?!\S)|END[ \t]*$)", re.I | re.M)
COMMANDS = frozenset(
    """ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CELL CGLS CHIV CONF CONN DAMP DANG DEFS DELU DFIX
    DISP DSUL EADP EGEN EQIV ESEL EXTI EXYZ FEND FIND FLAT FMAP FRAG FREE FVAR GRID HFIX HKLF HOPE HTAB INIT ISOR L.S.
    LATT LAUE LIST LONE MERG MIND MOLE MORE MOVE MPLA NCSY NEUT NTRY OMIT PART PATT PHAN PLAN PLOP PRIG REM RESI RIGU
    RTAB SADI SAME SFAC SHEL SIMU SIZE SPEC STIR SUMP SWAT SYMM TEMP TEXP TIME TITL TREF TWIN TWST UNIT VECT WGHT WIGL
    WPDB XNPD ZERR""".split()  # noqa: SIM905
)
AIRSS_TITLE = re.compile(r"TITL\s+\S+\s+\S+\s+\S+\s+(\S+)\s+(?:\S+\s+){2,3}([0-9]{1,9})\s+\(\S+\)", re.I)
RESTRAINT_FILE = re.compile(r"\.dfi?x$", re.I)
NO_LATT = "no LATT line, so the cell is primitive, as in SHELX"


def instructions(text: str) -> Iterator[list[str]]:
    """The words of each instruction up to the reflections, without comments."""
    pending = ""
    for line in plain(text).split("\n"):
        line = line.partition("!")[0].rstrip()
        if not pending and line.lstrip()[:4].upper().rstrip() in ("REM", "TITL"):
            continue
        if line.endswith("="):
            pending += line[:-1] + " "
            continue
        words, pending = (pending + line).split(), ""
        if words and words[0].upper() in ("END", "HKLF"):
            return
        if words:
            yield words


def decoded(value: float, free_variables: Sequence[float]) -> float:
    """SHELX adds 10 to fix a parameter, and 10 m to tie it to the m-th free variable."""
    index = int((abs(value) + 5) // 10)
    rest = value - math.copysign(10 * index, value)
    if index < 2:
        return rest
    variable = free_variables[index - 1] if index <= len(free_variables) else math.nan
    return rest * (variable if value > 0 else variable - 1)


def values_of(words: Sequence[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:
        return [math.nan] * len(words)


def sites_of(lines: Sequence[list[str]]) -> Sites | None:
    """Raises ValueError unless every atom can be read."""
    types: list[str] = []
    free_variables: list[float] = []
    elements, rows = [], []
    in_fragment, part_occupancy = False, []
    for first, *rest in lines:
        command = first.upper().partition("_")[0][:4]
        if command == "SFAC":
            types += [word.lstrip("$").title() for word in rest if number(word) is None]
        elif command == "FVAR":
            free_variables += values_of(rest)
        elif command == "PART":
            part_occupancy = rest[1:2]
        elif command in ("FRAG", "FEND"):
            in_fragment = command == "FRAG"
        elif command == "MOVE" or (first.startswith("+") and not RESTRAINT_FILE.search(first)):
            raise ValueError("atoms are moved, or stand in another file")
        elif command not in COMMANDS and not in_fragment and rest and rest[0].isdecimal():
            if re.fullmatch(r"Q\d+", command):  # a peak of the difference map
                continue
            if len(rest) < 4 or not 1 <= int(rest[0]) <= len(types):
                raise ValueError("a broken atom")
            elements.append(types[int(rest[0]) - 1])
            rows.append(values_of(rest[1:4] + (part_occupancy or rest[4:5] or ["1"])))
    if not rows:
        return None
    table = np.array(rows)
    if not (abs(table) < 1e4).all():
        raise ValueError("a broken atom")
    for place in map(tuple, np.argwhere(abs(table) >= 5)):
        table[place] = decoded(table[place], free_variables)
    if np.isnan(table).any():
        raise ValueError("a free variable is missing")
    return Sites(elements, table[:, :3], table[:, 3], shelx_occupancies=True)


def operators_of(latt: str, symm: Sequence[str]) -> tuple[Operator, ...]:
    code = number(latt)
    if code is None or abs(code) not in range(1, len(LATT_LETTERS) + 1):
        raise InputError(f"LATT must be 1 to 7 or -1 to -7, not {quoted(latt)}")
    operators = [IDENTITY, *map(parse_operator, symm)]
    if code > 0:
        operators += [operator.inverted() for operator in operators]
    return (*operators, *(Operator(UNROTATED, shift) for shift in centred(LATT_LETTERS[int(abs(code)) - 1]).shifts))


def load_block(text: str) -> Structure:
    lines = list(instructions(text))
    stated: dict[str, list[list[str]]] = {"CELL": [], "LATT": [], "SYMM": []}
    for first, *rest in lines:
        stated.get(first.upper(), []).append(rest)
    if not stated["CELL"]:
        raise InputError("no CELL line")
    if len(stated["CELL"][0]) != 7:
        raise InputError(f"CELL needs a wavelength and six parameters, but has {len(stated['CELL'][0])} values")
    cell = [required_number(f"CELL {name}", word) for name, word in zip(NAMES, stated["CELL"][0][1:], strict=True)]
    latts = {" ".join(words) or "1" for words in stated["LATT"]}
    if len(latts) > 1:
        raise InputError("two different LATT lines")
    operators = operators_of(min(latts, default="1"), [" ".join(words) for words in stated["SYMM"]])
    structure = Structure(basis_of(cell), Declared(operators), warnings=[] if latts else [NO_LATT])
    try:
        structure.sites = sites_of(lines)
    except ValueError:
        structure.warnings.append(ATOMS_DAMAGED)
    title = AIRSS_TITLE.search(text)
    if title and int(title[2]) and (enthalpy := number(title[1])):  # AIRSS writes 0 for what it does not know
        structure.properties.update(energy=enthalpy, energy_per_atom=enthalpy / int(title[2]))
    return structure


def split_structures(text: str) -> Iterator[str]:
    """Cut after END, and before a TITL or CELL that follows a CELL."""
    start, has_cell, begun = 0, False, False
    for boundary in BOUNDARY.finditer(text):
        word = boundary[1].upper().rstrip()
        if (word == "END" and begun) or has_cell:
            end = boundary.end() if word == "END" else boundary.start()
            yield text[start:end]
            start, has_cell, begun = end, False, False
        has_cell, begun = has_cell or word == "CELL", begun or word != "END"
    if begun:
        yield text[start:]


def read_shelx(text: str) -> Iterator[Block]:
    count, line = 0, 1
    for count, part in enumerate(split_structures(text), start=1):
        title = re.search(r"(?im)^[ \t]*TITL[ \t]+(\S+)", part)
        first_line = line + part.count("\n", 0, len(part) - len(part.lstrip()))
        where = f"structure {count} (line {first_line})" if count > 1 else ""
        own_text = None if re.search(r"(?m)^[ \t]*\+", part) else as_written(".res", part.lstrip("\n"))
        load = functools.partial(load_block, part)
        yield Block(title[1] if title else str(count), where, len(part), load, own_text=own_text)
        line += part.count("\n")
    if not count:
        raise InputError("not a SHELX file: no CELL line")
