"""From a structure as written to its lattice."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from latdist_cli.errors import InputError
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import Vector, check_length, norm, volume_of
from latdist_cli.reading.atoms import fill_cell, is_invariant, translations_of
from latdist_cli.reading.model import PLANES, ReadOptions
from latdist_cli.reading.structure import Structure
from latdist_cli.reading.symmetry import Symmetry, resolve
from latdist_cli.reading.translations import PRIMITIVE

SEARCH_FAILED = "spglib found no primitive cell, so only the declared symmetry was used; try another --symprec"
VACUUM = "an axis that the file marks as not periodic was used as if it were; --plane compares layers"


class Found(NamedTuple):
    lattice: Lattice
    lattice_points: int
    properties: dict[str, float]
    warnings: tuple[str, ...]


def check_written_cell(structure: Structure, plane: str | None) -> None:
    if structure.only_plane and plane != structure.only_plane:
        raise InputError(f"the cell has only two axes; use --plane {structure.only_plane} to compare plane lattices")
    check_edges(structure.basis)


def check_edges(basis: Sequence[Vector]) -> None:
    for name, edge in zip("abc", basis, strict=True):
        check_length(name, norm(edge))
    if not volume_of(basis) > 1e-12 * math.prod(map(norm, basis)):
        raise InputError("impossible cell: its edges enclose no volume")


def symmetry_of(structure: Structure, options: ReadOptions) -> Symmetry:
    try:
        return resolve(structure.declared, structure.basis, structure.sites is not None)
    except InputError:
        if options.lattice != "cell":
            raise
        return Symmetry(PRIMITIVE)


def find_lattice(structure: Structure, options: ReadOptions) -> Found:
    check_written_cell(structure, options.plane)
    symmetry = symmetry_of(structure, options)
    translations = PRIMITIVE if options.lattice == "cell" else symmetry.translations
    warnings = structure.warnings + ([] if options.lattice == "cell" else list(symmetry.warnings))
    if structure.open_axes and (not options.plane or structure.open_axes != {PLANES[options.plane][2]}):
        warnings.append(VACUUM)

    properties = dict(structure.properties)
    contents = None
    if structure.sites and symmetry.operators:
        try:
            contents = fill_cell(structure.sites, symmetry, structure.basis)
        except InputError as error:
            if options.lattice == "atoms":
                raise InputError(f"{error}; --lattice symmetry does without them") from None
    if contents and symmetry.complete and not options.plane and math.isfinite(contents.mass):
        properties["density"] = contents.density
    if contents and options.lattice == "atoms":
        shown = translations_of(contents, options.symprec)
        if shown is None:
            warnings.append(SEARCH_FAILED)
        # What repeats part of the atoms repeats them all, if the rotations that give the rest preserve it.
        elif not symmetry.further_rotations or is_invariant(shown, symmetry.further_rotations):
            translations = shown

    edges, points = translations.primitive_cell(structure.basis, options.plane)
    return Found(Lattice.from_basis(edges), points, properties, tuple(dict.fromkeys(warnings)))
