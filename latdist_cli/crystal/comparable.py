"""From the atoms of a cell to the crystal that the comparison of atoms takes."""

import math
from collections.abc import Sequence

import numpy as np

from latdist_cli.crystal.atoms import Contents, atomic_mass
from latdist_cli.crystal.repeats import Repeats, repeats_within
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import Vector, volume_of
from latdist_cli.matching.cells import LATTICE, Cell, cell_of, kind_of, rarest_first, species_of
from latdist_cli.matching.crystals import Crystal, crystal_of
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

SHORTEST_EDGE = 0.5  # Å


def whole_cell(contents: Contents) -> Cell:
    """Atoms of an unknown element get a kind of their own, which serves to find repeats and nothing else."""
    codes = [k if math.isnan(atomic_mass(name)) else kind_of(name, x) for k, (name, x) in enumerate(contents.species)]
    kinds = np.array(codes).take(contents.kinds)
    order = rarest_first(kinds)
    return cell_of(contents.basis, contents.positions.take(order, axis=0), kinds.take(order))


def check_comparable(contents: Contents) -> None:
    if unknown := [name for name, share in contents.species if share > 0 and math.isnan(atomic_mass(name))]:
        raise InputError(f"the element of the atoms {quoted(unknown[0].lstrip('?'))} is not known")
    if math.hypot(*contents.basis[0]) < SHORTEST_EDGE:
        raise InputError(f"atoms would repeat within {SHORTEST_EDGE} Å; are the lengths in ångströms?")


def as_read(whole: Cell, written: Sequence[Vector], own: Lattice) -> Crystal:
    """No crystal to compare, but all that one is made from: the whole cell, and the written one without its atoms."""
    empty = cell_of(written, whole.positions[:0], whole.kinds[:0])
    empty.row[LATTICE][: len(own.parameters)] = own.parameters
    return crystal_of([whole, empty])


def without(whole: Cell, elements: frozenset[str]) -> Cell:
    """The same cell if it has none of them."""
    if not (elements and (ignored := [kind for kind, _ in whole.counts if species_of(kind)[0] in elements])):
        return whole
    if not (kept := (whole.kinds[:, None] != ignored).all(axis=1)).any():
        raise InputError("--ignore leaves no atoms")
    return cell_of(whole.basis.tolist(), whole.positions[kept], whole.kinds[kept])


def comparable(whole: Cell, own: Lattice, limits: AtomLimits, symprec: float, known: Repeats | None = None) -> Crystal:
    """`own` is the lattice that reading found. `known` are the repeats within `symprec`, if they have been found."""
    if (kept := without(whole, limits.ignore)) is not whole:
        whole, known = kept, None
    # A supercell whose atoms are each within `shift` of its parent's repeats within twice that. A finer tolerance
    # stops at the parent's lattice even where the parent itself nearly repeats.
    true = known or repeats_within(whole, symprec)
    levels = [true, repeats_within(whole, limits.coarsest, true)]
    if levels[1].translations.points > 3 * true.translations.points:  # else no lattice lies between the two
        levels.insert(1, repeats_within(whole, limits.coarsest / 2, true))
    cells = [Cell(cell.row.copy(), cell.atoms) for cell in {each.translations: each.cell for each in levels}.values()]
    for cell in cells:
        edges = cell.basis.tolist()
        is_own = cell is cells[0] and own.dimension == 3 and math.isclose(own.volume, volume_of(edges), rel_tol=1e-6)
        cell.row[LATTICE] = (own if is_own else Lattice.from_basis(edges)).parameters
    return crystal_of(cells)
