"""Some of a crystal's molecules: the cells in which they repeat, and the cluster around each."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from latdist_cli.crystal.comparable import comparable
from latdist_cli.crystal.repeats import Repeats, folded, repeats_within
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.cells import Cell, box_of, cell_of, kind_of, rarest_first
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.limits import COARSEST, AtomLimits
from latdist_cli.molecules.bonds import ELEMENTS, images_near
from latdist_cli.molecules.parts import EXACT, Molecule
from latdist_cli.symmetry.translations import PRIMITIVE

CLUSTER = 15
CENTRES_REPEAT = 1.5  # Å
TIE = 2e-3  # Å; contacts that symmetry makes equal, but for the digits of a file
KINDS = np.array([kind_of(element.name, 1) for element in ELEMENTS])


def cell_with(basis: Floats, points: Floats, kinds: Integers) -> tuple[Cell, Integers]:
    """And the point of each of its sites."""
    order = rarest_first(kinds)
    return cell_of(basis.tolist(), points[order] @ np.linalg.inv(basis) % 1, kinds[order]), order


class Folding(NamedTuple):
    """A cell whose sites are the molecules' centres. Several molecules may share a site, each at its offset."""

    cell: Cell
    molecules: Integers  # by site and `in_box`
    sites: Integers
    offsets: Floats


class Packing:
    """Molecules of one kind pair up, and kind 0 is the largest. Those `by_formula` pair their atoms by element."""

    def __init__(self, basis: Floats, molecules: Sequence[Molecule], kinds: Sequence[int], by_formula: Sequence[bool]):
        self.basis, self.molecules, self.kinds = basis, molecules, np.array(kinds)
        self.is_loose = any(by_formula)
        used = [(x.colours != 0) | is_loose for x, is_loose in zip(molecules, by_formula, strict=True)]
        points = [x.points[own] for x, own in zip(molecules, used, strict=True)]
        self.numbers = [x.numbers[own] for x, own in zip(molecules, used, strict=True)]
        self.colours = [
            x.numbers if y else x.colours[x.colours != 0] for x, y in zip(molecules, by_formula, strict=True)
        ]
        self.centres = np.array([own.mean(axis=0) for own in points])
        self.shapes = [own - centre for own, centre in zip(points, self.centres, strict=True)]
        self.atoms, order = cell_with(basis, np.vstack(points), KINDS[np.concatenate(self.numbers)])
        self._owners = np.arange(len(points)).repeat(list(map(len, points)))[order]
        self._clusters: dict[int, tuple[Integers, Floats]] = {}

    @functools.cached_property
    def crystal(self) -> Crystal:
        return comparable(self.atoms, Lattice.from_basis(self.basis), AtomLimits(), EXACT)

    @functools.cached_property
    def padded(self) -> tuple[Floats, Integers]:
        """The shapes and the colours, each repeated to the length of the longest."""
        most = max(map(len, self.shapes))
        shapes = np.array([np.resize(shape, (most, 3)) for shape in self.shapes])
        return shapes, np.array([np.resize(colours, most) for colours in self.colours])

    @functools.cached_property
    def foldings(self) -> list[Folding]:
        """The cell in which the atoms nearly repeat, and then any smaller one in which the centres do."""
        whole, order = cell_with(self.basis, self.centres, self.kinds)
        known, atoms = Repeats(PRIMITIVE, np.arange(whole.sites), whole), repeats_within(self.atoms, COARSEST)
        if atoms.translations.points > 1:
            labels = np.full(whole.sites, self.atoms.sites)
            np.minimum.at(labels, self._owners, atoms.sites)
            _, firsts, which, sizes = np.unique(labels[order], True, True, True)
            is_even = (sizes == atoms.translations.points).all()
            if is_even and (cell := folded(whole, atoms.translations, firsts[which], 2 * COARSEST)):
                known = Repeats(atoms.translations, firsts[which], cell)
        coarse = repeats_within(whole, CENTRES_REPEAT, known)
        return [self._folding(each.cell) for each in ([known] if coarse is known else [known, coarse])]

    def _folding(self, cell: Cell) -> Folding:
        real = cell.real_atoms(cell.periods)
        apart = ((real @ cell.basis)[:, :, None] - self.centres) @ np.linalg.inv(self.basis)
        misfits = abs(apart - np.rint(apart)).sum(axis=3) + (cell.kinds[:, None, None] != self.kinds)
        molecules, sites, offsets = misfits.argmin(axis=2), np.zeros_like(self.kinds), np.zeros_like(self.centres)
        sites[molecules] = np.arange(cell.sites)[:, None]
        offsets[molecules] = real - cell.positions[:, None] - box_of(cell.periods)
        return Folding(cell, molecules, sites, offsets)

    def cluster(self, central: int) -> tuple[Integers, Floats]:
        """A molecule and those in closest contact with it, and the way from its centre to theirs."""
        if central in self._clusters:
            return self._clusters[central]
        shapes, reach = self.padded[0], 4.0
        radii = np.linalg.norm(shapes, axis=2).max(axis=1)
        positions = (self.centres - self.centres[central]) @ np.linalg.inv(self.basis) % 1
        while True:
            which, cells = images_near(self.basis, positions, reach + radii[central] + radii.max())
            ways = (positions[which] + cells) @ self.basis
            near = np.linalg.norm(ways, axis=1) <= reach + radii[central] + radii[which]
            which, ways = which[near], ways[near]
            distances = cdist((shapes[which] + ways[:, None]).reshape(-1, 3), self.shapes[central])
            contacts = distances.reshape(len(which), -1).min(axis=1)
            if (contacts < reach - TIE).sum() >= CLUSTER:
                break
            reach *= 1.5
        order, last = contacts.argsort(), np.sort(contacts)[CLUSTER - 1]
        chosen, tied = (
            order[contacts[order] < last - TIE].tolist(),
            np.flatnonzero(abs(contacts - last) <= TIE).tolist(),
        )
        while len(chosen) < CLUSTER:  # the most compact choice, so that the order of the atoms decides nothing
            chosen.append(tied.pop(np.linalg.norm(ways[tied] - ways[chosen].mean(axis=0), axis=1).argmin()))
        return self._clusters.setdefault(central, (which[chosen], ways[chosen]))
