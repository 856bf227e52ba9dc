"""No bound exceeds the true distance."""

import numpy as np
import pytest
from helpers import random_lattices
from scipy.spatial import ConvexHull
from tied_landscapes import scaled, strained, symmetric_lattices

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.invariants import offset_invariants, scale_invariants
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.voronoi import voronoi_cells
from latdist_cli.search.pruning.bounds import ROUNDING, Bounds, table_of

pytestmark = pytest.mark.parametrize("dimension", [2, 3])


def trial_pairs(dimension):
    """Lattice k goes with lattice k + half: unrelated, slightly strained, or scaled, where bounds are tight."""
    rng = np.random.default_rng(5)
    some = random_lattices(40, 2, dimension) + symmetric_lattices(dimension)
    some += [Lattice.from_basis(x.basis * rng.choice([0.2, 1, 6], dimension)) for x in some[:20]]
    others = [some[index] for index in rng.permutation(len(some))] + [scaled(x, 1.1) for x in some]
    others += [strained(x, size, rng) for size in (1e-5, 1e-3, 0.03, 0.2) for x in some]
    return some * 6 + others, np.arange(len(others)), np.arange(len(others)) + len(others)


@pytest.mark.parametrize(("metric", "invariants"), [("d_s", scale_invariants), ("d_H", offset_invariants)])
def test_every_invariant_differs_by_at_most_the_distance(dimension, metric, invariants):
    lattices, first, second = trial_pairs(dimension)
    values = distances(shapes_of(lattices), first, second, metric, Method(tolerance=1e-6)).values
    table = invariants(voronoi_cells(lattices))
    differences = np.abs(table[first] - table[second])
    assert (differences <= values[:, None] + 1e-9).all()
    assert ((differences / values[:, None]).max(axis=0) > 0.8).all()  # and none is slack by a constant factor
    lower = Bounds(table_of(voronoi_cells(lattices), metric), metric, dimension).lower(first, second)
    assert (lower <= np.round(values, 6)).all()
    assert np.median(lower / values) > 0.6


def test_slender_cells_round_within_the_margin(dimension):
    """Scaling moves every scale invariant by exactly d_s, so any excess is rounding."""
    rng = np.random.default_rng(6)
    lattices = []
    for seed in random_lattices(100, 3, dimension):
        lengths = np.array([1, *rng.choice([1, 9000], dimension - 2), 9000])[:, None]
        lattices.append(Lattice.from_basis(seed.basis / np.linalg.norm(seed.basis, axis=1)[:, None] * lengths))
    small, large = (scale_invariants(voronoi_cells([scaled(x, factor) for x in lattices])) for factor in (1, 3))
    assert np.abs(large - small - np.log(3)).max() < ROUNDING / 2


def hull_measures(points):
    """The volume and the sorted second moments, by Qhull's own triangulation."""
    hull = ConvexHull(points)
    corners = points[hull.simplices]
    volumes, total = np.abs(np.linalg.det(corners)), corners.sum(axis=1)
    moments = np.einsum("s,sia,sib->ab", volumes, corners, corners) + np.einsum("s,sa,sb->ab", volumes, total, total)
    dimension = points.shape[1]
    return [np.log(hull.volume) / dimension, *np.log(np.linalg.eigvalsh(moments)) / (dimension + 2)]


def test_volumes_and_moments_are_those_of_the_cell_and_its_polar_body(dimension):
    cells = voronoi_cells(random_lattices(10, 4, dimension) + symmetric_lattices(dimension))
    table = scale_invariants(cells)
    for first, sign, points in (
        (1, 1, cells.vertices),
        (dimension + 4, -1, cells.normals / cells.distances[..., None]),
    ):
        expected = [hull_measures(np.vstack([half, -half])[:, :dimension]) for half in points]
        assert np.ptp(sign * table[:, first : first + dimension + 1] - expected, axis=0).max() < 1e-9


def test_widths_are_means_of_the_support(dimension):
    cells = voronoi_cells(random_lattices(3, 4, dimension))
    directions = np.random.default_rng(0).normal(size=(200_000, dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for vertices, widths in zip(cells.vertices, offset_invariants(cells)[:, 2:], strict=True):
        support = np.abs(directions @ vertices[:, :dimension].T).max(axis=1)
        mean = dimension * (directions.T * support) @ directions / len(directions)
        assert np.linalg.eigvalsh(mean) == pytest.approx(widths, rel=0.01)
