"""A structure as a CIF, in its written cell."""

import itertools
import re
from fractions import Fraction

import gemmi
import numpy as np

from latdist_cli.crystal.atoms import fill_cell
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.parameters import parameters_of
from latdist_cli.reading.formats.cif.reader import CELL
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.declared import UNDECLARED, resolve
from latdist_cli.symmetry.translations import Translations

ATOM_TAGS = ["label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy"]


def operators_of(translations: Translations) -> list[str]:
    rows, denominator = np.array(translations.rows), translations.denominator
    multiples = itertools.product(*(range(denominator // step) for step in rows.diagonal()))
    shifts = ([Fraction(int(x), denominator) % 1 for x in np.array(each) @ rows] for each in multiples)
    return [",".join(f"{axis}+{x}" if x else axis for axis, x in zip("xyz", shift, strict=True)) for shift in shifts]


def cif_text(name: str, structure: Structure) -> str:
    """The only operators are those of the centring: all the atoms that others give are listed."""
    symmetry = resolve(structure.declared, structure.basis, structure.sites is not None)
    document = gemmi.cif.Document()
    block = document.add_new_block(re.sub(r"[^!-~]", "_", name))
    for tag, value in zip(CELL, parameters_of(structure.basis), strict=True):
        block.set_pair(tag, f"{value:.12g}")
    if "energy" in structure.properties:
        is_total = structure.energy_is_total or "energy_per_atom" in structure.properties
        block.set_pair("_tcod_total_energy" if is_total else "_energy", repr(structure.properties["energy"]))
    if symmetry.translations.points == 1:
        block.set_pair("_symmetry_space_group_name_H-M", "'P 1'")
    block.init_loop("_symmetry_equiv_pos_", ["as_xyz"]).set_all_values([operators_of(symmetry.translations)])
    if structure.sites is None:
        return document.as_string()
    if not (symmetry.complete or UNDECLARED in symmetry.warnings):
        raise InputError("its symmetry operators are not all known, so it cannot be written as a CIF")
    if contents := fill_cell(structure.sites, symmetry, structure.basis):
        hand = np.sign(
            np.linalg.det(structure.basis)
        )  # a CIF's axes are right-handed, so left-handed ones are reversed
        positions = (hand * contents.positions @ contents.edges).round(10) % 1
        atoms = block.init_loop("_atom_site_", ATOM_TAGS)
        for number, (kind, position) in enumerate(zip(contents.kinds.tolist(), positions.tolist(), strict=True), 1):
            element, share = contents.species[kind]
            symbol = gemmi.cif.quote(f"Type{element[1:]}" if element.startswith("?") else element)
            atoms.add_row(
                [
                    gemmi.cif.quote(f"{element.strip('?')}{number}"),
                    symbol,
                    *(f"{x:.10f}" for x in position),
                    f"{share:g}",
                ]
            )
    return document.as_string()
