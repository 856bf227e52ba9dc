"""Boxes of rotations in NumPy, and single steps of the kernels' search over them."""

import itertools
import math

import numpy as np
import oracle
from scipy.spatial.transform import Rotation

from latdist_cli.distance import cube, records
from latdist_cli.distance.engine import call_kernel, distance_between, rows_of, workspace
from latdist_cli.distance.method import Method
from latdist_cli.distance.workspace import OCTANT_HALF_SIDE

PRECISIONS = ("single", "double")
CORNERS = np.array(list(itertools.product((0.001, 0.999), repeat=3)))  # as shares of a box, one in each octant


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


def holders(rotations, level):
    return set(map(tuple, boxes_holding(*coordinates(rotations), level)))


def points_in(boxes, shares, level):
    """The turns and vectors that lie these shares of the way across each box, box by box."""
    vectors = (boxes[:, None, 1:] + shares) * 2 * half_side(level)
    return boxes[:, 0].repeat(len(shares)), vectors.reshape(-1, 3)


def random_boxes(count, level, seed):
    return boxes_holding(*coordinates(Rotation.random(count, random_state=seed).as_matrix()), level)


def without_symmetry(shapes):
    """Each box then stands for itself alone."""
    shapes = shapes.copy()
    shapes["asymmetry"][:, 1:] = np.inf
    return shapes


def sift(shapes, metric, goal, level):
    """Returns the charge for exact symmetry."""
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
        assert work[precision]["open"][level]["count"] == 0, "too many boxes to split at once"
        listed = work[precision]["open"][level + 1]
        count = listed["count"]
        yield set(map(tuple, boxes_holding(listed["turn"][:count], rows_of(listed["centre"])[:count], level + 1)))


def cells_in_frames(lattices, shapes):
    frames = [rows_of(frame) for frame in shapes["frame"]]
    return frames, [oracle.Cell(lattice.basis @ frame.T) for lattice, frame in zip(lattices, frames, strict=True)]


def best_rotation(lattices, frames, metric):
    """Of the first cell in the second, between their frames."""
    return frames[1] @ distance_between(*lattices, metric, Method()).rotations[0] @ frames[0].T


def turns_in(bit_set):
    return cube.MATRICES[[bool(bit_set >> turn & 1) for turn in range(24)]]


def relatives(rotation, kind):
    """Under the "exact" or the "near" symmetry of the last search."""
    befores, afters = map(turns_in, workspace()[0]["symmetry"][kind])
    return (afters[:, None] @ rotation @ befores).reshape(-1, 3, 3)
