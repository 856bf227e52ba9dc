"""The translations that only the atoms show."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latdist_cli.crystal.atom_grid import AtomGrid, windows_of
from latdist_cli.crystal.folding import Folded, folded
from latdist_cli.crystal.pairing import Overlay
from latdist_cli.crystal.translations import PRIMITIVE, Translations
from latdist_cli.geometry.arrays import Floats, Integers

MOST_COMPARED = 7  # of the translations that hold; as many as can halve a cell
IDENTITY = np.eye(3)[None]


class Repeats(NamedTuple):
    """Translations of a whole cell, the site of each of its atoms, and the cell that they fold it into."""

    translations: Translations
    sites: Integers
    cell: Folded


def no_repeats(whole: Folded) -> Repeats:
    return Repeats(PRIMITIVE, np.arange(len(whole.kinds)), whole)


@functools.lru_cache(maxsize=256)
def prime_factors(number: int) -> list[int]:
    primes: list[int] = []
    for divisor in range(2, number + 1):
        if number % divisor == 0 and all(divisor % prime for prime in primes):
            primes.append(divisor)
    return primes


def trial_shifts(cell: Folded, tolerance: float) -> Iterator[tuple[Floats, float]]:
    """Shifts in Å, among which is one that holds if any does, and how far from its partner each may lay an atom.

    A cell that repeats has a translation of a prime order that divides the count of every kind of atom. It takes an
    atom of the rarest kind to another, and so does each of its multiples, of which we need try only one.
    """
    counts = np.bincount(cell.kinds)
    if not (primes := prime_factors(int(np.gcd.reduce(counts)))):
        return
    rarest = cell.positions[cell.kinds == np.where(counts, counts, len(cell.kinds) + 1).argmin()]
    differences, windows = rarest[1:] - rarest[0], windows_of(cell.basis, tolerance)
    for prime in primes:
        steps = np.rint(prime * differences)
        if not (near := (abs(differences - steps / prime) <= windows).all(axis=1)).any():
            continue
        if prime * windows.max() < 0.5:  # the steps are certain: take the multiple whose first is 1
            steps = steps[near] % prime
            first_step = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)]
            yield steps[first_step == 1] / prime @ cell.basis, tolerance
        else:  # by Minkowski's theorem, some multiple is this short
            shifts = differences[near] - np.rint(differences[near])
            yield shifts[(abs(shifts) <= prime ** (-1 / 3) + windows).all(axis=1)] @ cell.basis, 2 * tolerance


def joined(whole: Folded, known: Repeats, partners: Integers, shift: Floats, tolerance: float) -> Repeats | None:
    """With one more translation; None unless it folds the atoms evenly, and none strays far from its site."""
    count = len(partners)
    # The steps of a permutation add up to a lattice vector, so their mean is an exact fraction.
    translations = known.translations.with_shifts([np.rint(shift * count).astype(int).tolist()], count)
    sites, order = known.sites, translations.points // known.translations.points
    for _ in range((order - 1).bit_length()):
        sites, partners = np.minimum(sites, sites[partners]), partners[partners]
    if order == 1 or (np.bincount(sites)[sites] != translations.points).any():
        return None
    cell = folded(whole, translations, sites)
    return Repeats(translations, sites, cell) if cell.scatter <= tolerance else None


def repeats_within(whole: Folded, tolerance: float, known: Repeats) -> Repeats:
    """Adds, best first, translations that take every real atom to within the tolerance of a like one."""
    tolerance = min(tolerance, float(np.sqrt(whole.basis[0] @ whole.basis[0])) / 3)  # no atom is its own partner
    grids: dict[float, AtomGrid] = {}

    def holding(cell: Folded) -> Iterator[tuple[float, Integers, Floats]]:
        for shifts, reach in trial_shifts(cell, tolerance):
            if len(shifts):
                grid = grids[reach] = grids.get(reach) or AtomGrid(whole.basis, whole.positions, whole.kinds, reach)
                metric = (whole.basis @ whole.basis.T)[None]
                overlay = Overlay(grid, whole.positions, whole.kinds, IDENTITY, metric, reach, tolerance)
                for found in overlay.pairings(np.zeros(len(shifts), np.int64), shifts @ np.linalg.inv(whole.basis)):
                    yield from zip(found.largest, found.partners, found.starts + found.steps.mean(axis=1), strict=True)

    while True:
        best_first = sorted(itertools.islice(holding(known.cell), MOST_COMPARED), key=lambda found: found[0])
        further = next(filter(None, (joined(whole, known, *found[1:], tolerance) for found in best_first)), None)
        if further is None:
            return known
        known = further
