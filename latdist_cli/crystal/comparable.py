"""All the atoms of a crystal, as the comparison of atoms needs them."""

import dataclasses
import math

import numpy as np

from latdist_cli.crystal.atoms import Contents, atomic_mass
from latdist_cli.crystal.repeats import Repeats, repeats_within
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.folding import Folded
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

SHORTEST_EDGE = 0.5  # Å
COARSEST = 0.6  # Å; beyond this, any dense crystal seems to repeat


def compact(cell: Folded, numbers: list[int]) -> Folded:
    """With its kinds renumbered, in a third of the memory. Single precision holds a position to a few 1e-6 Å."""
    kinds = np.array(numbers, np.min_scalar_type(max(numbers)))[cell.kinds]
    cell = dataclasses.replace(cell, positions=cell.positions.astype(np.float32), kinds=kinds)
    if cell.cells.shape[1] == 1:
        return cell
    cells = cell.cells.astype(np.min_scalar_type(-abs(cell.cells).max() - 1))
    return dataclasses.replace(cell, cells=cells, offsets=cell.offsets.astype(np.float32))


def crystal_of(contents: Contents, limits: AtomLimits, symprec: float, known: Repeats | None) -> Crystal:
    """`known` are the repeats of all the atoms within `symprec`, if they have been found."""
    whole, species = contents.atoms, contents.species
    if any(ignored := [name in limits.ignore for name, _ in species]):
        kept = ~np.array(ignored)[whole.kinds]
        whole, known = dataclasses.replace(whole, positions=whole.positions[kept], kinds=whole.kinds[kept]), None
    counts = np.bincount(whole.kinds).tolist()
    present = sorted((count, species[kind], kind) for kind, count in enumerate(counts) if count)
    if not present:
        raise InputError("--ignore leaves no atoms")
    if unknown := [name for _, (name, _), _ in present if math.isnan(atomic_mass(name))]:
        raise InputError(f"the element of the atoms {quoted(unknown[0].lstrip('?'))} is not known")
    if whole.basis[0] @ whole.basis[0] < SHORTEST_EDGE**2:
        raise InputError(f"atoms would repeat within {SHORTEST_EDGE} Å; are the lengths in ångströms?")

    # A supercell whose atoms are each within `shift` of its parent's repeats within twice that. A finer tolerance
    # stops at the parent's lattice even where the parent itself nearly repeats.
    true, coarsest = known or repeats_within(whole, symprec), min(2 * limits.shift, COARSEST)
    levels = [true, repeats_within(whole, coarsest, true)]
    if levels[1].translations.points > 3 * true.translations.points:  # else no lattice lies between the two
        levels.insert(1, repeats_within(whole, coarsest / 2, true))
    numbers, divisor = [0] * len(counts), math.gcd(*counts)
    for number, (_, _, kind) in enumerate(present):
        numbers[kind] = number
    cells = tuple(compact(cell, numbers) for cell in {each.translations: each.cell for each in levels}.values())
    composition = tuple((kind, count // divisor) for count, kind, _ in present)
    return Crystal(composition, cells)
