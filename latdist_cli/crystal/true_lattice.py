"""From a structure as written to its lattice."""

import functools
import math
import zlib
from typing import NamedTuple

import numpy as np

from latdist_cli.crystal.atoms import Contents, fill_cell
from latdist_cli.crystal.comparable import as_read, check_comparable, comparable, whole_cell
from latdist_cli.crystal.merging import MERGED
from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.repeats import repeats_within
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.lattice import Lattice, blaming_angles
from latdist_cli.geometry.parameters import PLANES
from latdist_cli.matching.crystals import Crystal
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.declared import UNDECLARED, Declared, Symmetry, resolve
from latdist_cli.symmetry.operators import UNROTATED
from latdist_cli.symmetry.translations import PRIMITIVE, Translations

NO_ATOMS = "no usable atoms ({}); `latdist cluster` groups by lattice alone"
NONE_READ = "it has none that can be read"
ATOMS_UNUSED = "the atoms were not used, as the operators that would fill the cell are not known"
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
    digest: int = 0
    came_from: str = ""  # into an index


@functools.lru_cache(maxsize=256)
def digest_of_symmetry(declared: Declared) -> int:
    operators = np.array([[*rotation, shift] for rotation, shift in sorted(declared.operators)], float) + 0.0
    names = ascii((declared.hall, declared.name, declared.number, declared.centring))
    return zlib.crc32(operators.tobytes() + names.encode())


def digest_of(structure: Structure) -> int:
    """Of the cell, symmetry and atoms as written, so that no option changes it. Folders of results keep it."""
    numbers, elements = [np.ravel(structure.basis)], ""
    if sites := structure.sites:
        numbers, elements = [*numbers, sites.positions.ravel(), sites.occupancies], " ".join(sites.elements)
    steps = np.floor(np.concatenate(numbers) * 1e5 + 0.4321987)  # machines differ in the last bit of a cosine
    return zlib.crc32(steps.tobytes() + elements.encode(errors="replace"), digest_of_symmetry(structure.declared))


def symmetry_of(structure: Structure, options: ReadOptions) -> Symmetry:
    try:
        return resolve(structure.declared, structure.basis, structure.sites is not None)
    except InputError:
        if options.lattice != "cell":
            raise
        return Symmetry(PRIMITIVE)


def translations_with_atoms(
    contents: Contents, repeats: Translations, symmetry: Symmetry, warnings: list[str]
) -> Translations:
    """`repeats` are in fractions of the contents' cell, and the result in those of the written one."""
    if repeats.points == 1:
        return symmetry.translations
    denominator = repeats.denominator * symmetry.translations.denominator
    rows = np.rint(np.array(repeats.rows) @ contents.edges * symmetry.translations.denominator).astype(int)
    shown = symmetry.translations.with_shifts(rows.tolist(), denominator)
    # What repeats some of the atoms repeats them all, if the rotations that give the rest preserve it.
    if symmetry.further_rotations and not shown.is_kept_by(symmetry.further_rotations):
        return symmetry.translations
    if any(operator.rotation != UNROTATED for operator in symmetry.operators):
        warnings.append(BEYOND_DECLARED)
    return shown


def check_atoms(structure: Structure, symmetry: Symmetry, contents: Contents | None) -> None:
    """That the cell's contents are certain: a part of the atoms may match where the rest do not."""
    if structure.only_plane:
        raise InputError("the cell has only two axes")
    if structure.sites is None or (symmetry.operators and contents is None):
        raise InputError(NONE_READ)
    if contents is None or not (symmetry.complete or UNDECLARED in symmetry.warnings):
        raise InputError("its symmetry operators are not all known, so the cell cannot be filled")
    check_comparable(contents)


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

    if structure.sites and not symmetry.operators and options.lattice == "atoms":
        warnings.append(ATOMS_UNUSED)

    properties, contents, repeats = dict(structure.properties), None, None
    try:
        contents = (
            fill_cell(structure.sites, symmetry, structure.basis) if structure.sites and symmetry.operators else None
        )
    except InputError as too_many_atoms:
        if options.lattice == "atoms" or options.atoms:
            raise InputError(f"{too_many_atoms}; --lattice symmetry does without the atoms") from None
    if contents and symmetry.complete and not options.plane and math.isfinite(density := contents.density):
        properties["density"] = density
    if contents and structure.energy_is_total and "energy" in properties and not symmetry.further_rotations:
        count = np.array([share for _, share in contents.species])[contents.kinds].sum().item()
        if count > 0:
            properties["energy_per_atom"] = properties["energy"] / count / symmetry.translations.points
    whole = whole_cell(contents) if contents and (options.atoms or options.lattice == "atoms") else None
    if contents and whole and contents.has_merged:
        warnings.append(MERGED)
    if contents and whole and options.lattice == "atoms":
        repeats = repeats_within(whole, options.symprec)
        translations = translations_with_atoms(contents, repeats.translations, symmetry, warnings)
    edges, points = translations.primitive_cell(structure.basis, options.plane)
    with blaming_angles(structure.basis):
        lattice, crystal = Lattice.from_basis(edges), None
    if (limits := options.atoms) and not structure.stands_for:
        try:
            check_atoms(structure, symmetry, contents)
            assert whole is not None
            if options.atoms_as_read:
                crystal = as_read(whole, structure.basis, lattice)
            else:
                crystal = comparable(whole, lattice, limits, options.symprec, repeats)
        except InputError as cause:
            if options.atoms_needed:
                raise InputError(NO_ATOMS.format(cause)) from None
            warnings.append(f"its atoms cannot be compared: {cause}")

    distinct = tuple(dict.fromkeys(warnings))
    came_from, digest = structure.stored or ("", 0 if structure.stands_for else digest_of(structure))
    properties |= structure.properties if structure.stored else {}
    names = structure.energy_name, structure.stands_for
    return Found(lattice, points, properties, distinct, *names, crystal, digest, came_from)
