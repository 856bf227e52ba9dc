"""The translations that only the atoms show, and the smaller cell that they fold the atoms into."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latdist_cli.crystal.merging import squares_of
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.reduction import shortened
from latdist_cli.matching.calls import NEVER, Fit, Log, call_on, give_tasks, run, stop_flag
from latdist_cli.matching.cells import SITES, Cell, cell_of, in_box, reciprocal
from latdist_cli.matching.records import ONE
from latdist_cli.symmetry.translations import PRIMITIVE, Translations, hermite_basis

MOST_COMPARED = 7  # of the translations that hold; as many as can halve a cell
FEW_ATOMS = 100  # of the rarest kind
MANY_ATOMS = 2000  # whose search may be long enough for Ctrl-C to matter

Trials = tuple[Floats, float]  # fractional shifts, and how far from its partner each may lay an atom


class Repeats(NamedTuple):
    """Translations of a whole cell, the site of each of its atoms, and the cell that they fold it into."""

    translations: Translations
    sites: Integers
    cell: Cell


def scatter_of(cell: Cell) -> float:
    """How far the real atoms of a folded cell lie from their sites, at most."""
    return math.sqrt(squares_of(cell.offsets, cell.basis).max(initial=0.0))


def may_repeat(cell: Cell, count: int, reach: float) -> bool:
    """Whether the first so many sites pair up under some shift from the first to a like one."""
    rarest = Cell(cell.row.copy(), cell.atoms)
    rarest.row[SITES] = count
    call = call_on(rarest, rarest)
    call.reach, call.shift = reach, 2 * reach
    run("repeat", call)
    return bool(call.fit_count)


def holding(cell: Cell, shifts: Floats, reach: float, tolerance: float, most: int) -> list[Fit]:
    """The first few shifts under which all sites pair up."""
    call = call_on(cell, cell)
    give_tasks(call, np.rint(shifts * ONE).astype(np.int64))
    call.reach, call.shift, call.every, log = reach, tolerance, True, Log(call, most, cell.sites)
    if len(cell.atoms) < MANY_ATOMS:
        run("repeat", call, NEVER)
    else:
        with stop_flag() as stop:
            run("repeat", call, stop)
    return list(log.fits())


@functools.lru_cache(maxsize=256)
def prime_factors(number: int) -> list[int]:
    primes: list[int] = []
    for divisor in range(2, number + 1):
        if number % divisor == 0 and all(divisor % prime for prime in primes):
            primes.append(divisor)
    return primes


def plain_shifts(whole: Cell, known: Repeats, order: int, tolerance: float) -> Iterator[Trials]:
    """From the first atom to each like one that is not yet known for its repeat."""
    others = (whole.kinds == whole.kinds[0]) & (known.sites != known.sites[0])
    yield whole.positions[others] - whole.positions[0], tolerance


def prime_shifts(whole: Cell, known: Repeats, order: int, tolerance: float) -> Iterator[Trials]:
    """Far fewer: a cell that repeats has a translation of prime order, and one of its multiples is enough to try."""
    cell = known.cell
    sites, to_whole = cell.positions[cell.kinds == cell.kinds[0]], cell.basis @ reciprocal(whole.basis.tolist())[0]
    differences, windows = sites[1:] - sites[0], tolerance / np.array(reciprocal(cell.basis.tolist())[1])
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


def folded(whole: Cell, translations: Translations, sites: Integers, scatter: float) -> Cell | None:
    """`sites` has one number for the atoms that the translations take to each other.

    None unless each site has one copy in every small cell, within the `scatter` of their mean.
    """
    edges = shortened(translations.primitive_cell(whole.basis.tolist())[0])
    periods = np.rint(whole.basis @ reciprocal(edges)[0])
    rows = hermite_basis(periods.astype(int).tolist())
    atoms = sites.argsort(kind="stable").reshape(-1, translations.points).T  # by copy, along which NumPy sums quickly
    copies = (whole.positions @ periods).take(atoms, axis=0)
    apart = copies - copies[0]
    apart -= np.rint(apart)
    mean = apart.sum(axis=0) / translations.points
    positions, apart = copies[0] + mean, apart - mean
    positions -= np.floor(positions)
    places = in_box(np.rint(copies - positions - apart).astype(np.int64), rows) + len(apart) * np.arange(len(mean))
    if np.bincount(places.ravel()).max() > 1 or squares_of(apart, np.array(edges)).max() > scatter**2:
        return None
    offsets = apart.reshape(-1, 3).take(places.argsort(axis=None), axis=0)
    return cell_of(edges, positions, whole.kinds.take(atoms[0]), rows, offsets)


def joined(whole: Cell, known: Repeats, fit: Fit, tolerance: float) -> Repeats | None:
    """With one more translation; None unless it folds the atoms evenly, and none strays far from its site."""
    partners, count = fit.partners, len(fit.partners)
    # The steps of a permutation add up to a lattice vector, so their mean is an exact fraction.
    translations = known.translations.with_shifts([np.rint(fit.translation * count).astype(int).tolist()], count)
    sites, order = known.sites, translations.points // known.translations.points
    for _ in range((order - 1).bit_length()):
        sites, partners = np.minimum(sites, sites[partners]), partners[partners]
    if order == 1 or (np.bincount(sites)[sites] != translations.points).any():
        return None
    cell = folded(whole, translations, sites, 2 * tolerance)
    return cell and Repeats(translations, sites, cell)


def repeats_within(whole: Cell, tolerance: float, known: Repeats | None = None) -> Repeats:
    """Adds, best first, translations that take every real atom to within the tolerance of a like one.

    A first search in a small cell measures as spglib does: by the very shift from one atom to another.
    """
    a, _, c = (math.hypot(*edge) for edge in whole.basis.tolist())
    tolerance = min(max(tolerance, 10 * c / ONE), a / 3)  # above the last digit, and no atom is its own partner
    counts = [count for _, count in whole.counts]
    order, is_plain = (
        math.gcd(*counts),
        known is None and counts[0] <= FEW_ATOMS,
    )  # the lattice points divide each count
    so_far = known or Repeats(PRIMITIVE, np.arange(whole.sites), whole)
    while (points := so_far.translations.points) < order:
        # Most cells do not repeat, which one call shows: where the atoms repeat, so do their rarest sites.
        # Two sites are no farther apart than any of their copies, with the scatter of both.
        reach = tolerance if is_plain and points == 1 else 2 * (tolerance + 2 * scatter_of(so_far.cell))
        if counts[0] <= FEW_ATOMS * points and not may_repeat(so_far.cell, counts[0] // points, reach):
            break
        fits: list[Fit] = []
        for shifts, reach in (plain_shifts if is_plain else prime_shifts)(whole, so_far, order, tolerance):
            if len(shifts) and len(fits) < MOST_COMPARED:
                fits += holding(whole, shifts, reach, tolerance, MOST_COMPARED - len(fits))
        fits.sort(key=lambda fit: fit.largest)
        further = next(filter(None, (joined(whole, so_far, fit, tolerance) for fit in fits)), None)
        if further is None:
            break
        so_far = further
    return so_far
