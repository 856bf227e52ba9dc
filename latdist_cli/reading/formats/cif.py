"""Structures in CIF 1.1 and 2.0, mmCIF and magnetic CIF."""

import functools
import math
import re
from collections.abc import Iterator, Sequence

import gemmi
import numpy as np

from latdist_cli.crystal.atoms import atomic_mass
from latdist_cli.crystal.operators import Operator, parse_operator
from latdist_cli.crystal.structure import ATOMS_DAMAGED, Declared, Sites, Structure
from latdist_cli.geometry.parameters import NAMES, basis_of, volume_of
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.cif_syntax import Items, parse_block, split_blocks
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, required_number

CELL = [f"_cell_{'length' if len(name) == 1 else 'angle'}_{name}" for name in NAMES]
OPERATORS = (
    "_space_group_symop_operation_xyz",
    "_symmetry_equiv_pos_as_xyz",
    "_space_group_symop_magn_operation_xyz",
    "_magnetic_space_group_symop_operation_xyz",
    "_space_group_symop_ssg_operation_algebraic",
    "_space_group_symop_magn_ssg_operation_algebraic",
)
CENTRINGS = ("_space_group_symop_magn_centering_xyz", "_space_group_symop_magn_ssg_centering_algebraic")
HALL = ("_space_group_name_hall", "_symmetry_space_group_name_hall")
NAME = (
    "_space_group_name_h-m_alt",
    "_symmetry_space_group_name_h-m",
    "_space_group_name_h-m_full",
    "_space_group_name_h-m",
    "_symmetry_space_group_name_h-m_alt",
    "_space_group_name_h-m_ref",
)
NUMBER = ("_space_group_it_number", "_symmetry_int_tables_number")
ENERGY = (
    "_ccdc_csp_classification_energy_lattice_absolute",
    "_ccdc_csp_classification_energy_absolute",
    "_csp_absolute_lattice_energy",
    "_csp_total_energy",
    "_tcod_total_energy",
    "_ccdc_csp_classification_energy_lattice_relative",
    "_ccdc_csp_classification_energy_relative",
    "_csp_relative_lattice_energy",
    "_lattice_energy",
    "_total_energy",
    "_energy",
)
COORDINATES = ("_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z")
SYMBOL, LABEL, OCCUPANCY = "_atom_site_type_symbol", "_atom_site_label", "_atom_site_occupancy"
CALC_FLAG, VOLUME = "_atom_site_calc_flag", "_cell_volume"
MACROMOLECULAR = ("_exptl_method", "_entry_id", "_cell_entry_id")
WANTED = frozenset((*CELL, *OPERATORS, *CENTRINGS, *HALL, *NAME, *NUMBER, *ENERGY, *COORDINATES, *MACROMOLECULAR)) | {
    SYMBOL,
    LABEL,
    OCCUPANCY,
    CALC_FLAG,
    VOLUME,
}

STATES_CELL = re.compile(r"_cell[._](?:length_[abc]|angle_(?:alpha|beta|gamma))\s+(?!['\"]?[?.]['\"]?(?:\s|$))\S", re.I)
SOUND_START = re.compile(r"(?:\s|#.*+)*+(?:data|global)_", re.I)
NOT_STATED = {"", "?", ".", "unknown", "none", "n/a"}
SYNTAX_DAMAGED = "the CIF syntax is damaged, but the cell was recovered"
WRONG_VOLUME = "_cell_volume differs from the volume of the cell's lengths and angles, which were used"


def texts(items: Items, tag: str) -> list[str]:
    """The values that a tag states, wherever it stands in the block."""
    return [
        value
        for column in items.columns.get(tag, ())
        for raw in column
        if (value := gemmi.cif.as_string(raw).strip()).lower() not in NOT_STATED
    ]


def first_text(items: Items, tags: Sequence[str]) -> str:
    for tag in tags:
        if tag in items.columns and (found := texts(items, tag)):
            return found[0]
    return ""


def cell_of(items: Items) -> list[float]:
    cell = []
    for tag in CELL:
        values = [required_number(tag, text) for text in texts(items, tag)]
        if not values:
            raise InputError(f"{tag} is {'damaged' if tag in items.lost else 'missing or unknown'}")
        if len(set(values)) > 1:
            raise InputError(f"two cells in one block: {tag} is both {min(values):g} and {max(values):g}")
        cell.append(values[0])
    if cell == [1, 1, 1, 90, 90, 90] and any(tag in items.columns for tag in MACROMOLECULAR):
        raise InputError("the cell 1 1 1 90 90 90 is the placeholder of an entry that is not a crystal")
    return cell


def operators_of(items: Items) -> tuple[tuple[Operator, ...], bool]:
    """Those that can be read, and whether any cannot."""
    operators, damaged = [], not items.lost.isdisjoint(OPERATORS + CENTRINGS)
    listed = next((found for tag in OPERATORS if tag in items.columns and (found := texts(items, tag))), [])
    listed += [text for tag in CENTRINGS if tag in items.columns for text in texts(items, tag)]
    # Without quotes, "x, y, z" arrives as three values.
    for text in "\n".join(listed).replace(",\n", ",").splitlines():
        try:
            operators.append(parse_operator(text))
        except InputError:
            damaged = True
    return tuple(operators), damaged


def declared_in(items: Items) -> Declared:
    for tag in NAME:
        if tag in items.columns and len({name.lstrip("-")[:1].upper() for name in texts(items, tag)}) > 1:
            raise InputError(f"two space groups in one block: {' and '.join(texts(items, tag)[:2])}")
    return Declared(*operators_of(items), first_text(items, HALL), first_text(items, NAME), first_text(items, NUMBER))


@functools.lru_cache(maxsize=16384)
def element_of(raw: str, is_label: bool) -> str:
    """The element of a type such as Fe3+ or of a label such as C12; where in doubt, its letters."""
    letters = re.split(r"[^A-Za-z]", raw.strip("'\" "), maxsplit=1)[0]
    possible = [name for name in dict.fromkeys((letters.title(), letters[:1].upper())) if atomic_mass(name) > 0]
    if len(letters) > 2 and letters[:2].istitle() and atomic_mass(letters[:2]) > 0:  # Sia, Sib
        return letters[:2]
    if len(letters) > 2 or not possible or (is_label and len(possible) == 2 and not letters.istitle()):
        return f"?{letters or raw}"  # HO1 may be holmium, or the hydrogen of O1
    return possible[0]


def numbers_in(column: list[str], default: float = math.nan) -> list[float]:
    try:
        return list(map(float, column))
    except ValueError:
        values = (default if raw in ("?", ".") else number(raw.strip("'\"")) for raw in column)
        return [math.nan if value is None else value for value in values]


def sites_of(items: Items) -> Sites | None:
    """None if they are not whole: some atoms alone could repeat where the crystal does not."""
    columns = {tag: items.columns[tag] for tag in (*COORDINATES, SYMBOL, LABEL, OCCUPANCY) if tag in items.columns}
    count = len(columns[COORDINATES[0]][0]) if COORDINATES[0] in columns else 0
    if not count or any(len(columns.get(tag, ())) != 1 for tag in COORDINATES) or not items.lost.isdisjoint(columns):
        return None
    if any(len(found[0]) != count for found in columns.values()):
        return None
    by_label = SYMBOL not in columns or not {"?", "."}.isdisjoint(columns[SYMBOL][0])
    if by_label and LABEL not in columns:
        return None
    elements = [element_of(raw, by_label) for raw in columns[LABEL if by_label else SYMBOL][0]]
    positions = np.array([numbers_in(columns[tag][0]) for tag in COORDINATES]).T
    occupancies = np.array(numbers_in(columns[OCCUPANCY][0], default=1)) if OCCUPANCY in columns else np.ones(count)
    flags = items.columns.get(CALC_FLAG, [[]])[0]
    if len(flags) == count and "dum" in flags:
        dummies = np.array(flags) == "dum"
        positions[dummies], occupancies[dummies] = 0, 0
    if not (abs(positions) < 1e6).all() or not (abs(occupancies) < 1e6).all():
        return None
    return Sites(elements, positions, occupancies)


def load_block(body: str, is_cif2: bool, bad_start: bool) -> Structure:
    items = parse_block(body, WANTED)
    structure = Structure(basis_of(cell_of(items)), declared_in(items))
    if bad_start or (items.damaged and not is_cif2):  # CIF 2.0 may be sound, and only beyond gemmi
        structure.warnings.append(SYNTAX_DAMAGED)
    if COORDINATES[0] in items.lost or has_values(items, COORDINATES[0]):
        structure.sites = sites_of(items)
        if structure.sites is None:
            structure.warnings.append(ATOMS_DAMAGED)
    stated_volume = number(first_text(items, [VOLUME]))
    if stated_volume and abs(stated_volume / volume_of(structure.basis) - 1) > 0.02:
        structure.warnings.append(WRONG_VOLUME)
    if (energy := number(first_text(items, ENERGY))) is not None:
        structure.properties["energy"] = energy
    return structure


def has_values(items: Items, tag: str) -> bool:
    return any(raw not in ("?", ".") for column in items.columns.get(tag, ()) for raw in column)


def read_cif(text: str) -> Iterator[Block]:
    is_cif2, count = text.lstrip().startswith("#\\#CIF_2"), 0
    bad_start = not SOUND_START.match(text)
    for name, body in split_blocks(text):
        if any("#" not in body[body.rfind("\n", 0, at.start()) + 1 : at.start()] for at in STATES_CELL.finditer(body)):
            count += 1
            load = functools.partial(load_block, body, is_cif2, bad_start and count == 1)
            yield Block(name or str(count), f"data_{name}" if name else "", len(body), load)
    if not count:
        is_cif = re.search(r"(?im)^\s*(?:data_|_[a-z])", text)
        raise InputError("no block has a unit cell (_cell_length_a and so on)" if is_cif else "not a CIF")
