"""A box stands for its relatives only as far as the cells are symmetric."""

import itertools

import numpy as np
import oracle
import pytest
from helpers import random_lattices, special_lattices
from scipy.spatial.transform import Rotation
from sifting import (
    CORNERS,
    best_rotation,
    boxes_holding,
    cells_in_frames,
    children_kept,
    holders,
    matrices,
    points_in,
    random_boxes,
    relatives,
    sift,
    without_symmetry,
)

from latdist_cli import Lattice
from latdist_cli.distance.engine import measured, workspace
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of

SYMMETRIC = special_lattices()[:9]
PAIRS = list(itertools.pairwise(special_lattices() + random_lattices(5, 30)))
WITHIN_THE_TOLERANCE = tuple(Lattice.from_parameters(a, a * 1.00001, c, 90, 90, 90) for a, c in ((7, 12), (9, 5)))
NEARLY_SQUARE = Lattice.from_parameters(10, 10.01, 4, 90, 90, 90)  # a quarter turn has the asymmetry 1e-3
PLATE, NEEDLE = (Lattice.from_parameters(*edges, 80, 95, 105) for edges in ((6, 20, 23), (3, 4, 13)))
NUDGE = Rotation.from_rotvec([1e-7, 2e-7, 3e-7]).as_matrix()  # best rotations often lie on the wall between two boxes
NO_BOXES = np.zeros((0, 4), int)


def strained(strain, seed):
    """As a relaxation leaves symmetric cells."""
    rng = np.random.default_rng(seed)
    return [Lattice.from_basis(cell.basis @ (np.eye(3) + strain * rng.normal(size=(3, 3)))) for cell in SYMMETRIC]


def test_symmetry_is_found():
    assert (shapes_of(SYMMETRIC)["asymmetry"] < 1e-9).sum(axis=1).tolist() == [24, 24, 24, 4, 8, 4, 2, 2, 2]
    assert (shapes_of(strained(2e-4, 40))["asymmetry"] < 5e-3).sum(axis=1).tolist() == [24, 24, 24, 4, 8, 4, 2, 2, 2]


def test_near_symmetry_displaces_no_exact_symmetry():
    cells = [(7, 7.01, 7.02, 90, 90.1, 90), (7, 7.01, 7.02, 90, 90, 90, "F"), (7, 7, 7.01, 90, 90, 90.1)]
    shapes = shapes_of([Lattice.from_parameters(*cell) for cell in cells])
    assert (shapes["asymmetry"] < 1e-9).sum(axis=1).tolist() == [2, 4, 4]


@pytest.mark.parametrize("pair", [*PAIRS, WITHIN_THE_TOLERANCE])
def test_the_roots_hold_a_relative_of_every_rotation(pair):
    shapes = shapes_of(pair)
    _, cells = cells_in_frames(pair, shapes)
    kept = next(children_kept(shapes, "d_s", 10, 0, NO_BOXES))  # every rotation meets this goal
    charge = sift(shapes, "d_s", 10, 0)
    assert charge <= 1e-4 / 3.99
    spreads = []
    for rotation in Rotation.random(15, random_state=33).as_matrix():
        assert kept & holders(relatives(rotation, "near"), 1)
        exact = relatives(rotation, "exact")
        spreads.append(np.ptp(oracle.fit(*cells, "d_s", exact)))
        assert np.ptp(oracle.fit(*cells, "d_H", exact)) <= charge * max(cell.radius for cell in cells) + 1e-11
    assert max(spreads) <= charge + 1e-12
    assert pair != WITHIN_THE_TOLERANCE or max(spreads) > charge / 10


@pytest.mark.parametrize("metric", METRICS)
def test_the_lower_bound_allows_for_the_rotations_that_exact_symmetry_leaves_out(metric):
    """The boxes were shown to exceed the goal, so their relatives only exceed the goal less the difference."""
    pair = Lattice.from_parameters(7, 7.005, 12, 90, 90, 90), Lattice.from_parameters(9, 9.005, 11, 90, 90, 90, "I")
    shapes = shapes_of(pair)
    found = measured(shapes, 0, 1, np.inf, metric, Method(1e-2))[0]
    goal = workspace()[0]["single"]["goal"]
    assert found["boxes"] > 0 and workspace()[0]["symmetry"]["shared_levels"] == 0
    worse = found["fits"].argmax()
    cells = cells_in_frames(pair, shapes)[1][:: 1 - 2 * worse]
    rotations = Rotation.random(50, random_state=41).as_matrix()
    difference = max(np.ptp(oracle.fit(*cells, metric, relatives(rotation, "exact"))) for rotation in rotations)
    assert difference > 1e-4
    assert found["lower"] <= (goal if metric == "d_H" else np.log(goal)) - difference


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("strain", [3e-5, 2e-4, 1e-3])
def test_a_leader_discards_nothing_that_its_followers_need(strain, metric):
    """The goal is met by the best rotation alone, and not by its near relatives, of which one has to stand for it."""
    nearly, shared = strained(strain, 42), 0
    others = [*SYMMETRIC[5:], *random_lattices(5, 43)]
    for pair in [*itertools.pairwise(nearly[3:]), *zip(nearly, others, strict=True), *zip(others, nearly, strict=True)]:
        shapes = shapes_of(pair)
        frames, cells = cells_in_frames(pair, shapes)
        best = NUDGE @ best_rotation(pair, frames, metric)
        sift(shapes, metric, 1, 0)
        levels, near = workspace()[0]["symmetry"]["shared_levels"], relatives(best, "near")
        best = near[oracle.fit(*cells, metric, near).argmin()]
        near, exact = relatives(best, "near"), relatives(best, "exact")
        goal, shared = oracle.fit(*cells, metric, exact).max() + 1e-9, shared + (levels > 0)
        if goal < 1e-6:
            continue
        for precision in range(2):
            kept = set()
            for level in range(levels + 1):
                boxes = np.array(sorted(kept & holders(near if level < levels else exact, level))).reshape(-1, 4)
                kept = list(children_kept(shapes, metric, goal, level, boxes))[precision]
            assert kept & holders(exact, levels + 1)
    assert shared > 15


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("pair", [(NEARLY_SQUARE, PLATE), (NEEDLE, NEARLY_SQUARE)], ids=["inner", "outer"])
def test_a_leaders_goal_is_raised_by_all_that_a_follower_can_gain(pair, metric):
    """No bound loses anything at the centre of a box, which all its octants hold. A relative of it meets the goal."""
    shapes = shapes_of(pair)
    _, cells = cells_in_frames(pair, shapes)
    sift(shapes, metric, 1, 0)
    level = workspace()[0]["symmetry"]["shared_levels"] - 1
    boxes = random_boxes(300, level, 46)
    centres = matrices(*points_in(boxes, np.full((1, 3), 0.5), level))
    goals = np.array([oracle.fit(*cells, metric, relatives(centre, "near")).min() for centre in centres])
    gains = oracle.fit(*cells, metric, centres) - goals
    allowed = 1e-3 * (cells[pair.index(NEARLY_SQUARE)].radius if metric == "d_H" else 1)
    tight = gains > 0.55 * allowed
    assert level > 0 and tight.sum() >= 5
    assert workspace()[0]["symmetry"]["near_asymmetry"].sum() == pytest.approx(1e-3, rel=0.01)
    for box, goal in zip(boxes[tight, None], goals[tight], strict=True):
        octants = set(map(tuple, boxes_holding(*points_in(box, CORNERS, level), level + 1)))
        assert all(kept >= octants for kept in children_kept(shapes, metric, goal + 1e-9, level, box))


@pytest.mark.parametrize("metric", METRICS)
def test_a_pair_inherits_no_symmetry_from_the_pair_before(metric):
    """These cells have the same near symmetries, but differ in which of them count as exact."""
    shapes = shapes_of([cell for strain in (1e-6, 1e-5, 1e-4, 1e-3) for cell in strained(strain, 47)[3:]])
    first, second = np.triu_indices(len(shapes), 1)
    found = measured(shapes, first, second, np.inf, metric, Method())
    for seed in range(5):
        order = np.random.default_rng(seed).permutation(len(found))
        assert (
            measured(shapes, first[order], second[order], np.inf, metric, Method()).tobytes() == found[order].tobytes()
        )


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("strain", [1e-5, 1e-4, 1e-3])
def test_symmetry_saves_boxes_and_keeps_the_bounds_true(strain, metric):
    shapes = shapes_of([*strained(strain, 44), *SYMMETRIC[3:6], *random_lattices(2, 45)])
    first, second = np.triu_indices(len(shapes), 1)
    quick, plain = (measured(s, first, second, np.inf, metric, Method()) for s in (shapes, without_symmetry(shapes)))
    assert (quick["lower"] <= plain["fits"].max(axis=1) + 1e-10).all()
    assert (plain["lower"] <= quick["fits"].max(axis=1) + 1e-10).all()
    assert quick["boxes"].sum() < 0.7 * plain["boxes"].sum()
