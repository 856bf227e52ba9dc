"""From a structure as written to its lattice."""

import math
from typing import NamedTuple

from latdist_cli.crystal.atoms import Contents, fill_cell
from latdist_cli.crystal.crystal import Crystal
from latdist_cli.crystal.operators import UNROTATED
from latdist_cli.crystal.options import PLANES, ReadOptions
from latdist_cli.crystal.repeats import is_invariant, translations_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.crystal.symmetry import Symmetry, resolve
from latdist_cli.crystal.translations import PRIMITIVE, Translations
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.support.errors import InputError

SEARCH_FAILED = "spglib found no primitive cell, so only the declared symmetry was used; try another --symprec"
BEYOND_DECLARED = "the atoms repeat more often than the space group says; --lattice symmetry keeps to the group"
VACUUM = "an axis that the file marks as not periodic was used as if it were; --plane compares layers"
OTHER_AXES = "--plane was applied to the axes of a reduced cell, which may not be those of the original file"


class Found(NamedTuple):
    lattice: Lattice
    lattice_points: int
    properties: dict[str, float]
    warnings: tuple[str, ...]
    energy_name: str = "energy"
    stands_for: str = ""
    crystal: Crystal | None = None


def symmetry_of(structure: Structure, options: ReadOptions) -> Symmetry:
    try:
        return resolve(structure.declared, structure.basis, structure.sites is not None)
    except InputError:
        if options.lattice != "cell":
            raise
        return Symmetry(PRIMITIVE)


def translations_with_atoms(
    contents: Contents, symmetry: Symmetry, symprec: float, warnings: list[str]
) -> Translations:
    shown = translations_of(contents, symprec)
    if shown is None:
        warnings.append(SEARCH_FAILED)
        return symmetry.translations
    # What repeats some of the atoms repeats them all, if the rotations that give the rest preserve it.
    if symmetry.further_rotations and not is_invariant(shown, symmetry.further_rotations):
        return symmetry.translations
    if shown != symmetry.translations and any(operator.rotation != UNROTATED for operator in symmetry.operators):
        warnings.append(BEYOND_DECLARED)
    return shown


def find_lattice(structure: Structure, options: ReadOptions) -> Found:
    if structure.only_plane and options.plane != structure.only_plane:
        raise InputError(f"the cell has only two axes; use --plane {structure.only_plane} to compare plane lattices")
    symmetry = symmetry_of(structure, options)
    translations = PRIMITIVE if options.lattice == "cell" else symmetry.translations
    warnings = structure.warnings + ([] if options.lattice == "cell" else list(symmetry.warnings))
    if structure.open_axes and (not options.plane or structure.open_axes != {PLANES[options.plane][2]}):
        warnings.append(VACUUM)
    if options.plane and structure.axes_reduced and not structure.only_plane:
        warnings.append(OTHER_AXES)

    properties = dict(structure.properties)
    try:
        contents = structure.sites and symmetry.operators and fill_cell(structure.sites, symmetry, structure.basis)
        if contents and symmetry.complete and not options.plane and math.isfinite(contents.mass):
            properties["density"] = contents.density
        if contents and options.lattice == "atoms":
            translations = translations_with_atoms(contents, symmetry, options.symprec, warnings)
    except InputError as too_many_atoms:
        if options.lattice == "atoms":
            raise InputError(f"{too_many_atoms}; --lattice symmetry does without the atoms") from None

    edges, points = translations.primitive_cell(structure.basis, options.plane)
    lattice, distinct = Lattice.from_basis(edges), tuple(dict.fromkeys(warnings))
    return Found(lattice, points, properties, distinct, structure.energy_name, structure.stands_for)
