"""The atoms of a CIF block, from fractional or Cartesian coordinates."""

import math
from collections import Counter

import gemmi
import numpy as np

from latdist_cli.crystal.structure import ATOMS_BEYOND_US, ATOMS_DAMAGED, MAX_ATOMS, Sites, Structure
from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.cif.syntax import Items, first_text, texts
from latdist_cli.reading.formats.elements import element_of, elements_of_labels, formula_of
from latdist_cli.support.text import number
from latdist_cli.symmetry.declared import Declared

FRACTIONAL, CARTESIAN = ([f"_atom_site_{kind}_{axis}" for axis in "xyz"] for kind in ("fract", "cartn"))
SYMBOL, LABEL, OCCUPANCY = "_atom_site_type_symbol", "_atom_site_label", "_atom_site_occupancy"
CALC_FLAG, MODEL, COPIES = "_atom_site_calc_flag", "_atom_site_pdbx_pdb_model_num", "_struct_ncs_oper_code"
FORMULA, TYPES = "_chemical_formula_sum", "_atom_type_symbol"
# Each row of a matrix and then its shift, as the core dictionary and mmCIF spell them.
TRANSFORMS = [
    (kind, [f"_atom_sites_{kind}_{(matrix if j < 4 else vector).format(i, j)}" for i in "123" for j in (1, 2, 3, 4)])
    for kind in ("fract", "cartn")
    for matrix, vector in (("tran_matrix_{}{}", "tran_vector_{}"), ("transf_matrix[{}][{}]", "transf_vector[{}]"))
]
ATOM_TAGS = frozenset((SYMBOL, LABEL, OCCUPANCY, CALC_FLAG, MODEL, COPIES, FORMULA, TYPES)).union(
    FRACTIONAL, CARTESIAN, *(tags for _, tags in TRANSFORMS)
)
UNKNOWN = frozenset("?.")
MOST_ROTATIONS = 48


def numbers_in(column: list[str], default: float = math.nan) -> Floats:
    values = np.fromiter(map(gemmi.cif.as_number, column), float, len(column))
    for row in np.isnan(values).nonzero()[0].tolist():  # gemmi is quick, but knows only the regular spellings
        value = default if column[row] in UNKNOWN else number(column[row].strip("'\""))
        values[row] = math.nan if value is None else value
    return values


def elements_of(items: Items, symbols: list[str], labels: list[str], warnings: list[str]) -> list[str] | None:
    """By its type where an atom has one, and else by its label."""
    known = frozenset(symbol for symbol, _ in formula_of(first_text(items, [FORMULA])))
    known = known or frozenset(element_of(raw, False) for raw in texts(items, TYPES))
    distinct = set(symbols)
    types = {raw: element_of(raw, False, known) for raw in distinct - UNKNOWN}
    if symbols and len(types) == len(distinct):
        return symbols if list(types) == list(types.values()) else list(map(types.__getitem__, symbols))
    pairs = list(zip(symbols or labels, labels, strict=False))
    guessed = iter(elements_of_labels([label for symbol, label in pairs if symbol not in types], known, warnings))
    return [types.get(symbol) or next(guessed) for symbol, _ in pairs] or None


def fractional(items: Items, positions: Floats, basis: Floats) -> Floats:
    """By the block's own axes, if it states any that fit its cell. Else a is along x, and b in the xy plane."""
    for kind, tags in TRANSFORMS:
        rows = np.array([number(first_text(items, [tag])) or 0 for tag in tags]).reshape(3, 4)
        if not abs(np.linalg.det(rows[:, :3])) > 0:
            continue
        if kind == "fract":
            axes, shift = np.linalg.inv(rows[:, :3]).T, rows[:, 3]
        else:
            axes, shift = rows[:, :3].T, -np.linalg.solve(rows[:, :3], rows[:, 3])
        # The matrix has few digits, so it gives only the turn that takes the cell to its axes.
        left, stretches, right = np.linalg.svd(np.linalg.inv(basis) @ axes)
        fits = abs(stretches - 1).max() < 0.01
        return np.asarray(positions @ np.linalg.inv(basis @ left @ right) + (shift if fits else math.nan))
    return np.asarray(positions @ np.linalg.inv(basis))


def sites_of(items: Items, axes: list[str], structure: Structure) -> Sites | None:
    """None if they are not whole: some atoms alone could repeat where the crystal does not."""
    tags = [tag for tag in (*axes, SYMBOL, LABEL, OCCUPANCY) if tag in items.columns]
    if any(len(items.columns.get(tag, ())) != 1 for tag in axes) or not items.lost.isdisjoint(tags):
        return None
    columns = {tag: items.columns[tag][0] for tag in tags if tag not in items.numbers}
    x, y, z = (items.numbers[tag] if tag in items.numbers else numbers_in(columns[tag]) for tag in axes)
    count = len(x)
    if {len(y), len(z), *map(len, columns.values())} != {count}:
        return None
    elements = elements_of(items, columns.get(SYMBOL, []), columns.get(LABEL, []), structure.warnings)
    if not elements:
        return None
    positions = np.array((x, y, z)).T
    if axes is CARTESIAN:
        positions = fractional(items, positions, np.array(structure.basis))
    shares = columns.get(OCCUPANCY, ["1"])
    is_full = shares.count(shares[0]) == len(shares) and gemmi.cif.as_number(shares[0]) == 1
    occupancies = np.ones(count) if is_full else numbers_in(shares, default=1)
    flags = items.columns.get(CALC_FLAG, [[]])[0]
    if len(flags) == count and "dum" in flags:
        dummies = np.array(flags) == "dum"
        positions[dummies], occupancies[dummies] = 0, 0
    if not (abs(positions).max() < 1e6 and (is_full or abs(occupancies).max() < 1e6)):
        return None
    return Sites(elements, positions, occupancies, types=columns.get(SYMBOL, ()))


def has_values(items: Items, tag: str) -> bool:
    return tag in items.lost or any(raw not in UNKNOWN for column in items.columns.get(tag, ()) for raw in column)


def overfills(count: int, declared: Declared) -> bool:
    """Whether the symmetry may make more atoms of these than the limit, as it does of many proteins."""
    if count * MOST_ROTATIONS <= MAX_ATOMS:
        return False
    group = gemmi.find_spacegroup_by_name(declared.name)
    rotations = len({operator.rotation for operator in declared.operators})
    return count * (rotations or (len(group.operations().sym_ops) if group else MOST_ROTATIONS)) > MAX_ATOMS


def add_atoms(items: Items, structure: Structure) -> None:
    axes = next((tags for tags in (FRACTIONAL, CARTESIAN) if any(has_values(items, tag) for tag in tags)), None)
    if axes is None:
        has_headings = not items.columns.keys().isdisjoint(FRACTIONAL + CARTESIAN)
        if not has_headings and (has_values(items, LABEL) or has_values(items, SYMBOL)):
            structure.warnings.append(ATOMS_DAMAGED)
        return
    sites = sites_of(items, axes, structure)
    if sites is None:
        structure.warnings.append(ATOMS_DAMAGED)
    elif axes is CARTESIAN and (
        overfills(len(sites.elements), structure.declared)
        or len(set(texts(items, MODEL))) > 1
        or "generate" in texts(items, COPIES)
    ):
        structure.warnings.append(ATOMS_BEYOND_US)
    else:
        structure.sites = sites


def lacks_atoms(items: Items, structure: Structure) -> bool:
    """Whether an element of the formula has no atoms, or a cell in P1 too few. Hydrogens are often left out."""
    declared, formula = structure.declared, first_text(items, [FORMULA])
    if not formula:
        return False
    is_p1 = len(declared.operators) == 1 or (not declared.operators and declared.name.replace(" ", "") == "P1")
    is_p1 = is_p1 and declared.name[:1] in "P"
    if structure.sites is None:
        return is_p1 and items.columns.keys().isdisjoint(FRACTIONAL + CARTESIAN)
    counts = Counter(structure.sites.elements)
    if any(element.startswith("?") for element in counts):
        return False
    fewest = {name: count if is_p1 else min(count, 1) for name, count in formula_of(formula)}
    return any(
        counts[name] < count - 0.5 and (name not in ("H", "D") or counts[name]) for name, count in fewest.items()
    )
