"""Reduced cells, and Voronoi cells against Qhull."""

import numpy as np
import oracle
import pytest
from helpers import in_another_basis, random_lattices, special_lattices
from scipy.spatial.distance import cdist

from latdist_cli import InputError, Lattice
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.voronoi import voronoi_cells

LATTICES = special_lattices() + random_lattices(20, 1) + random_lattices(8, 2, dimension=2)


@pytest.mark.parametrize("lattice", LATTICES)
def test_cell_is_qhulls(lattice):
    cells, expected = voronoi_cells([lattice]), oracle.Cell(lattice.basis)
    vertices = np.vstack([cells.vertices[0], -cells.vertices[0]])[:, : lattice.dimension]
    gaps = cdist(vertices, expected.vertices)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-8
    assert cells.inradius[0] == pytest.approx(expected.distances.min())
    assert lattice.volume == pytest.approx(expected.hull.volume)


def test_the_five_types_of_cell():
    cells = voronoi_cells(special_lattices()[:5])
    assert list(zip(cells.face_count, cells.vertex_count, strict=True)) == [
        (6, 8),
        (14, 24),
        (12, 14),
        (8, 12),
        (12, 18),
    ]


def test_cells_at_and_near_hexagonal_hold_no_wrong_vertex():
    rng = np.random.default_rng(3)
    for _ in range(200):
        a, c = rng.uniform(2, 30, 2)
        wobble = rng.normal(size=6) * rng.choice([0, 1e-12, 1e-9, 1e-6, 1e-3])
        lattice = Lattice.from_parameters(*(np.array([a, a, c, 90, 90, rng.choice([60, 120])]) + wobble))
        assert voronoi_cells([lattice]).circumradius[0] == pytest.approx(np.hypot(a / 3**0.5, c / 2), abs=0.02)


@pytest.mark.parametrize("lattice", LATTICES)
def test_reduced_cell_is_the_same_in_any_basis(lattice):
    other = in_another_basis(lattice, np.random.default_rng(4))
    assert other.parameters == pytest.approx(lattice.parameters, abs=1e-6)
    assert Lattice.from_basis(other.basis) == other


def test_a_cell_that_takes_hundreds_of_single_steps_is_reduced():
    skewed = Lattice.from_basis([[3, 0, 0], [3000, 4, 0], [-2100, 2800, 5]])
    assert skewed.parameters == pytest.approx((3, 4, 5, 90, 90, 90))


@pytest.mark.parametrize(("centring", "points"), [*zip("PABCIFR", (1, 2, 2, 2, 2, 4, 3), strict=True)])
def test_centring_divides_the_volume(centring, points):
    assert Lattice.from_parameters(5, 5, 9, 90, 90, 120, centring).volume * points == pytest.approx(225 * 3**0.5 / 2)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ((0, 1, 1, 90, 90, 90), "a = 0"),
        ((0, 1, 1, 90, 90, 120, "R"), "a = 0"),
        ((1, float("nan"), 1, 90, 90, 90), "b = nan"),
        ((1, 1, 1, 90, 180, 90), "beta"),
        ((1, 1, 1, 120, 120, 120), "impossible"),
        ((1, 1, 1, 30, 40, 90), "impossible"),
        ((1, 1, 1e5, 90, 90, 90), "times as long"),
        ((1, 1, 1, 90, 90, 90, "Q"), "centring"),
        ((5, 5, 5, 70, 70, 70, "R"), "hexagonal axes"),
    ],
)
def test_impossible_cells_are_refused(cell, cause):
    with pytest.raises(InputError, match=cause):
        Lattice.from_parameters(*cell)


@pytest.mark.parametrize("length", [0.001, 1e6])
def test_the_limits_of_length_are_inclusive(length):
    assert Lattice.from_parameters(length, length, length, 90, 90, 90).parameters[:3] == (length,) * 3


def test_a_shape_does_not_depend_on_its_company():
    lattices = special_lattices() + random_lattices(9, 5)
    assert shapes_of(lattices).tobytes() == b"".join(shapes_of([lattice]).tobytes() for lattice in lattices)
