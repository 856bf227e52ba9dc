"""Distances against closed forms, and against a search that shares no code with the kernels."""

import itertools
from math import hypot, log, sqrt

import numpy as np
import oracle
import pytest
from helpers import random_lattices, special_lattices

from latdist_cli import Lattice
from latdist_cli.distance.engine import distance_between
from latdist_cli.distance.grid import grid_quaternions
from latdist_cli.distance.method import METRICS, Method

CUBIC, BCC, FCC = (Lattice.from_parameters(1, 1, 1, 90, 90, 90, centring) for centring in "PIF")
SQUARE, HEXAGONAL = Lattice.from_basis(np.eye(2)), Lattice.from_basis([[1, 0], [0.5, sqrt(3) / 2]])
SPECIAL, RANDOM, PLANE = special_lattices(), random_lattices(6, 10), random_lattices(8, 11, dimension=2)


def box(*edges):
    return Lattice.from_basis(np.diag(edges))


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4])
@pytest.mark.parametrize(
    ("a", "b", "d_h", "d_s"),
    [
        (CUBIC, FCC, sqrt(3) / 4, log(2)),
        (BCC, FCC, (2 - sqrt(2)) / 4, log(2) / 2),
        (CUBIC, box(2, 2, 2), sqrt(3) / 2, log(2)),
        (box(3, 4, 5), box(5.2, 3, 4), 0.1, log(1.04)),
        (box(3, 5, 8), box(3.1, 5.1, 8.1), sqrt(3) / 20, log(3.1 / 3)),
        (box(3, 5, 8), box(3.1, 5.2, 7.9), hypot(0.05, 0.1), log(1.04)),
        (SQUARE, HEXAGONAL, (sqrt(3) - 1) / 4, log((1 + sqrt(3)) / 2)),
        (box(3, 5), box(5.2, 3.1), hypot(0.05, 0.1), log(1.04)),
    ],
)
def test_closed_forms(a, b, d_h, d_s, tolerance):
    for metric, expected in (("d_H", d_h), ("d_s", d_s)):
        found = distance_between(a, b, metric, Method(tolerance))
        assert found.value == pytest.approx(expected, abs=1e-8)
        assert found.lower <= expected + 1e-10


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("a", "b"), [RANDOM[:2], RANDOM[2:4], (RANDOM[4], SPECIAL[3]), SPECIAL[6:8], SPECIAL[4:6]])
def test_brute_force_finds_nothing_better(a, b, metric):
    cells = oracle.Cell(a.basis), oracle.Cell(b.basis)
    unit = max(cell.radius for cell in cells) if metric == "d_H" else 1
    found, brute = distance_between(a, b, metric, Method()), oracle.distance(*cells, metric)
    assert found.value - 1e-4 * unit <= found.lower <= brute
    assert brute < found.value + 0.02 * unit, "the brute force is too weak to check anything"


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("a", "b"), [*itertools.pairwise([*PLANE[:4], SQUARE, box(1, 60), HEXAGONAL])])
def test_plane_distances_are_those_of_a_fine_scan(a, b, metric):
    cells = oracle.Cell(a.basis), oracle.Cell(b.basis)
    radius, inradius = max(cell.radius for cell in cells), min(cell.distances.min() for cell in cells)
    found, scanned = distance_between(a, b, metric, Method()), oracle.distance(*cells, metric)
    assert (
        found.value - 1e-6
        <= found.lower
        <= scanned
        <= found.value + 1e-4 * radius / (1 if metric == "d_H" else inradius)
    )


def test_a_sheet_may_be_turned_over():
    basis = np.array([[4, 0], [1.3, 6]])
    assert distance_between(*map(Lattice.from_basis, (basis, basis * [1, -1])), "d_H", Method()).value < 1e-9


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("method", [Method(), Method(1e-6), Method(0.1), Method(samples=1), Method(work_limit=1)])
def test_each_value_comes_from_its_rotation(metric, method):
    for a, b in [*itertools.pairwise(SPECIAL + RANDOM), *itertools.pairwise(PLANE)]:
        found, cells = distance_between(a, b, metric, method), (oracle.Cell(a.basis), oracle.Cell(b.basis))
        for way, rotation in enumerate(found.rotations):
            assert rotation @ rotation.T == pytest.approx(np.eye(a.dimension), abs=1e-12)
            assert a.dimension == 2 or np.linalg.det(rotation) > 0
            attained = max(0, oracle.fit(cells[way], cells[1 - way], metric, rotation))
            assert attained == pytest.approx(found.fits[way], abs=1e-8)


def test_a_vertex_whose_nearest_point_is_not_on_the_face_that_it_looks_at():
    a = Lattice.from_parameters(7.0406, 25.7675, 78.6456, 90, 90, 97.852)
    b = Lattice.from_parameters(17.329, 17.329, 17.329, 81.588, 81.588, 81.588)
    found = distance_between(a, b, "d_H", Method())
    attained = oracle.fit(oracle.Cell(a.basis), oracle.Cell(b.basis), "d_H", found.rotations[0])
    assert found.value == pytest.approx(attained, abs=1e-8)


@pytest.mark.parametrize("metric", METRICS)
def test_the_grid_is_the_best_of_the_papers_rotations(metric):
    from scipy.spatial.transform import Rotation

    assert len(grid_quaternions(3, 3)) == 1102
    rotations = Rotation.from_quat(grid_quaternions(2, 3), scalar_first=True).as_matrix()
    for a, b in itertools.pairwise(RANDOM[:3] + SPECIAL[6:9]):
        p, q = oracle.Cell(a.basis), oracle.Cell(b.basis)
        expected = max(oracle.fit(p, q, metric, rotations).min(), oracle.fit(q, p, metric, rotations).min())
        assert distance_between(a, b, metric, Method(samples=2)).value == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("metric", METRICS)
def test_the_work_limit_leaves_true_bounds(metric):
    limited = 0
    for a, b in itertools.pairwise(RANDOM + SPECIAL):
        hurried, exact = (distance_between(a, b, metric, method) for method in (Method(work_limit=50), Method(1e-6)))
        assert not exact.limited
        assert hurried.lower <= exact.value + 1e-9 and exact.lower <= hurried.value
        limited += hurried.limited
    assert limited > 5


@pytest.mark.parametrize("metric", METRICS)
def test_a_value_near_zero_that_the_work_limit_leaves_in_doubt_says_so(metric):
    """These are within the tolerance at once. Only telling them from equal lattices takes work."""
    rng, limited = np.random.default_rng(12), 0
    for a in SPECIAL[:6] * 5:
        b = Lattice.from_basis(a.basis @ (np.eye(3) + 1e-3 * rng.normal(size=(3, 3))))
        hurried, exact = (distance_between(a, b, metric, way) for way in (Method(0.1, work_limit=1), Method(1e-6)))
        assert hurried.limited or hurried.value <= 4.01 * hurried.lower
        assert hurried.lower <= exact.value + 1e-9 and exact.lower <= hurried.value
        limited += hurried.limited
    assert limited > 0
