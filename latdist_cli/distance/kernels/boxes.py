"""Boxes of rotations.

Every rotation is a turn of the cube followed by a rotation whose Rodrigues vector lies within ±tan(π/8) on each
axis. A box is a turn and a cube of such vectors. Level 0 holds the eight octants of each turn.
"""

from typing import NamedTuple

from latdist_cli.distance import cube
from latdist_cli.distance.records import TURNS
from latdist_cli.distance.simd.lanes import (
    Lanes,
    Mask,
    Record,
    count_true,
    filled,
    inlined,
    kernel,
    lowest_bit,
    mask_of,
    numbered,
    where,
)
from latdist_cli.distance.simd.memory import load, pick, store_chosen
from latdist_cli.distance.simd.vectors import (
    Quaternion,
    Vector,
    dot,
    load_vector,
    pick_vector,
    plus,
    set_vector,
    store_chosen_vector,
    times,
    turned_further,
    vector_at,
)
from latdist_cli.distance.workspace import OCTANT_HALF_SIDE, PARENTS

QUATERNIONS, PRODUCT, OCTANTS, TURNED_OCTANT = cube.quaternions(), cube.PRODUCT, cube.OCTANTS, cube.TURNED_OCTANT
SEEDS = (cube.MATRICES[:, 2, 0] == 0).nonzero()[0]  # the sixteen that don't lay the longest axis on the thinnest


class Boxes(NamedTuple):
    turn: Lanes
    centre: Vector
    in_use: Mask


@inlined
def half_side_at(level: int) -> float:
    return OCTANT_HALF_SIDE / (1 << level)


@inlined
def load_boxes(listed: Record, start: int) -> Boxes:
    turn = load(listed.turn, start)
    return Boxes(turn, load_vector(listed.centre, start), numbered(turn) < listed.count - start)


@inlined
def keep_boxes(listed: Record, kept: int, boxes: Boxes, out: Mask) -> int:
    """Move the boxes that are not out up to position `kept`, and return the position after them."""
    stay = boxes.in_use & ~out
    store_chosen(listed.turn, kept, boxes.turn, stay)
    store_chosen_vector(listed.centre, kept, boxes.centre, stay)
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


@kernel
def split(sweep: Record) -> None:
    """Go one level down, to the remaining octants of the last boxes on this level's list."""
    parents, children = sweep.open[sweep.level], sweep.open[sweep.level + 1]
    sweep.level += 1
    count, half_side = min(parents.count, PARENTS), half_side_at(sweep.level)
    k = numbered(load(parents.turn, 0))
    in_half = where(k > 3.5, k - 4.0, k)
    in_quarter = where(in_half > 1.5, in_half - 2.0, in_half)
    one = filled(k, 1)
    corners = Vector(where(k > 3.5, one, -one), where(in_half > 1.5, one, -one), where(in_quarter > 0.5, one, -one))
    steps = times(half_side, corners)
    parents.count -= count
    listed = 0
    for parent in range(parents.count, parents.count + count):
        octants = Boxes(filled(k, parents.turn[parent]), plus(steps, vector_at(parents.centre, parent)), k < 7.5)
        listed = keep_boxes(children, listed, octants, ~mask_of(int(parents.octants[parent])))
    children.count = listed


@kernel
def list_octants(sweep: Record, covered: Record, inner_turns: int, outer_turns: int) -> None:
    """Open one octant of each family R ~ (outer symmetry)·R·(inner symmetry). Symmetries are bit sets of turns."""
    for k in range(8 * TURNS):
        covered[k] = 0
    roots = sweep.open[0]
    roots.count = 0
    for turn in range(TURNS):
        for octant in range(8):
            if covered[8 * turn + octant]:
                continue
            corner = Vector(OCTANTS[octant, 0], OCTANTS[octant, 1], OCTANTS[octant, 2])
            roots.turn[roots.count] = turn
            set_vector(roots.centre, roots.count, times(OCTANT_HALF_SIDE, corner))
            roots.count += 1
            afters = outer_turns
            while afters:
                after, befores = lowest_bit(afters), inner_turns
                while befores:
                    covered[8 * PRODUCT[PRODUCT[after, turn], lowest_bit(befores)] + TURNED_OCTANT[after, octant]] = 1
                    befores &= befores - 1
                afters &= afters - 1
