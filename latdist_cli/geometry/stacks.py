"""Bases and reduced cells of many lattices at once, with the very bits of `parameters.py` and `reduction.py`.

Each function does the operations of its namesake there, in the same order. NumPy does only what IEEE 754 fixes to the
last bit; sines, powers and Niggli's steps go through the same calls as for one cell. A cell that needs more than the
usual care comes out as NaN, and is left to the code for one cell, which also says what is wrong with it.
"""

import math
from collections.abc import Callable, Sequence

import gemmi
import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, dots, lengths
from latdist_cli.geometry.lattice import FLAT_VOLUME, MAX_ASPECT
from latdist_cli.geometry.parameters import EXACT_COSINES, FLAT_DEGREES, MAX_LENGTH, MIN_LENGTH, basis_of
from latdist_cli.geometry.reduction import MAX_STEPS, METRIC_NOISE, NIGGLI_EPSILON

USUAL_STEPS = 20
USUAL_ROUNDINGS = 4
DECADES = np.array([float(f"1e{power}") for power in range(-10, 12)])
TO_TWELVE_DIGITS = np.array([math.nan, *(float(10**power) for power in range(21, 0, -1)), math.nan])


def each(function: Callable[[float], float], values: Floats) -> Floats:
    return np.fromiter(map(function, values.ravel().tolist()), float, values.size).reshape(values.shape)


def sines(degrees: Floats) -> Floats:
    return each(math.sin, degrees * math.radians(1))


def cosines(degrees: Floats) -> Floats:
    values = each(math.cos, degrees * math.radians(1))
    for angle, exact in EXACT_COSINES.items():
        values[degrees == angle] = exact
    return values


def within_limits(edge_lengths: Floats) -> NDArray[np.bool_]:
    return np.asarray(((edge_lengths >= MIN_LENGTH) & (edge_lengths <= MAX_LENGTH)).all(axis=1))


def bases_of(cells: Floats) -> Floats:
    """Of rows of six parameters, or of (a, b, gamma)."""
    dimension = 2 if cells.shape[1] == 3 else 3
    angles = cells[:, dimension:]
    sound = within_limits(cells[:, :dimension]) & ((angles > FLAT_DEGREES) & (angles < 180 - FLAT_DEGREES)).all(axis=1)
    angles = np.where(sound[:, None], angles, math.nan)
    cos, sin_gamma = cosines(angles).T, sines(angles[:, -1])
    bases = np.zeros((len(cells), dimension, 3))
    bases[:, 0, 0], bases[:, 1, 0], bases[:, 1, 1] = cells[:, 0], cells[:, 1] * cos[-1], cells[:, 1] * sin_gamma
    if dimension == 3:
        half = (angles[:, 0] + angles[:, 1] + angles[:, 2]) / 2
        gaps = np.array([180 - half, *(half - angles.T)])
        sound &= gaps.min(axis=0) >= FLAT_DEGREES
        factors = sines(np.where(sound, gaps, math.nan))
        height = 2 * np.sqrt(factors[0] * factors[1] * factors[2] * factors[3]) / sin_gamma
        bases[:, 2] = (cells[:, 2] * np.array([cos[1], (cos[0] - cos[1] * cos[2]) / sin_gamma, height])).T
    bases[~sound] = math.nan
    return bases


def bases_of_reduced(cells: Floats) -> Floats:
    """Without NaN: rounding may have left a reduced cell just beyond a limit."""
    bases = bases_of(cells)
    for row in np.flatnonzero(np.isnan(bases[:, 0, 0])):
        bases[row] = basis_of(cells[row].tolist())
    return bases


def volumes_of(bases: Floats) -> Floats:
    normals = np.cross(bases[:, 0], bases[:, 1])
    return lengths(normals) if bases.shape[1] == 2 else np.abs(dots(normals, bases[:, 2]))


def shortened(bases: Floats) -> Floats:
    done = np.full_like(bases, math.nan)
    rows = np.flatnonzero(~np.isnan(bases[:, 0, 0]))
    edges = bases[rows]
    for _ in range(USUAL_STEPS):
        edges = edges[np.arange(len(edges))[:, None], np.argsort(dots(edges, edges), axis=1, kind="stable")]
        changed = np.zeros(len(edges), bool)
        for short, long in ((0, 1), (0, 2), (1, 2)):
            for step in [edges[:, short], edges[:, 0] + (1 - 2 * short) * edges[:, 1]][:long]:
                overlap = dots(edges[:, long], step) / dots(step, step)
                moved = np.flatnonzero(np.abs(overlap) > 0.5 + NIGGLI_EPSILON)
                edges[moved, long] -= np.rint(overlap[moved, None]) * step[moved]
                changed[moved] = True
        done[rows[~changed]] = edges[~changed]
        rows, edges = rows[changed], edges[changed]
        if not len(rows):
            break
    return done


def niggli_cells(bases: Floats) -> Floats:
    def reduced(metric: list[float], epsilon: float) -> Sequence[float]:
        gruber = gemmi.GruberVector(metric)
        return gruber.cell_parameters() if gruber.niggli_reduce(epsilon, MAX_STEPS) < MAX_STEPS else [math.nan] * 6

    edges = shortened(bases)
    rows = np.flatnonzero(~np.isnan(edges).any(axis=(1, 2)))
    a, b, c = edges[rows].transpose(1, 0, 2)
    metrics = np.array([dots(a, a), dots(b, b), dots(c, c), 2 * dots(b, c), 2 * dots(a, c), 2 * dots(a, b)])
    areas = each(lambda volume: math.pow(volume, 2 / 3), volumes_of(edges[rows]))
    epsilons = np.maximum(NIGGLI_EPSILON * areas, METRIC_NOISE * metrics[2])
    cells = np.full((len(bases), 6), math.nan)
    cells[rows] = np.reshape(list(map(reduced, metrics.T.tolist(), epsilons.tolist())), (-1, 6))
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
    sizes = lengths(bases)
    sound = within_limits(sizes) & (volumes_of(bases) > 2 * FLAT_VOLUME * sizes.prod(axis=1))
    done = np.full((len(bases), 6), math.nan)
    rows = np.flatnonzero(sound)
    with np.errstate(all="ignore"):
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
