"""Landscapes with ties and duplicates, and their full matrices as printed."""

import functools

import numpy as np
from helpers import random_lattices
from scipy.spatial.distance import squareform

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.search.pruning.ruler import Ruler


def symmetric_lattices(dimension):
    if dimension == 2:
        cells = [(5, 5, 90), (5, 5, 120), (5, 8, 90), (6, 6, 100)]
        return [Lattice.from_basis(Lattice(cell).basis) for cell in cells]
    cells = [(6, 6, 6, 90, 90, 90, centring) for centring in "PIF"]
    cells += [(5, 5, 8, 90, 90, 120), (5, 5, 20, 90, 90, 120, "R"), (4, 4, 9, 90, 90, 90, "I"), (5, 7, 9, 90, 100, 90)]
    return [Lattice.from_parameters(*cell) for cell in cells]


def strained(lattice, size, rng):
    strain = np.eye(lattice.dimension) + size * rng.normal(size=(lattice.dimension,) * 2)
    return Lattice.from_basis(lattice.basis @ strain)


def scaled(lattice, factor):
    return Lattice.from_basis(lattice.basis * factor)


@functools.cache
def landscape(dimension):
    """Equal lattices, ones that only print as equal, exact ties, near ones and loners, shuffled."""
    rng = np.random.default_rng(dimension)
    seeds = random_lattices(12, 1, dimension) + symmetric_lattices(dimension)
    lattices = seeds + [seeds[0]] * 7 + [strained(seeds[1], 1e-9, rng) for _ in range(7)]
    lattices += [scaled(seeds[2], 1.02**power) for power in range(1, 6)]
    lattices += [strained(seed, size, rng) for seed in seeds[3:] for size in (0.01, 0.04)]
    return [lattices[index] for index in rng.permutation(len(lattices))]


@functools.cache
def printed_matrix(dimension, metric, samples=None):
    lattices = landscape(dimension)
    pairs = np.triu_indices(len(lattices), 1)
    values = distances(shapes_of(lattices), *pairs, metric, Method(samples=samples)).values
    return squareform([float(f"{value:.6f}") for value in values])


def ruler_of(lattices, metric, samples=None):
    def unexpected(*pair):
        raise AssertionError(f"{pair} reached the work limit")

    return Ruler(lattices, metric, Method(samples=samples), 1, unexpected)


def ignore(_count):
    """For progress."""


def invoke(command, *args):
    """In this process, which saves the imports. Errors arrive as exceptions."""
    command.main([str(arg) for arg in args], standalone_mode=False)
