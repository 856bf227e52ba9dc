"""The translations that only the atoms show."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.atom_grid import AtomGrid
from latdist_cli.matching.folding import Folded, folded
from latdist_cli.matching.pairing import Overlay, mean_of
from latdist_cli.symmetry.translations import PRIMITIVE, Translations

MOST_COMPARED = 7  # of the translations that hold; as many as can halve a cell
FEW_ATOMS = 100  # of the rarest kind
IDENTITY = np.eye(3)[None]

Trials = tuple[Floats, float]  # fractional shifts, and how far from its partner each may lay an atom


class Repeats(NamedTuple):
    """Translations of a whole cell, the site of each of its atoms, and the cell that they fold it into."""

    translations: Translations
    sites: Integers
    cell: Folded


@functools.lru_cache(maxsize=256)
def prime_factors(number: int) -> list[int]:
    primes: list[int] = []
    for divisor in range(2, number + 1):
        if number % divisor == 0 and all(divisor % prime for prime in primes):
            primes.append(divisor)
    return primes


def plain_shifts(whole: Folded, known: Repeats, rarest: int, order: int, tolerance: float) -> Iterator[Trials]:
    """From the first atom of the rarest kind to each like one that `order` such steps would bring back."""
    atoms = (whole.kinds == rarest).nonzero()[0]
    positions, sites = whole.positions.take(atoms, axis=0), known.sites.take(atoms)
    shifts = positions - positions[0]
    multiples = order * shifts
    misses = (abs(multiples - np.rint(multiples)) * whole.widths).max(axis=1)
    yield shifts[(misses <= order * tolerance) & (sites != sites[0])], tolerance


def prime_shifts(whole: Folded, known: Repeats, rarest: int, order: int, tolerance: float) -> Iterator[Trials]:
    """Far fewer: a cell that repeats has a translation of prime order, and one of its multiples is enough to try."""
    sites, to_whole = known.cell.positions[known.cell.kinds == rarest], known.cell.basis @ whole.inverse
    differences, windows = sites[1:] - sites[0], tolerance / np.array(known.cell.widths)
    for prime in prime_factors(order // known.translations.points):
        steps = np.rint(prime * differences)
        if not (near := (abs(differences - steps / prime) <= windows).all(axis=1)).any():
            continue
        if prime * windows.max() < 0.5:  # the steps are certain: take the multiple whose first is 1
            steps = steps[near] % prime
            first_step = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)]
            yield steps[first_step == 1] / prime @ to_whole, tolerance
        else:  # by Minkowski's theorem, some multiple is this short
            shifts = differences[near] - np.rint(differences[near])
            yield shifts[(abs(shifts) <= prime ** (-1 / 3) + windows).all(axis=1)] @ to_whole, 2 * tolerance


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
    return Repeats(translations, sites, cell) if cell.scatter <= 2 * tolerance else None


def repeats_within(whole: Folded, tolerance: float, known: Repeats | None = None) -> Repeats:
    """Adds, best first, translations that take every real atom to within the tolerance of a like one.

    A first search in a small cell measures as spglib does: by the very shift from one atom to another.
    """
    tolerance = min(tolerance, math.hypot(*whole.basis[0].tolist()) / 3)  # no atom is its own partner
    counts = np.bincount(whole.kinds).tolist()
    fewest, order = min(filter(None, counts)), math.gcd(*counts)  # the lattice points divide every count
    trials_of = plain_shifts if known is None and fewest <= FEW_ATOMS else prime_shifts
    grids: dict[float, AtomGrid] = {}

    def holding(so_far: Repeats) -> Iterator[tuple[float, Integers, Floats]]:
        for shifts, reach in trials_of(whole, so_far, counts.index(fewest), order, tolerance):
            if len(shifts):
                grid = grids[reach] = grids.get(reach) or AtomGrid(whole, reach)
                metric = (whole.basis @ whole.basis.T)[None]
                overlay = Overlay(grid, whole.positions, whole.kinds, IDENTITY, metric, reach, tolerance)
                for found in overlay.pairings(np.zeros(len(shifts), np.int64), shifts):
                    yield from zip(
                        found.largest, found.partners, found.starts + mean_of(found.steps)[:, 0], strict=True
                    )

    so_far = known or Repeats(PRIMITIVE, np.arange(len(whole.kinds)), whole)
    while so_far.translations.points < order:
        best_first = sorted(itertools.islice(holding(so_far), MOST_COMPARED), key=lambda found: found[0])
        further = next(filter(None, (joined(whole, so_far, *found[1:], tolerance) for found in best_first)), None)
        if further is None:
            break
        so_far = further
    return so_far
