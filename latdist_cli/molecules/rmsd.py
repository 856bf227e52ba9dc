"""RMSD15, read off the map between two cells (after Chisholm and Motherwell, J. Appl. Cryst. 38, 228).

The matcher pairs the molecules' centres, in every way. Each way pairs the atoms too, and the least periodic rmsd
chooses among them: a cluster alone can favour a wrong map.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.calls import Fit
from latdist_cli.matching.cells import CONTENTS, in_box
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.matcher import every_fit
from latdist_cli.molecules.packing import Folding, Packing

CENTRE_SHIFT = 3.0  # Å
SAMPLE = np.array(list(itertools.product((0, 1), repeat=3)))  # cells, from each of which one molecule is tried first
SAMPLED_ATOMS, FITS_AT_ONCE, FITS_OF_A_HAND = 10, 512, 3
SAME_HAND = 0.02  # Å of rmsd; a mirror image must gain more
TIE_BREAKER = 1e-3 * np.sqrt([2, 3, 5])  # Å; between equal parts of a disorder, all molecules choose alike
UNLIKE = 1e6  # Å², between atoms of different colours


class Piece(NamedTuple):
    """A molecule's atomic numbers, its atoms in the query, and those in the match as laid over them."""

    numbers: Integers
    ours: Floats
    theirs: Floats


class Likeness(NamedTuple):
    rmsd15: float | None
    rmsd: float
    max_shift: float
    strain: float
    mirrored: bool
    cells: tuple[Floats, Floats]
    overlay: Callable[[], list[Piece]]


class Laying(NamedTuple):
    """The query, laid on another crystal by way of a cell of each."""

    ours: Packing
    moved: Folding
    theirs: Packing
    fixed: Folding

    def linear(self, maps: Integers) -> Floats:
        return np.asarray(np.linalg.inv(self.moved.cell.basis) @ maps @ self.fixed.cell.basis)

    def partners(self, fits: Sequence[Fit], molecules: Integers, centres: Floats) -> tuple[Integers, Floats]:
        """By fit: the partner of each molecule at each centre, and its centre."""
        cell, sites = self.fixed.cell, self.moved.sites[molecules]
        _, maps, translations, partners, shifts, _ = map(np.array, zip(*fits, strict=True))
        landed = (centres @ np.linalg.inv(self.moved.cell.basis) - self.moved.offsets[molecules]) @ maps
        landed += translations[:, None] + shifts[:, sites]
        cells = np.rint(landed - cell.positions[partners[:, sites]]).astype(np.int64)
        found = self.fixed.molecules[partners[:, sites], in_box(cells, cell.periods)]
        return found, (landed + self.fixed.offsets[found]) @ cell.basis

    def guesses(self, fits: Sequence[Fit]) -> Floats:
        """Of the squared rmsd, from the nearest like atoms of a few. Half of the loose sites may have none."""
        (shapes, colours), (others, other_colours) = self.ours.padded, self.theirs.padded
        molecules = np.linspace(0, len(shapes), len(SAMPLE), endpoint=False).astype(int)
        centres = self.ours.centres[molecules] + SAMPLE @ self.ours.basis
        atoms = np.linspace(0, shapes.shape[1] - 1, min(SAMPLED_ATOMS, shapes.shape[1])).astype(int)
        (found, met), linear = self.partners(fits, molecules, centres), self.linear(np.array([x.map for x in fits]))
        laid = shapes[molecules][:, atoms] @ linear[:, None]
        squares = np.square(others).sum(axis=2)[found][:, :, None] - 2 * laid @ others[found].swapaxes(2, 3)
        squares[colours[molecules][:, atoms, None] != other_colours[found][:, :, None]] = UNLIKE
        nearest = np.sort(squares.min(axis=3) + np.square(laid).sum(axis=3))
        within = nearest[..., : len(atoms) // 2 + 1 if self.ours.is_loose else None].mean(axis=(1, 2))
        return np.asarray(within + (centres @ linear - met).var(axis=1).sum(axis=1))

    def period(self, fit: Fit) -> tuple[Integers, Floats]:
        """The query's molecules, and their centres, in the least cell that is common to both crystals."""
        cells, periods = np.zeros((1, 3), np.int64), self.fixed.cell.periods
        for step in np.array(self.moved.cell.periods) if self.fixed.molecules.shape[1] > 1 else ():
            seen = in_box(cells @ fit.map, periods)
            count = next(k for k in itertools.count(1) if in_box(k * step @ fit.map, periods) in seen)
            cells = (cells + np.arange(count)[:, None, None] * step).reshape(-1, 3)
        centres = self.ours.centres + (cells @ self.moved.cell.basis)[:, None]
        return np.tile(np.arange(len(self.ours.centres)), len(cells)), centres.reshape(-1, 3)


class Pairing:
    """Of all atoms, under one fit. Shifts are measured in the mean of the two cells, as the matcher's are."""

    def __init__(self, laying: Laying, fit: Fit) -> None:
        self.laying, self.fit, self.linear = laying, fit, laying.linear(fit.map)
        self.mirrored, self.period = bool(np.linalg.det(self.linear) < 0), laying.period(fit)
        self._drift = fit.translation @ laying.fixed.cell.basis + TIE_BREAKER
        # Which of a loose molecule's sites fit best depends on the origin, and that on them.
        for _ in range(3 if laying.ours.is_loose or laying.theirs.is_loose else 1):
            self._atoms: dict[tuple[int, int], Piece] = {}
            ours, theirs = joined(self.pieces(*self.period))
            self._drift = (theirs - ours @ self.linear).mean(axis=0)
        shifts, back = ours @ self.linear + self._drift - theirs, np.linalg.inv(self.linear)
        squares = (np.square(shifts) + np.square(shifts @ back)).sum(axis=1) / 2
        self.rmsd, self.max_shift = float(np.sqrt(squares.mean())), float(np.sqrt(squares.max()))

    def _paired(self, one: int, other: int, centre: Floats, met: Floats) -> Piece:
        """Of two molecules, each about its centre."""
        if (one, other) not in self._atoms:
            ours, _, theirs, _ = self.laying
            costs = cdist(
                (ours.shapes[one] + centre) @ self.linear + self._drift, theirs.shapes[other] + met, "sqeuclidean"
            )
            costs[ours.colours[one][:, None] != theirs.colours[other]] = UNLIKE
            rows, columns = pairs = linear_sum_assignment(costs)
            rows, columns = rows[costs[pairs] < UNLIKE], columns[costs[pairs] < UNLIKE]
            piece = Piece(ours.numbers[one][rows], ours.shapes[one][rows], theirs.shapes[other][columns])
            self._atoms[one, other] = piece
        return self._atoms[one, other]

    def pieces(self, molecules: Integers, centres: Floats) -> list[Piece]:
        (found,), (met,) = self.laying.partners([self.fit], molecules, centres)
        paired = zip(map(self._paired, molecules.tolist(), found.tolist(), centres, met), centres, met, strict=True)
        return [Piece(x.numbers, x.ours + ours, x.theirs + theirs) for x, ours, theirs in paired]

    def overlaid(self, central: int, centre: Floats) -> tuple[float, Callable[[], list[Piece]]]:
        molecules, ways = self.laying.ours.cluster(central)
        ours, theirs = joined(pieces := self.pieces(molecules, centre + ways))
        here, there, hand = ours.mean(axis=0), theirs.mean(axis=0), -1 if self.mirrored else 1
        turn = hand * Rotation.align_vectors(ours - here, hand * (theirs - there))[0].as_matrix().T
        rmsd15 = float(np.sqrt(np.square((theirs - there) @ turn - ours + here).sum(axis=1).mean()))
        return rmsd15, lambda: [Piece(x.numbers, x.ours - here, (x.theirs - there) @ turn) for x in pieces]

    def likeness(self) -> Likeness:
        """By the query's best cluster. In a larger cell that has several places, and the worst counts: else a cell
        would gain by its size alone."""
        (ours, moved, _, fixed), (molecules, centres), value = self.laying, self.period, operator.itemgetter(0)
        centrals = np.flatnonzero(ours.kinds == 0).tolist()
        clusters = (max((self.overlaid(k, x) for x in centres[molecules == k]), key=value) for k in centrals)
        rmsd15, overlay = min(clusters, key=value)
        strain = float(abs(np.log(np.linalg.svd(self.linear, compute_uv=False))).max())
        cells = moved.cell.basis, fixed.cell.basis
        return Likeness(rmsd15, self.rmsd, self.max_shift, strain, self.mirrored, cells, overlay)


def joined(pieces: Sequence[Piece]) -> tuple[Floats, Floats]:
    return np.concatenate([x.ours for x in pieces]), np.concatenate([x.theirs for x in pieces])


def likeness_of_molecules(ours: Packing, theirs: Packing, limits: AtomLimits) -> Likeness | None:
    pairings: list[Pairing] = []
    for moved, fixed in itertools.product(ours.foldings, theirs.foldings):
        if moved.cell.row[CONTENTS] == fixed.cell.row[CONTENTS] and (
            fits := every_fit(moved.cell, fixed.cell, limits, CENTRE_SHIFT)
        ):
            laying, starts = Laying(ours, moved, theirs, fixed), range(0, len(fits), FITS_AT_ONCE)
            order = np.concatenate([laying.guesses(fits[k : k + FITS_AT_ONCE]) for k in starts]).argsort(kind="stable")
            hands = np.linalg.det([fits[k].map for k in order]) > 0
            most = FITS_OF_A_HAND * (8 if ours.is_loose or theirs.is_loose else 1)  # whose guesses are rough
            best = [*order[hands][:most], *order[~hands][:most]]
            pairings += map(functools.partial(Pairing, laying), (fits[k] for k in best))
            if min(pairing.rmsd for pairing in pairings) < 1:  # else a smaller cell may show a better map
                break
    return min(pairings, key=lambda x: x.rmsd + SAME_HAND * x.mirrored).likeness() if pairings else None
