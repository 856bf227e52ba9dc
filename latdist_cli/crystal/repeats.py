"""The translations that only the atoms show."""

import functools
import os
import warnings
from fractions import Fraction

import numpy as np

from latdist_cli.crystal.atoms import Contents, first_of_each_site, nearest_images, within
from latdist_cli.crystal.operators import Rotation
from latdist_cli.crystal.translations import Translations, generated_by
from latdist_cli.geometry.arrays import Floats
from latdist_cli.support.errors import InputError
from latdist_cli.support.workers import interruptibly

MAX_SEARCHED_ATOMS = 20_000  # spglib's time grows with the square
MANY_ATOMS = 1500  # spglib may take over a second
FEW_ATOMS = 300
PROBES = 4


def prime_factors(number: int) -> list[int]:
    primes: list[int] = []
    for divisor in range(2, number + 1):
        if number % divisor == 0 and all(divisor % prime for prime in primes):
            primes.append(divisor)
    return primes


def shifts_of_order(prime: int, like_atoms: Floats, basis: Floats, reach: float) -> Floats:
    """Those that take the first atom to another: of each one's multiples, that whose first step is 1 / prime."""
    differences = like_atoms[1:] - like_atoms[0]
    steps = np.rint(prime * differences) % prime
    first_step = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)]
    shifts: Floats = steps[(first_step == 1) & within(reach, differences - steps / prime, basis)] / prime
    return shifts


def maps_onto_itself(contents: Contents, shift: Floats, reach: float) -> bool:
    positions, kinds = contents.positions, contents.kinds
    for probe in range(len(kinds) - 1, 0, -1 - len(kinds) // PROBES):
        if not within(reach, positions[kinds == kinds[probe]] - positions[probe] - shift, contents.basis).any():
            return False
    both = first_of_each_site(np.vstack([positions, positions + shift]), np.tile(kinds, 2), contents.basis, reach)
    return bool(both.sum() <= len(kinds))


def may_repeat(contents: Contents, symprec: float) -> bool:
    """False for most primitive cells, on which spglib is slowest, above all a supercell with a vacancy.

    A cell that repeats has a translation of prime order, and that prime divides the count of every kind of atom.
    """
    counts = np.bincount(contents.kinds)
    rarest = contents.positions[contents.kinds == np.where(counts, counts, counts.max() + 1).argmin()]
    reach = 2 * symprec  # spglib's shift joins two atoms, and may itself be off by its tolerance
    blur = reach * np.linalg.norm(np.linalg.inv(contents.basis), axis=0).max()
    for prime in prime_factors(int(np.gcd.reduce(counts))):
        if prime * blur >= 1 and len(contents.kinds) <= FEW_ATOMS:  # too blurred to round to whole steps
            return True
        shifts = shifts_of_order(prime, rarest, contents.basis, reach)
        if any(maps_onto_itself(contents, shift, reach) for shift in shifts):
            return True
    return False


def spglib_primitive_basis(contents: Contents, symprec: float) -> Floats | None:
    os.environ.setdefault("SPGLIB_WARNING", "OFF")  # its C code writes to standard error
    import spglib

    cell = (contents.basis.tolist(), contents.positions.tolist(), contents.kinds.tolist())
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        try:
            found = spglib.standardize_cell(cell, to_primitive=True, no_idealize=True, symprec=symprec)
        except spglib.SpglibError:
            return None
    return None if found is None else np.array(found[0])


def translations_of(contents: Contents, symprec: float) -> Translations | None:
    """Every translation of the crystal, as exact fractions of the written cell; None if spglib fails."""
    if not may_repeat(contents, symprec):
        return contents.declared
    if len(contents.kinds) > MAX_SEARCHED_ATOMS:
        raise InputError(
            f"a supercell of {len(contents.kinds):,} atoms is more than the limit of {MAX_SEARCHED_ATOMS:,}"
        )
    search = functools.partial(spglib_primitive_basis, symprec=symprec)
    primitive = interruptibly(search, contents) if len(contents.kinds) > MANY_ATOMS else search(contents)
    if primitive is None:
        return None
    multiples = contents.basis @ np.linalg.inv(primitive)
    points = abs(round(np.linalg.det(np.rint(multiples))))
    if not points or abs(nearest_images(multiples)).max() > 0.05:
        return None
    rows = np.rint(points * np.linalg.inv(np.rint(multiples))).astype(int) @ np.array(contents.declared.rows)
    return generated_by(
        [tuple(Fraction(x, points * contents.declared.denominator) for x in row) for row in rows.tolist()]
    )


def is_invariant(translations: Translations, rotations: frozenset[Rotation]) -> bool:
    edges = np.array(translations.rows, dtype=float)
    turned = edges @ np.array(list(rotations)).transpose(0, 2, 1) @ np.linalg.inv(edges)
    return bool(abs(nearest_images(turned)).max() < 1e-6)
