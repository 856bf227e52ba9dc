"""Boxes of rotations.

Every rotation is a turn of the cube followed by a rotation whose Rodrigues vector lies within ±tan(π/8) on each
axis. A box is a turn and a cube of such vectors. Level 0 holds the eight octants of each turn.
"""

from collections.abc import Callable
from typing import NamedTuple

from latdist_cli.distance import cube
from latdist_cli.distance.records import TURNS
from latdist_cli.distance.workspace import OCTANT_HALF_SIDE
from latdist_cli.native.lanes import (
    Lanes,
    Mask,
    Record,
    count_true,
    filled,
    inlined,
    kernel,
    mask_of,
    numbered,
    where,
)
from latdist_cli.native.memory import load_batch, pick, store_chosen
from latdist_cli.native.vectors import (
    Quaternion,
    Vector,
    dot,
    pick_vector,
    plus,
    set_vector,
    store_chosen_vector,
    times,
    turned_further,
)

QUATERNIONS = cube.quaternions()
SEEDS = (cube.MATRICES[:, 2, 0] == 0).nonzero()[0]  # the sixteen that don't lay the longest axis on the thinnest


class Boxes(NamedTuple):
    turn: Lanes
    centre: Vector
    in_use: Mask


@inlined
def half_side_at(level: int) -> float:
    return OCTANT_HALF_SIDE / (1 << level)


@inlined
def load_boxes(listed: Record, start: int, load: Callable[[Record, int], Lanes]) -> Boxes:
    """As many as `load` gives lanes."""
    turn, centre = load(listed.turn, start), listed.centre
    centres = Vector(load(centre.x, start), load(centre.y, start), load(centre.z, start))
    return Boxes(turn, centres, numbered(turn) < listed.count - start)


@inlined
def keep_boxes(listed: Record, kept: int, turn: Lanes, centre: Vector, stay: Mask) -> int:
    """Put the boxes that stay at position `kept`, and return the position after them."""
    store_chosen(listed.turn, kept, turn, stay)
    store_chosen_vector(listed.centre, kept, centre, stay)
    return kept + int(count_true(stay))


@inlined
def central_rotation(sweep: Record, boxes: Boxes) -> Quaternion:
    turn = Quaternion(pick(sweep.turn_scalar, boxes.turn), pick_vector(sweep.turn_vector, boxes.turn))
    return turned_further(boxes.centre, turn)


@inlined
def spread(boxes: Boxes, half_side: float) -> Lanes:
    """sin²(δ/2), where the whole box is within the angle δ of its centre c.

    As quaternions, the box lies in a ball of radius √3 × half_side about (1, c), and that ball is seen from the
    origin under this half angle.
    """
    return 3 * half_side * half_side / (1.0 + dot(boxes.centre, boxes.centre))


@inlined
def least_offset_squared(half_side: float) -> float:
    """No centre lies nearer to its turn than (h, h, h)."""
    return 3 * half_side * half_side


@kernel
def list_seeds(sweep: Record) -> None:
    """Boxes of no size: the turns themselves."""
    for turn in range(TURNS):
        sweep.turn_scalar[turn] = QUATERNIONS[turn, 0]
        set_vector(sweep.turn_vector, turn, Vector(QUATERNIONS[turn, 1], QUATERNIONS[turn, 2], QUATERNIONS[turn, 3]))
    seeds = sweep.open[0]
    for k in range(len(SEEDS)):
        seeds.turn[k] = SEEDS[k]
        set_vector(seeds.centre, k, Vector(0.0, 0.0, 0.0))
    seeds.count = len(SEEDS)


@inlined
def octants_of(listed: Record, turn: float, centre: Vector, chosen: int, half_side: float) -> Boxes:
    """A box's octants, of this half side, in the order of `cube.OCTANTS`. Those in the bit set are in use."""
    k = numbered(load_batch(listed.turn, 0))
    in_half = where(k > 3.5, k - 4.0, k)
    in_quarter = where(in_half > 1.5, in_half - 2.0, in_half)
    one = filled(k, 1)
    corners = Vector(where(k > 3.5, one, -one), where(in_half > 1.5, one, -one), where(in_quarter > 0.5, one, -one))
    return Boxes(filled(k, turn), plus(times(half_side, corners), centre), mask_of(k, chosen))
