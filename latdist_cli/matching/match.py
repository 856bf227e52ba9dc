"""Whether two crystals are one: docs/duplicates.md has the definition."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.atom_grid import AtomGrid
from latdist_cli.matching.cell_maps import maps_between
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.folding import Folded
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.pairing import POINTS_AT_A_TIME, Overlay, squared_lengths
from latdist_cli.symmetry.translations import hermite_basis

RESOLUTION = 2e-5  # Å; a match that is better by less is not looked for
ENOUGH_WORK = 3_000_000  # pairs of atoms; a match that is known by then is not improved further
LEAST_WORK = 2000  # what a fit costs however few its atoms; across a wide vacuum there are very many


class Match(NamedTuple):
    """In Å. `mirrored` is true if only a mirror image matches."""

    rmsd: float
    max_shift: float
    mirrored: bool


class Fit(NamedTuple):
    max_shift: float
    rmsd: float
    work: int


def reach_of(limits: AtomLimits) -> float:
    """The longest that twice the shift, in the mean of two cells, can be in one of them."""
    return 2 * limits.shift / math.sqrt((1 + math.exp(-2 * limits.strain)) / 2) + RESOLUTION


def comparable_cells(first: Crystal, second: Crystal) -> list[tuple[Folded, Folded]]:
    return [(one, other) for one in first.cells for other in second.cells if len(one.kinds) == len(other.kinds)]


@functools.lru_cache(maxsize=16)
def grid_of(cell: Folded, reach: float) -> AtomGrid:
    return AtomGrid(cell, reach)


def fit_of(shifts: Floats, metric: Floats) -> Fit:
    squares = squared_lengths(shifts.reshape(-1, 3), metric)
    return Fit(math.sqrt(squares.max()), math.sqrt(squares.mean()), len(squares))


def classes_of(cells: Integers, rows: Integers) -> Integers:
    """Cells are of one class if they differ by a sum of the Hermite `rows`."""
    for axis in range(3):
        cells = cells - (cells[..., axis, None] // rows[axis, axis]) * rows[axis]
    return np.asarray(cells @ [rows[1, 1] * rows[2, 2], rows[2, 2], 1])


def by_class(offsets: Floats, cells: Integers, rows: Integers) -> Floats:
    """As (site, class, copy)."""
    order = classes_of(cells, rows).argsort(axis=1)
    return offsets[np.arange(len(cells))[:, None], order].reshape(len(cells), rows.diagonal().prod(), -1, 3)


def real_fits(
    moved: Folded, fixed: Folded, linear: Floats, start: Floats, partners: Integers, steps: Floats, metric: Floats
) -> Iterator[Fit]:
    """Given how the sites pair up, the real atoms' shifts in a common cell, at the best of each batch of placings.

    The common cell can be vast, but two copies meet in it exactly if their cells differ by periods of the two crystals.
    """
    shifts = steps - steps.mean(axis=0)
    if moved.cells.shape[1] == fixed.cells.shape[1] == 1:
        yield fit_of(shifts, metric)
        return
    whole, count = linear.astype(np.int64), len(steps)
    rows = np.array(hermite_basis([*fixed.periods.tolist(), *(moved.periods @ whole).tolist()]))
    landed = np.rint(moved.positions @ linear + start + steps - fixed.positions[partners]).astype(np.int64)
    own = partners if len(fixed.cells) > 1 else np.zeros(count, np.int64)
    theirs = by_class(fixed.offsets[own], fixed.cells[own].astype(np.int64), rows) + shifts[:, None, None]
    offsets, cells = np.broadcast_arrays(moved.offsets @ linear, moved.cells @ whole + landed[:, None])
    ours = by_class(offsets, cells, rows)
    to_space, placings = np.linalg.cholesky(metric), np.indices(rows.diagonal().tolist()).reshape(3, -1).T
    ours, theirs = (np.moveaxis(each @ to_space, -1, 0).copy() for each in (ours, theirs))
    pairs = theirs[0].size * ours.shape[-1]
    size = max(1, POINTS_AT_A_TIME // pairs)
    for first in range(0, len(placings), size):
        met = theirs.swapaxes(1, 2)[:, classes_of(placings[first : first + size, None] + placings, rows)]
        largest, total = np.zeros((2, met.shape[1]))
        for copy in ours.transpose(3, 0, 2, 1):
            squares = np.square(met - copy[:, None, :, :, None]).sum(axis=0).reshape(len(total), -1)
            largest, total = np.maximum(largest, squares.max(axis=1)), total + squares.sum(axis=1)
        yield Fit(math.sqrt(largest.min()), math.sqrt(total[largest.argmin()] / pairs), pairs * len(total))


class Search:
    """Keeps the best fit of two crystals, and whether one is known that keeps the hand."""

    def __init__(self, limits: AtomLimits) -> None:
        self.limits, self.best = limits, Fit(math.inf, math.inf, 0)
        self.has_proper = self.has_map = self.tried_whole_cells = False
        self.work = 0

    def is_worth(self, lower: float, is_proper: bool) -> bool:
        """Whether a fit whose largest shift is at least this could change the answer."""
        could_be_best = lower < self.best.max_shift - RESOLUTION and (self.work < ENOUGH_WORK or not self.found)
        return could_be_best or (is_proper and not self.has_proper)

    @property
    def found(self) -> bool:
        return self.best.max_shift < math.inf

    def through(self, moved: Folded, fixed: Folded) -> None:
        """Sites are means of real atoms, so they are never farther apart than the real atoms' largest shift."""
        shift, strain = self.limits.shift, self.limits.strain
        maps, metrics, is_proper = maps_between(moved, fixed, strain)
        wanted, are_whole = is_proper | self.limits.mirror, moved.cells.shape[1] == fixed.cells.shape[1] == 1
        if self.tried_whole_cells and not are_whole:  # a map of one onto the other has nothing new to give
            onto = moved.periods @ maps @ np.linalg.inv(fixed.periods)
            wanted &= (abs(onto - np.rint(onto)) > 1e-6).any(axis=(1, 2))
        tried = wanted.nonzero()[0]
        if not len(tried):
            return
        self.has_map, self.work = True, 0
        # One atom of the rarest kind is laid on each like one. It may be off by `shift`, so the others by twice that.
        anchor, targets = moved.positions[moved.kinds.argmin()], fixed.positions[fixed.kinds == 0]
        starts = (targets - (anchor @ maps[tried])[:, None]).reshape(-1, 3)
        grid = grid_of(fixed, reach_of(self.limits))
        overlay = Overlay(grid, moved.positions, moved.kinds, maps, metrics, 2 * shift, shift)
        crowding = math.ceil((shift / AtomLimits.shift) ** 3)  # a wider reach holds more atoms to look at
        for found in overlay.pairings(tried.repeat(len(targets)), starts):
            self.work += found.partners.size * crowding
            for k in found.largest.argsort(kind="stable").tolist():
                lower, which = found.largest[k], found.maps[k]
                trial = (maps[which], found.starts[k], found.partners[k], found.steps[k], metrics[which])
                fits = real_fits(moved, fixed, *trial)
                while self.is_worth(lower, is_proper[which]) and (fit := next(fits, None)):
                    self.work += max(fit.work, LEAST_WORK)
                    if fit.max_shift <= shift:
                        self.best, self.has_proper = min(self.best, fit), self.has_proper or bool(is_proper[which])
            if not self.is_worth(0, True):
                return
        self.tried_whole_cells |= are_whole and self.found and self.work < ENOUGH_WORK


def match(first: Crystal, second: Crystal, limits: AtomLimits) -> Match | str:
    """The match with the least largest shift, or else why there is none."""
    if first.composition != second.composition:
        return f"the compositions differ ({first.formula}, and {second.formula})"
    search = Search(limits)
    for shift in sorted({min(AtomLimits.shift, limits.shift), limits.shift}):  # a close match is far quicker to find
        if not search.has_proper:
            search.limits = dataclasses.replace(limits, shift=shift)
            for moved, fixed in comparable_cells(first, second):
                if search.is_worth(0, True):
                    search.through(moved, fixed)
    if search.found:
        return Match(float(search.best.rmsd), float(search.best.max_shift), not search.has_proper)
    if search.has_map:
        return f"the cells agree, but some atom shifts by more than {limits.shift:g} Å"
    return f"no cells with the same atoms agree within a strain of {limits.strain:g}"


def match_fields(found: Match | None) -> list[str]:
    """For `Match._fields`."""
    return [f"{found.rmsd:.4f}", f"{found.max_shift:.4f}", f"{found.mirrored:d}"] if found else ["", "", ""]
