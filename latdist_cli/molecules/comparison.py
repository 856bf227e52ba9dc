"""Two crystals' packings: which molecules they are compared by, and what that leaves out."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import polar

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.calls import Fit
from latdist_cli.matching.cells import Cell, box_of, in_box
from latdist_cli.matching.limits import MAX_SHIFT, AtomLimits
from latdist_cli.matching.matcher import best_fit
from latdist_cli.molecules.bonds import IS_METAL
from latdist_cli.molecules.packing import Packing
from latdist_cli.molecules.parts import Molecule, sites_of, taken_apart
from latdist_cli.molecules.rmsd import Likeness, Piece, likeness_of_molecules

STRAIN = 0.25

Kinds = tuple[str, ...]  # each a molecule's graph or, where disorder hides that, its formula


class Compound:
    """A crystal's parts, and the packings of those that it has been asked for."""

    def __init__(self, whole: Cell) -> None:
        self.parts = taken_apart(whole)
        self.kinds = tuple(dict.fromkeys(x.graph for x in self.parts.molecules))
        self._packings: dict[Kinds, Packing] = {}

    def packing(self, kinds: Kinds) -> Packing:
        if kinds not in self._packings:
            kept = [x for x in self.parts.molecules if x.formula in kinds or x.graph in kinds]
            numbers = [kinds.index(x.formula if x.formula in kinds else x.graph) for x in kept]
            self._packings[kinds] = Packing(self.parts.basis, kept, numbers, [x.formula in kinds for x in kept])
        return self._packings[kinds]

    def left_out(self, kinds: Kinds) -> list[str]:
        names = (x.formula for x in self.parts.molecules if x.formula not in kinds and x.graph not in kinds)
        return [*dict.fromkeys(names), *self.parts.strays]


def attempts(ours: Compound, theirs: Compound) -> Iterator[tuple[Kinds, Kinds, bool]]:
    """The kinds of each to compare, and whether as molecules: all that they share, and then without the smallest."""
    one, other = ours.parts.molecules, theirs.parts.molecules
    loose = {x.formula for x in one + other if x.loose} & {x.formula for x in one} & {x.formula for x in other}

    def kind_of(molecule: Molecule) -> str:
        return molecule.formula if molecule.formula in loose else molecule.graph

    known = set(map(kind_of, other))
    shared = {kind_of(x): x.size for x in one if kind_of(x) in known}
    sizes = [x.size for x in other if kind_of(x) in shared]
    if shared and max(shared.values()) < one[0].size and max(sizes) < other[0].size:
        shared = {}  # nothing but solvent
    # Bonds may differ where the atoms hardly do, as around a large cation. Organic isomers are other compounds.
    is_molecular = ours.parts.is_molecular and theirs.parts.is_molecular
    may_rebond = not is_molecular or (not shared and any(IS_METAL[x.numbers].any() for x in one))
    if may_rebond and ours.parts.formula == theirs.parts.formula:
        yield ours.kinds, theirs.kinds, False
    for count in range(len(shared), 0, -1):
        kinds, as_molecules = tuple(shared)[:count], 1 < max(shared.values()) < math.inf
        if as_molecules or not kinds == ours.kinds == theirs.kinds:
            yield kinds, kinds, as_molecules


def real_points(cell: Cell, sites: Integers, cells: Integers) -> Floats:
    copies = in_box(cells, cell.periods)
    positions = cell.real_atoms(cell.periods)[sites, copies] - box_of(cell.periods)[copies] + cells
    return np.asarray(positions.reshape(-1, 3) @ cell.basis)


def cells_overlaid(moved: Cell, fixed: Cell, fit: Fit) -> list[Piece]:
    """A block of cells, at least 12 Å long each way."""
    cells = box_of(np.diag(np.ceil(12 / np.linalg.norm(moved.basis, axis=1)).astype(int)).tolist())[:, None]
    landed = (moved.positions + cells) @ fit.map + fit.translation + fit.shifts - fixed.positions[fit.partners]
    ours = real_points(moved, np.arange(moved.sites), cells)
    theirs = real_points(fixed, fit.partners, np.rint(landed).astype(np.int64))
    turn = polar(np.linalg.inv(moved.basis) @ fit.map @ fixed.basis)[0].T
    numbers = np.resize(sites_of(moved)[0], len(ours))
    return [Piece(numbers, ours - ours.mean(axis=0), (theirs - theirs.mean(axis=0)) @ turn)]


def likeness_of_atoms(ours: Packing, theirs: Packing, mirror: bool) -> Likeness | None:
    """The wide search may give up in a large cell, so a narrow one comes first."""
    first, second = ours.crystal, theirs.crystal
    best = best_fit(first, second, AtomLimits(mirror=mirror))
    if not (best := best or best_fit(first, second, AtomLimits(MAX_SHIFT, STRAIN, mirror=mirror), gives_up=True)):
        return None
    found, fit = best
    moved, fixed = first.among.cell(fit.cells[0]), second.among.cell(fit.cells[1])
    cells, overlay = (moved.basis, fixed.basis), functools.partial(cells_overlaid, moved, fixed, fit)
    return Likeness(None, found.rmsd, found.max_shift, found.strain, found.mirrored, cells, overlay)


def compared(ours: Compound, theirs: Compound, mirror: bool) -> tuple[Likeness, list[str], list[str]] | None:
    """With what was left out of each."""
    for one, other, as_molecules in attempts(ours, theirs):
        first, second = ours.packing(one), theirs.packing(other)
        if as_molecules:
            found = likeness_of_molecules(first, second, AtomLimits(strain=STRAIN, mirror=mirror))
        else:
            found = likeness_of_atoms(first, second, mirror)
        if found:
            return found, ours.left_out(one), theirs.left_out(other)
    return None
