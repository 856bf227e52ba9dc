"""Structures in CIF 1.1 and 2.0, mmCIF and magnetic CIF."""

import functools
import re
from collections.abc import Iterator

from latdist_cli.crystal.structure import ATOMS_BEYOND_US, ATOMS_DAMAGED, Structure
from latdist_cli.geometry.parameters import NAMES, basis_of, volume_of
from latdist_cli.reading.formats.block import Block, as_written
from latdist_cli.reading.formats.cif.atoms import ATOM_TAGS, add_atoms, lacks_atoms
from latdist_cli.reading.formats.cif.blocks import split_blocks
from latdist_cli.reading.formats.cif.syntax import Items, first_text, parse_block, texts
from latdist_cli.reading.formats.cuts import CUT_NUMBER, cut_short, ends_within_a_number
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, required_number
from latdist_cli.symmetry.declared import Declared, is_closed
from latdist_cli.symmetry.operators import Operator, parse_operator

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
    "_symmetry_space_group_name_h-m_full",
    "_symmetry_space_group_name_h_m",
    "_space_group_name_h_m_alt",
    "_symmetry_space_group_name",
    "_symmetry_pdbx_full_space_group_name_h-m",
)
NUMBER = (
    "_space_group_it_number",
    "_symmetry_int_tables_number",
    "_symmetry_space_group_number",
    "_space_group_number",
)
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
CELL_ENERGY = ("_tcod_total_energy", "_total_energy")  # the others are for a mole of molecules, or do not say
SETTING = "_space_group_it_coordinate_system_code"
VOLUME = "_cell_volume"
MACROMOLECULAR = ("_exptl_method", "_entry_id", "_cell_entry_id")
WANTED = ATOM_TAGS.union(CELL, OPERATORS, CENTRINGS, HALL, NAME, NUMBER, ENERGY, MACROMOLECULAR, [SETTING, VOLUME])

CIF2_MARK = "#\\#CIF_2"
STATES_CELL = re.compile(r"_cell[._](?:length_[abc]|angle_(?:alpha|beta|gamma))\s+(?!['\"]?[?.]['\"]?(?:\s|$))\S", re.I)
SOUND_START = re.compile(r"(?:\s|#.*+)*+(?:data|global)_", re.I)
SYNTAX_DAMAGED = "the CIF syntax is damaged, but the cell was recovered"
WRONG_VOLUME = "_cell_volume differs from the volume of the cell's lengths and angles, which were used"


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
    name, index = first_text(items, NAME), first_text(items, NUMBER)
    if code := first_text(items, [SETTING]):
        name, index = name and (f"{name}:{code[0]}" if code[0] in "12" else name), index and f"{index}:{code}"
    return Declared(*operators_of(items), first_text(items, HALL), name, index)


def ends_in_atoms(body: str) -> bool:
    return body[body.rfind("\n", 0, body.rfind("_")) :].lstrip().lower().startswith("_atom_site")


def sign_of_cut(body: str, items: Items, structure: Structure) -> str | None:
    """A CIF has no mark at its end, so a cut shows only in what its last lines leave undone."""
    last = body[-1000:].rstrip().rpartition("\n")[2].strip().lower()
    if re.fullmatch(r"loop_|_\S*", last) and not structure.sites:
        return cut_short("the block ends in the headings of a loop")
    declared = structure.declared
    if last.count(",") >= 2 and declared.operators and not (declared.name or declared.hall or structure.sites):
        if not is_closed(frozenset(operator.rotation for operator in declared.operators)):
            return cut_short("the block ends in operators that are not a whole group")
        if any("magn" in tag for tag in items.columns) and items.columns.keys().isdisjoint(CENTRINGS):
            return cut_short("the block ends in magnetic operators, without their centring")
    in_cell = last.startswith(("_cell_length", "_cell_angle"))
    if (in_cell or not last.startswith("_")) and ends_within_a_number(body, 2 if in_cell else 3):
        return CUT_NUMBER
    if lacks_atoms(items, structure) and (not structure.sites or ends_in_atoms(body)):
        return cut_short("the block ends with fewer atoms than its formula has")
    return None


def load_block(body: str, is_cif2: bool, bad_start: bool) -> Structure:
    items = parse_block(body, WANTED)
    structure = Structure(basis_of(cell_of(items)), declared_in(items))
    if bad_start or (items.damaged and not is_cif2):  # CIF 2.0 may be sound, and only beyond gemmi
        structure.warnings.append(SYNTAX_DAMAGED)
    add_atoms(items, structure)
    if {SYNTAX_DAMAGED, ATOMS_DAMAGED, ATOMS_BEYOND_US}.isdisjoint(structure.warnings) and (
        sign := sign_of_cut(body, items, structure)
    ):
        structure.warnings.append(sign)
    stated_volume = number(first_text(items, [VOLUME]) or "0")
    if stated_volume and abs(stated_volume / volume_of(structure.basis) - 1) > 0.02:
        structure.warnings.append(WRONG_VOLUME)
    tag = next((tag for tag in ENERGY if tag in items.columns and texts(items, tag)), None)
    if tag and (energy := number(first_text(items, [tag]))) is not None:
        structure.properties["energy"] = energy
        structure.energy_is_total = tag in CELL_ENERGY
    return structure


def read_cif(text: str) -> Iterator[Block]:
    is_cif2, count = text.lstrip().startswith(CIF2_MARK), 0
    bad_start = not SOUND_START.match(text)
    for name, body, written in split_blocks(text, is_cif2):
        if any("#" not in body[body.rfind("\n", 0, at.start()) + 1 : at.start()] for at in STATES_CELL.finditer(body)):
            count += 1
            load = functools.partial(load_block, body, is_cif2, bad_start and count == 1)
            own_text = as_written(".cif", f"{CIF2_MARK}.0\n" * is_cif2, written) if name else None
            yield Block(name or str(count), f"data_{name}" if name else "", len(body), load, own_text=own_text)
    if not count:
        is_cif = re.search(r"(?im)^\s*(?:data_|_[a-z])", text)
        raise InputError("no block has a unit cell (_cell_length_a and so on)" if is_cif else "not a CIF")
