"""PDB files, by their CRYST1 records."""

import functools
import itertools
import re
from collections.abc import Iterator

import gemmi
import numpy as np

from latdist_cli.crystal.structure import ATOMS_BEYOND_US, Sites, Structure
from latdist_cli.geometry.parameters import basis_of
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.cif.atoms import overfills
from latdist_cli.reading.formats.cuts import cut_short
from latdist_cli.reading.formats.elements import element_of, is_element, letters_of
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted
from latdist_cli.symmetry.declared import Declared

CELL_COLUMNS = (6, 15, 24, 33, 40, 47, 54)
ATOM_COLUMNS = (30, 38, 46, 54)
ATOM = ("ATOM", "HETATM")
SHIFTED_ATOM = re.compile(r"\W\S{0,9}\s*(?:ATOM|HETATM) *\d")
FIELD = re.compile(r" *[-+]?\d*\.?\d+ *")
JOINED = re.compile(r"(?m)^(?:END|TER|CONECT|ATOM|HETATM).*(?=CRYST1 )")  # by `cat`, to the next file
IONS = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "LIT": "Li", "CES": "Cs", "RUB": "Rb", "IOD": "I"}
NO_CELL = "no cell: a PDB file needs a CRYST1 record"
NO_END = cut_short("the atoms are not followed by END")


def check_columns(line: str, columns: tuple[int, ...]) -> None:
    """gemmi reads what it can of a number that has slipped out of its columns."""
    fields = (line[start:end] for start, end in itertools.pairwise(columns))
    if len(line) < columns[-1] or not all(map(FIELD.fullmatch, fields)):
        raise InputError(f"columns {columns[0] + 1} to {columns[-1]} do not hold the numbers of {quoted(line)}")


def with_element(line: str) -> str:
    """Where its columns are blank. An atom named as its residue is an ion; else CA is calcium only from column 13."""
    if is_element(line[76:78].strip().title()):
        return line
    name, residue = letters_of(line[12:16].lstrip(" 0123456789")).upper(), line[17:21].strip().upper()
    ion, kind = IONS.get(name, name.title()), gemmi.find_tabulated_residue(residue)
    if name == letters_of(residue) and is_element(ion):
        element = ion
    elif kind and kind.is_standard() and residue != "UNK":  # which many programs call any molecule
        element = name[:1]
    else:
        placed = line[12:14].title() if line[15] == " " or name[:1] != "H" else "H"  # HG11 fills its columns
        element = element_of(name, True, frozenset([placed if is_element(placed) else name[:1]]))
    return f"{line[:76]:76}{element.upper() if is_element(element) else 'X':>2}"


def load_model(cell: list[str], atoms: list[str], closed: bool) -> Structure:
    if not cell:
        raise InputError(NO_CELL)
    check_columns(cell[0], CELL_COLUMNS)
    parameters = [float(cell[0][start:end]) for start, end in itertools.pairwise(CELL_COLUMNS)]
    if parameters[:3] in ([1, 1, 1], [0, 0, 0]):
        raise InputError("no cell: CRYST1 holds the stand-in for a structure that is no crystal")
    structure = Structure(basis_of(parameters), Declared(name=cell[0][55:66].strip()))
    for line in atoms:
        if not line.startswith(ATOM):
            raise InputError(f"the atom {quoted(line)} does not begin in column 1")
        check_columns(line, ATOM_COLUMNS)
    with parsing("PDB"):
        parsed = gemmi.read_pdb_string("\n".join([*cell, *map(with_element, atoms), ""]), max_line_length=78)
        found = [each.atom for model in parsed for each in model.all()]
    if overfills(len(found), structure.declared) or any(not copy.given for copy in parsed.ncs):
        structure.warnings.append(ATOMS_BEYOND_US)
    elif found:
        elements = [atom.element.name if atom.element.atomic_number else f"?{atom.name}" for atom in found]
        positions = np.array([parsed.cell.fractionalize(atom.pos).tolist() for atom in found])
        shares = np.array([round(atom.occ, 4) for atom in found])
        structure.sites = Sites(elements, positions, shares if shares.any() else shares + 1)  # simulations write zeros
    if not closed:
        structure.warnings.append(NO_END)
    return structure


def models_in(text: str) -> Iterator[tuple[list[str], list[str], bool]]:
    """The records of each one's cell and atoms, and whether anything follows them. A cell holds until the next."""
    cell: list[str] = []
    atoms: list[str] = []
    is_new = closed = cells_follow = False
    for line in JOINED.sub("\\g<0>\n", text).split("\n"):
        is_next_cell = line.startswith("CRYST1") and cell and (is_new or (atoms and not cells_follow))
        if is_next_cell or (atoms and line.startswith(("END", "MODEL"))):
            yield cell, atoms, True
            atoms, is_new = [], False
        if line.startswith("CRYST1"):
            cell, is_new, closed, cells_follow = [line], True, False, bool(atoms)
        elif line.startswith(("SCALE", "MTRIX")) and cell:
            cell = [*cell, line]
        elif line.startswith(ATOM) or SHIFTED_ATOM.match(line):
            atoms.append(line)
            closed = False
        elif line.startswith(("END", "TER", "CONECT", "MASTER")):
            closed = True
    if atoms or is_new:
        yield cell, atoms, closed


def read_pdb(text: str) -> Iterator[Block]:
    models = list(models_in(text))
    if not any(cell for cell, _, _ in models):
        raise NoStructures(NO_CELL)
    for count, model in enumerate(models, start=1):
        where = f"model {count}" if len(models) > 1 else ""
        yield Block(str(count), where, 80 * len(model[1]), functools.partial(load_model, *model))
