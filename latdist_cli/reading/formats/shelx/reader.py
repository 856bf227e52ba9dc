"""SHELX and AIRSS .res and .ins files, also many in one."""

import functools
import re
from collections.abc import Iterator, Sequence

from latdist_cli.crystal.structure import ATOMS_DAMAGED, Structure
from latdist_cli.geometry.parameters import NAMES, basis_of
from latdist_cli.reading.formats.block import Block, Sibling, as_written
from latdist_cli.reading.formats.cuts import cut_short
from latdist_cli.reading.formats.shelx.atoms import sites_of
from latdist_cli.reading.formats.shelx.lines import Instruction, instructions, split_structures
from latdist_cli.reading.formats.shelx.title import energy_in
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted, required_number
from latdist_cli.symmetry.declared import Declared
from latdist_cli.symmetry.operators import IDENTITY, UNROTATED, Operator, parse_operator
from latdist_cli.symmetry.translations import centred

LATT_LETTERS = "PIRFABC"
TITLE = re.compile(r"^([ \t]*+)TITL.*", re.I | re.M)
INCLUDE = re.compile(r"^[ \t]*+\+", re.M)
NO_LATT = "no LATT line, so the cell is primitive, as in SHELX"
NO_END = cut_short("the structure has no END or HKLF line")
INDENTED = "an indented line looks like an atom or a SYMM, but is a comment, as in SHELX"
NOT_INCLUDED = "an included file is not in the same folder, so only the declared symmetry was used"


@functools.lru_cache(maxsize=1024)
def operators_of(latt: str, symm: tuple[str, ...]) -> tuple[Operator, ...]:
    code = number(latt)
    if code is None or abs(code) not in range(1, len(LATT_LETTERS) + 1):
        raise InputError(f"LATT must be 1 to 7 or -1 to -7, not {quoted(latt)}")
    operators = [IDENTITY, *map(parse_operator, symm)]
    if code > 0:
        operators += [operator.inverted() for operator in operators]
    return (*operators, *(Operator(UNROTATED, shift) for shift in centred(LATT_LETTERS[int(abs(code)) - 1]).shifts))


def cell_of(lines: Sequence[Instruction]) -> list[float]:
    cells = {tuple(words[1:]) for _, words in lines if words[0].upper() == "CELL"}
    if len(cells) != 1:
        raise InputError("two different CELL lines" if cells else "no CELL line")
    if len(values := cells.pop()) != 7:
        raise InputError(f"CELL needs a wavelength and six parameters, but has {len(values)} values")
    return [required_number(f"CELL {name}", word) for name, word in zip(NAMES, values[1:], strict=True)]


def title_of(text: str) -> str:
    """The first of those that are indented least."""
    title = TITLE.search(text)
    if title and title[1]:
        title = min(TITLE.finditer(text), key=lambda title: len(title[1]))
    return title[0] if title else ""


def whole_title(text: str, title: str) -> str:
    """ASE's goes on over many lines if one of its values is a space group or an array."""
    end = re.search(r"(?m)^(?:CELL|REM)", text)
    return text[text.find(title) : end.start()] if end else ""


def load_block(text: str, title: str, sibling: Sibling | None) -> Structure:
    lines = list(instructions(text, sibling))
    basis, commands = basis_of(cell_of(lines)), {command for command, _ in lines}
    latts = {" ".join(words[1:]) or "1" for command, words in lines if command == "LATT"}
    if len(latts) > 1:
        raise InputError("two different LATT lines")
    symm = tuple(" ".join(words[1:]) for command, words in lines if command == "SYMM")
    structure = Structure(basis, Declared(operators_of(min(latts, default="1"), symm)))
    doubts = {NO_LATT: not latts, NO_END: commands.isdisjoint(("END", "HKLF")), INDENTED: "!" in commands}
    structure.warnings += [warning for warning, applies in doubts.items() if applies]
    try:
        structure.sites = sites_of(lines, structure.warnings)
    except ValueError:
        structure.warnings.append(NOT_INCLUDED if "+" in commands else ATOMS_DAMAGED)
    if energy := energy_in(title) or ("=" in title and energy_in(whole_title(text, title))):
        structure.properties["energy"] = energy.total
        structure.energy_is_total = energy.is_of_cell and not energy.atoms
        structure.warnings += energy.warnings
        if energy.atoms:
            structure.properties["energy_per_atom"] = energy.total / energy.atoms
    return structure


def read_shelx(text: str, sibling: Sibling | None = None) -> Iterator[Block]:
    count = 0
    for count, (line, part) in enumerate(split_structures(text), start=1):
        title = title_of(part)
        name = next(iter(title.split()[1:]), str(count))
        where = f"structure {count} (line {line})" if count > 1 else ""
        own_text = None if "+" in part and INCLUDE.search(part) else as_written(".res", part)
        yield Block(name, where, len(part), functools.partial(load_block, part, title, sibling), own_text=own_text)
    if not count:
        raise InputError("not a SHELX file: no CELL line")
