"""No discarded box holds a rotation as good as the goal. This covers the cones, the cuts and the symmetry."""

import itertools
import math

import numpy as np
import oracle
import pytest
from helpers import random_lattices, special_lattices
from scipy.spatial.transform import Rotation

from latdist_cli import Lattice
from latdist_cli.distance import cube, records
from latdist_cli.distance.engine import call_kernel, distance_between, measured, rows_of, workspace
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.distance.workspace import OCTANT_HALF_SIDE

PAIRS = list(itertools.pairwise(special_lattices() + random_lattices(5, 30)))
NEARLY_SYMMETRIC = tuple(Lattice.from_parameters(a, a * 1.00001, c, 90, 90, 90) for a, c in ((7, 12), (9, 5)))
PRECISIONS = ("single", "double")
CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


def half_side(level):
    return OCTANT_HALF_SIDE / 2**level


def matrices(turns, vectors):
    """A turn of the cube, and then the rotation with this Rodrigues vector."""
    return Rotation.from_quat(np.column_stack([vectors, np.ones(len(vectors))])).as_matrix() @ cube.MATRICES[turns]


def coordinates(rotations):
    """The inverse of `matrices`, with the nearest turn."""
    turns = np.einsum("nij,tij->nt", rotations, cube.MATRICES).argmax(axis=1)
    quaternions = Rotation.from_matrix(rotations @ cube.MATRICES[turns].transpose(0, 2, 1)).as_quat()
    return turns, quaternions[:, :3] / quaternions[:, 3:]


def boxes_holding(turns, vectors, level):
    """As rows of a turn and three grid indices."""
    return np.column_stack([turns, np.floor(vectors / (2 * half_side(level)))]).astype(int)


def sift(shapes, metric, goal, level):
    """Returns the charge for symmetry."""
    pair = np.zeros(1, records.PAIR)
    pair["second"], pair["cutoff"], pair["boxes"] = 1, goal if metric == "d_H" else math.exp(goal), level
    call_kernel("sift", shapes, pair, metric, Method())
    return pair["lower"][0]


def children_kept(shapes, metric, goal, level, boxes):
    """For each precision, the set of boxes on the next level that one step of the search leaves."""
    work = workspace()[0]
    for precision in PRECISIONS:
        listed = work[precision]["open"][level]
        listed["count"], listed["turn"][: len(boxes)] = len(boxes), boxes[:, 0]
        for k, name in enumerate("xyz", 1):
            listed["centre"][name][: len(boxes)] = (2 * boxes[:, k] + 1) * half_side(level)
    sift(shapes, metric, goal, level)
    for precision in PRECISIONS:
        listed = work[precision]["open"][level + 1]
        count = listed["count"]
        yield set(map(tuple, boxes_holding(listed["turn"][:count], rows_of(listed["centre"])[:count], level + 1)))


def cells_in_frames(lattices, shapes):
    frames = [rows_of(frame) for frame in shapes["frame"]]
    return frames, [oracle.Cell(lattice.basis @ frame.T) for lattice, frame in zip(lattices, frames, strict=True)]


def test_the_boxes_cover_all_rotations():
    _, vectors = coordinates(Rotation.random(20_000, random_state=31).as_matrix())
    assert 0.99 * 2 * half_side(0) < np.abs(vectors).max() < 2 * half_side(0)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("pair", PAIRS)
def test_no_discarded_box_holds_a_better_rotation(pair, metric):
    rng, shapes = np.random.default_rng(32), shapes_of(pair)
    frames, cells = cells_in_frames(pair, shapes)
    best = frames[1] @ distance_between(*pair, metric, Method()).rotations[0] @ frames[0].T
    discarded = 0
    for level in (1, 2, 4, 7, 11):
        # Around the best rotation the bounds are at their tightest; elsewhere, other terms are active.
        start = Rotation.random(random_state=rng).as_matrix() if level in (2, 7) else best
        nearby = Rotation.from_rotvec(rng.normal(size=(25, 3)) * 4 * half_side(level)).as_matrix() @ start
        boxes = np.unique(boxes_holding(*coordinates(nearby), level), axis=0)
        # Corners are the worst case for a bound on the curvature.
        shares = np.vstack([(CORNERS + 1) / 2 * 0.998 + 0.001, rng.uniform(size=(8, 3))])
        turns = boxes[:, 0].repeat(len(shares))
        vectors = ((boxes[:, None, 1:] + shares) * 2 * half_side(level)).reshape(-1, 3)
        values, holders = oracle.fit(*cells, metric, matrices(turns, vectors)), boxes_holding(turns, vectors, level + 1)
        for goal in np.quantile(values, [0, 0.02, 0.1, 0.3, 0.6], method="lower") + 1e-11:
            for kept in children_kept(shapes, metric, goal, level, boxes):
                is_out = np.array([tuple(holder) not in kept for holder in holders])
                assert not (is_out & (values <= goal)).any()
                discarded += is_out.sum()
    assert discarded > 0 or values.max() <= 0


@pytest.mark.parametrize("pair", [*PAIRS, NEARLY_SYMMETRIC])
def test_symmetry_keeps_a_relative_of_every_rotation(pair):
    shapes = shapes_of(pair)
    _, cells = cells_in_frames(pair, shapes)
    kept = next(children_kept(shapes, "d_s", 10, 0, np.zeros((0, 4), int)))  # every rotation meets this goal
    work, charge = workspace()[0], sift(shapes, "d_s", 10, 0)
    assert charge <= 1e-4 / 3.99
    befores, afters = (
        cube.MATRICES[[bool(work[name] >> turn & 1) for turn in range(24)]] for name in ("inner_turns", "outer_turns")
    )
    spreads = []
    for rotation in Rotation.random(15, random_state=33).as_matrix():
        relatives = (afters[:, None] @ rotation @ befores).reshape(-1, 3, 3)
        assert kept & set(map(tuple, boxes_holding(*coordinates(relatives), 1)))
        spreads.append(np.ptp(oracle.fit(*cells, "d_s", relatives)))
        assert np.ptp(oracle.fit(*cells, "d_H", relatives)) <= charge * max(cell.radius for cell in cells) + 1e-11
    assert max(spreads) <= charge + 1e-12
    assert pair != NEARLY_SYMMETRIC or max(spreads) > charge / 10


def test_boxes_too_small_for_single_precision_are_finished_in_double():
    """Rounding never asks for double precision in d_H at this tolerance, so only the depth can."""
    shapes, double = shapes_of(random_lattices(40, 34)), workspace()[0]["double"]
    double["level"] = untouched = -9
    measured(shapes, *np.triu_indices(len(shapes), 1), np.inf, "d_H", Method(1e-5))
    assert double["level"] != untouched


def test_symmetry_is_found():
    counts = (shapes_of(special_lattices()[:9])["asymmetry"] < 1e-9).sum(axis=1)
    assert counts.tolist() == [24, 24, 24, 4, 8, 4, 2, 2, 2]
