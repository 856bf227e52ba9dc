"""No discarded box holds a rotation as good as the goal. This covers the cones, the cuts and their rounding."""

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
    coordinates,
    half_side,
    matrices,
    points_in,
    random_boxes,
    sift,
    without_symmetry,
)

from latdist_cli import Lattice
from latdist_cli.distance.engine import measured, workspace
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of

PAIRS = list(itertools.pairwise(special_lattices() + random_lattices(5, 30)))
SMALL = Lattice.from_parameters(4.86, 6.47, 6.75, 90.1, 107.8, 95.1)
HUGE = Lattice.from_parameters(1323, 1434, 1458, 90, 95, 90)
NEEDLE = Lattice.from_parameters(3.63, 4.81, 258.7, 89.7, 89.9, 83.7)
PLATE = Lattice.from_parameters(2.9, 80, 95, 77, 91, 88)
FAR_PAIRS = [(HUGE, SMALL), (NEEDLE, SMALL), (PLATE, SMALL)]  # these get the cuts that bend with the outer cell


def test_the_boxes_cover_all_rotations():
    _, vectors = coordinates(Rotation.random(20_000, random_state=31).as_matrix())
    assert 0.99 * 2 * half_side(0) < np.abs(vectors).max() < 2 * half_side(0)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("pair", PAIRS + FAR_PAIRS)
def test_no_discarded_box_holds_a_better_rotation(pair, metric):
    rng, shapes = np.random.default_rng(32), without_symmetry(shapes_of(pair))
    frames, cells = cells_in_frames(pair, shapes)
    best = best_rotation(pair, frames, metric)
    discarded = 0
    for level in (1, 2, 3, 4, 7, 11):
        # Around the best rotation the bounds are at their tightest; elsewhere, other terms are active.
        start = Rotation.random(random_state=rng).as_matrix() if level in (2, 7) else best
        nearby = Rotation.from_rotvec(rng.normal(size=(25, 3)) * 4 * half_side(level)).as_matrix() @ start
        boxes = np.unique(boxes_holding(*coordinates(nearby), level), axis=0)
        # Corners are the worst case for a bound on the curvature.
        turns, vectors = points_in(boxes, np.vstack([CORNERS, rng.uniform(size=(8, 3))]), level)
        values, holders = oracle.fit(*cells, metric, matrices(turns, vectors)), boxes_holding(turns, vectors, level + 1)
        for goal in np.quantile(values, [0, 0.02, 0.1, 0.3, 0.6], method="lower") + 1e-11:
            for kept in children_kept(shapes, metric, goal, level, boxes):
                is_out = np.array([tuple(holder) not in kept for holder in holders])
                assert not (is_out & (values <= goal)).any()
                discarded += is_out.sum()
    assert discarded > 0 or values.max() <= 0


@pytest.mark.parametrize("level", [3, 4])
@pytest.mark.parametrize("pair", FAR_PAIRS[:2])
def test_a_far_vertex_may_face_another_corner_within_its_box(pair, level):
    """That happens in few boxes and gains little, so each box gets a goal that only its best corner meets."""
    shapes, boxes, discarded = without_symmetry(shapes_of(pair)), random_boxes(600, level, 36), 0
    _, cells = cells_in_frames(pair, shapes)
    turns, vectors = points_in(boxes, CORNERS, level)
    values = oracle.fit(*cells, "d_H", matrices(turns, vectors)).reshape(-1, 8)
    octants = boxes_holding(turns, vectors, level + 1).reshape(-1, 8, 4)
    for box, at_corners, its_octants in zip(boxes, values, octants, strict=True):
        for kept in children_kept(shapes, "d_H", at_corners.min() + 1e-9, level, box[None]):
            assert tuple(its_octants[at_corners.argmin()]) in kept
            discarded += 8 - len(kept)
    assert discarded > len(boxes)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("pair", [*PAIRS[-5:], *FAR_PAIRS])
def test_rounding_discards_no_box_that_just_meets_the_goal(pair, metric):
    """The boxes are so small that only the margins stand between single precision and a wrong answer."""
    shapes, single, level = shapes_of(pair), workspace()[0]["single"]["open"], 30
    _, cells = cells_in_frames(pair, shapes)
    turns, vectors = coordinates(Rotation.random(60, random_state=35).as_matrix())
    vectors = vectors.astype(np.float32)
    values = oracle.fit(*cells, metric, matrices(turns, vectors))
    size = max(cell.radius for cell in cells) if metric == "d_H" else 1

    def is_kept(turn, vector, goal):
        workspace()[0]["double"]["open"][level]["count"] = 0
        single[level]["count"], single[level]["turn"][0] = 1, turn
        for name, component in zip("xyz", vector, strict=True):
            single[level]["centre"][name][0] = component
        sift(shapes, metric, goal, level)
        return single[level + 1]["count"] > 0

    for turn, vector, value in zip(turns, vectors, values, strict=True):
        assert is_kept(turn, vector, value + 1e-11 * size)
        assert value < 1e-3 * size or not is_kept(turn, vector, value - 1e-3 * size)


@pytest.mark.parametrize("pair", FAR_PAIRS)
def test_a_long_cell_against_a_small_one_needs_few_boxes(pair):
    assert measured(shapes_of(pair), 0, 1, np.inf, "d_H", Method(1e-6))["boxes"][0] < 200_000


def test_boxes_too_small_for_single_precision_are_finished_in_double():
    """Rounding never asks for double precision in d_H at this tolerance, so only the depth can."""
    shapes, double = shapes_of(random_lattices(40, 34)), workspace()[0]["double"]
    double["level"] = untouched = -9
    measured(shapes, *np.triu_indices(len(shapes), 1), np.inf, "d_H", Method(1e-5))
    assert double["level"] != untouched
