"""Seeded properties of the distances: the paper's conditions (2.3a) to (2.3e), and the promises about digits."""

import itertools

import numpy as np
import pytest
from helpers import in_another_basis, random_lattices, special_lattices
from scipy.spatial.distance import squareform

from latdist_cli import Lattice, lattice_distance, pdist
from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.voronoi import voronoi_cells

SETS = {"space": special_lattices() + random_lattices(18, 20), "plane": random_lattices(20, 21, dimension=2)}
pytestmark = [pytest.mark.parametrize("metric", METRICS), pytest.mark.parametrize("lattices", SETS.values(), ids=SETS)]


def units(lattices, metric):
    """What the tolerance of each pair is a fraction of."""
    radii = voronoi_cells(lattices).circumradius if metric == "d_H" else np.ones(len(lattices))
    return np.maximum.outer(radii, radii)


@pytest.mark.parametrize("tol", [1e-6, 1e-4, 0.1])
def test_one_lattice_in_two_bases_prints_as_zero(lattices, metric, tol):
    rng = np.random.default_rng(22)
    for lattice in lattices:
        for _ in range(3):
            assert f"{lattice_distance(lattice, in_another_basis(lattice, rng), metric, tol=tol):.6f}" == "0.000000"


def test_nearly_symmetric_lattices_are_zero_from_themselves_too(lattices, metric):
    """Their other alignments fit to within the tolerance, and must not be taken for the best."""
    rng = np.random.default_rng(23)
    dimension = lattices[0].dimension
    for strain in np.repeat([1e-7, 1e-6, 1e-5, 1e-4], 10):
        lattice = Lattice.from_basis(20 * np.eye(dimension) + 20 * strain * rng.normal(size=(dimension, dimension)))
        assert lattice_distance(lattice, in_another_basis(lattice, rng), metric) < 4e-7


def test_different_lattices_are_apart(lattices, metric):
    assert pdist(lattices, metric).min() > 1e-6


def test_no_digit_depends_on_order_or_cores(lattices, metric):
    order = np.random.default_rng(24).permutation(len(lattices))
    shuffled = squareform(pdist([lattices[k] for k in order], metric, jobs=2))
    assert (squareform(pdist(lattices, metric, jobs=1))[np.ix_(order, order)] == shuffled).all()


def test_triangle_inequality(lattices, metric):
    d = squareform(pdist(lattices, metric))
    assert (d - 1e-4 * units(lattices, metric) <= (d[:, :, None] + d).min(axis=1)).all()


@pytest.mark.parametrize("factor", [0.01, 3.7, 1000])
def test_scaling_both_scales_d_h_and_keeps_d_s(lattices, metric, factor):
    scaled = pdist([Lattice.from_basis(factor * lattice.basis) for lattice in lattices], metric)
    change = squareform(scaled / (factor if metric == "d_H" else 1) - pdist(lattices, metric))
    assert (np.abs(change) <= 1e-4 * units(lattices, metric)).all()


@pytest.mark.parametrize("strain", [1e-2, 1e-4, 1e-6])
def test_a_small_strain_moves_a_lattice_little(lattices, metric, strain):
    rng = np.random.default_rng(25)
    for lattice in lattices[:10]:
        moved = Lattice.from_basis(lattice.basis + strain * rng.uniform(-1, 1, lattice.basis.shape))
        assert 0 < lattice_distance(lattice, moved, metric) < 10 * strain


@pytest.mark.parametrize("tol", [1e-4, 1e-2, 0.1])
def test_each_tolerance_is_kept(lattices, metric, tol):
    excess = squareform(pdist(lattices[:20], metric, tol=tol) - pdist(lattices[:20], metric, tol=1e-6))
    assert (excess <= tol * units(lattices[:20], metric)).all()
    assert (excess >= -1e-6 * units(lattices[:20], metric)).all()


def test_a_cutoff_at_a_tiny_distance_keeps_the_pair(lattices, metric):
    shapes = shapes_of([*lattices, *(Lattice.from_basis(1.00000009 * lattice.basis) for lattice in lattices)])
    first, second = np.arange(len(shapes)).reshape(2, -1)
    values = distances(shapes, first, second, metric, Method()).values
    assert (distances(shapes, first, second, metric, Method(), cutoff=values).values == values).all()


def test_a_cutoff_drops_only_farther_pairs_and_changes_no_digit(lattices, metric):
    shapes, (first, second) = shapes_of(lattices), np.array(list(itertools.combinations(range(len(lattices)), 2))).T
    values = distances(shapes, first, second, metric, Method()).values
    assert (distances(shapes, first, second, metric, Method(), cutoff=values).values == values).all()
    cut = distances(shapes, first, second, metric, Method(), cutoff=0.9 * values).values
    assert ((cut == values) | np.isinf(cut)).all()
    assert lattices[0].dimension == 2 or np.isinf(cut).mean() > 0.9
