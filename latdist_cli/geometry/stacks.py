"""Bases and reduced cells of many lattices at once: the formulas of `parameters.py` and `reduction.py`, on arrays.

The bits are those of one cell, as NumPy does only what IEEE 754 fixes. A cell that needs more than the usual care comes
out as NaN, and is left to the code for one cell, which also says what is wrong with it.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from latdist_cli.geometry.arrays import Floats, lengths
from latdist_cli.geometry.lattice import FLAT_VOLUME, MAX_ASPECT
from latdist_cli.geometry.parameters import DEGREE, EXACT_COSINES, basis_of, check_length, volume_of
from latdist_cli.geometry.reduction import metric_of, niggli_of_metric, shortened

USUAL_ROUNDINGS = 4
DECADES = np.array([float(f"1e{power}") for power in range(-10, 12)])
TO_TWELVE_DIGITS = np.array([math.nan, *(float(10**power) for power in range(21, 0, -1)), math.nan])


def each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.tolist()), float, len(values))


class Stack:
    """Stands in for `OneCell`. Its `numbers` are indexed like those of one cell, and each is an array."""

    sqrt, round, any = np.sqrt, np.rint, staticmethod(np.any)

    def __init__(self, rows: Floats) -> None:
        self.numbers: Any = np.ascontiguousarray(rows.transpose(*range(1, rows.ndim), 0))
        self.is_sound = np.ones(len(rows), bool)

    def fails(self, condition: Any) -> None:
        self.is_sound &= condition

    def all(self, condition: Any) -> Any:
        return condition[self.is_sound].all()

    def equal(self, edges: Any, others: Any) -> Any:
        return np.equal(edges, others).all(axis=(0, 1))

    def sorted(self, edges: Any, key: Callable[[Any], Floats]) -> list[Floats]:
        order = np.argsort(list(map(key, edges)), axis=0, kind="stable")
        return list(np.take_along_axis(np.array(edges), order[:, None], axis=0))

    def sine(self, degrees: Floats, function: Callable[[float], float] = math.sin) -> Floats:
        return each(function, np.where(self.is_sound, degrees, math.nan) * DEGREE)

    def cosine(self, degrees: Floats) -> Floats:
        values = self.sine(degrees, math.cos)
        for angle, exact in EXACT_COSINES.items():
            values[degrees == angle] = exact
        return values


def bases_of(cells: Floats) -> Floats:
    """Of rows of six parameters, or of (a, b, gamma)."""
    stack, bases = Stack(cells), np.empty((len(cells), 2 if cells.shape[1] == 3 else 3, 3))
    with np.errstate(all="ignore"):
        for k, edge in enumerate(basis_of(stack.numbers, stack)):
            bases[:, k, 0], bases[:, k, 1], bases[:, k, 2] = edge
    bases[~stack.is_sound] = math.nan
    return bases


def bases_of_reduced(cells: Floats) -> Floats:
    """Raises where `bases_of` would give NaN."""
    bases = bases_of(cells)
    for row in np.flatnonzero(np.isnan(bases[:, 0, 0])):
        basis_of(cells[row].tolist())
    return bases


def volumes_of(bases: Floats) -> Floats:
    stack = Stack(bases)
    return np.asarray(volume_of(stack.numbers, stack))


def niggli_cells(bases: Floats) -> Floats:
    stack, cells = Stack(bases), np.full((len(bases), 6), math.nan)
    edges = shortened(stack.numbers, stack)
    metrics, volumes = np.transpose(metric_of(*edges)), np.asarray(volume_of(edges))
    found = map(niggli_of_metric, metrics[stack.is_sound].tolist(), volumes[stack.is_sound].tolist())
    numbers = itertools.chain.from_iterable(cell or [math.nan] * 6 for cell in found)
    cells[stack.is_sound] = np.fromiter(numbers, float).reshape(-1, 6)
    return cells


def in_twelve_digits(values: Floats) -> Floats:
    """A whole number over a power of ten, both exact, rounds as the decimal that they spell does."""
    scales = TO_TWELVE_DIGITS[np.searchsorted(DECADES, values, side="right")]
    scaled = values * scales
    digits = np.rint(scaled)
    rounded: Floats = digits / scales
    # The product is itself rounded. That cannot carry it across a tie, but can land it on one.
    ties = np.abs(scaled - digits) == 0.5
    rounded[ties] = each(lambda value: float(f"{value:.12g}"), values[ties])
    return rounded


def reduced_parameters(bases: Floats) -> Floats:
    """The `parameters` that `Lattice.from_basis` gives for each basis in space."""
    stack, done = Stack(bases), np.full((len(bases), 6), math.nan)
    with np.errstate(all="ignore"):
        for size in (sizes := lengths(bases)).T:
            check_length("an edge", size, stack)
        rows = np.flatnonzero(stack.is_sound & (volumes_of(bases) > 2 * FLAT_VOLUME * sizes.prod(axis=1)))
        cells = in_twelve_digits(niggli_cells(bases[rows]))
        for _ in range(USUAL_ROUNDINGS):
            again = in_twelve_digits(niggli_cells(bases_of(cells)))
            settled = (again == cells).all(axis=1)
            done[rows[settled]] = cells[settled]
            rows, cells = rows[~settled], again[~settled]
            if not len(rows):
                break
    done[done[:, 2] / done[:, 0] > MAX_ASPECT] = math.nan
    return done
