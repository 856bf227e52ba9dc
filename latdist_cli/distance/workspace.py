"""The layout of the scratch memory in which the kernels search."""

import numpy as np

from latdist_cli.distance.records import FACES, GENERATORS, QUATERNION, TURNS, VERTICES, cell_or_numbers
from latdist_cli.native.layouts import record, vectors
from latdist_cli.native.width import WIDTH

CACHE_LINE = 64
OCTANT_HALF_SIDE = 1697 / 8192  # just over tan(π/8) / 2, and short in binary, so that centres are exact
MAX_LEVEL = 36  # boxes are about 1e-11 rad wide there
ROOTS = 8 * TURNS  # the boxes of level 0
MOST_OPEN = 2048  # boxes on one level's list: room for the octants of one box and of all its relatives
BOXES = MOST_OPEN + WIDTH
DUAL_STEPS = 3  # the most that a box gets
CONES = VERTICES + FACES

# One way of fitting a cell into the other: the best rotation yet, and its offset or scale.
FIT = record(value="f8", rotation=QUATERNION)


def whole_lines(layout: np.dtype[np.void]) -> np.dtype[np.void]:
    """Padded, so that lanes in the next record don't straddle cache lines."""
    assert layout.fields
    fields = {name: field[0] for name, field in layout.fields.items()}
    return record(**fields, padding=("u1", CACHE_LINE - layout.itemsize % CACHE_LINE))


def boxes(real: str) -> np.dtype[np.void]:
    """The open boxes of one level, each with the bit set of its octants that are still open."""
    return whole_lines(record(turn=(real, BOXES), centre=vectors(real, BOXES), octants=(real, BOXES), count="i8"))


def sweep(real: str) -> np.dtype[np.void]:
    """What a search over boxes needs in one precision."""
    layout = record(
        turned=vectors(real, GENERATORS * WIDTH),  # the inner cell's generators at the centres of a batch of boxes
        points=vectors(real, VERTICES * WIDTH),  # its vertices there
        faces=(real, VERTICES * WIDTH),  # the outer face that each of those is facing
        gaps=vectors(real, VERTICES * WIDTH),  # with `squares`, its gap from that face
        squares=(real, VERTICES * WIDTH),
        cuts=record(
            excess=(real, VERTICES * WIDTH), slope=vectors(real, VERTICES * WIDTH), bend=(real, VERTICES * WIDTH)
        ),
        failure=(real, DUAL_STEPS * 8 * WIDTH),  # positive where a step's cut fails all over an octant
        open=(boxes(real), MAX_LEVEL + 1),
        inner=cell_or_numbers(real),
        outer=cell_or_numbers(real),
        turn_scalar=(real, TURNS),
        turn_vector=vectors(real, TURNS),
        cone_axis=vectors(real, FACES * CONES + WIDTH),
        cone_end=("i8", FACES),
        spacing=(real, WIDTH),  # from each inner vertex to the nearest longer one, over the circumradius
        goal="f8",  # of the latest boxes, for the tests to check
        level="i8",
    )
    return whole_lines(layout)


TERMS = (FACES + 1) * WIDTH
TERM_TABLE = whole_lines(
    record(value=("f8", TERMS), direction=vectors("f8", TERMS), turned=vectors("f8", WIDTH), rows="i8", vertices="i8")
)

ACTIVE_TERMS = record(  # of a descent
    system=("f8", 20 * WIDTH),
    inverse=("f8", 4 * WIDTH),
    term=("i8", 4),
    weight=("f8", 4),
    slope=vectors("f8", 4),
    square=("f8", 4),
    count="i8",
)

SYMMETRY = record(
    exact=("i8", 2),  # the turns that keep the inner and the outer cell within the tolerance, as bit sets
    near=("i8", 2),  # those that keep them nearly
    near_asymmetry=("f8", 2),  # the largest among the latter
    shared_levels="i8",  # how many levels use near symmetry
    is_grouped="i8",  # whether the tables below are those of these sets, as they often stay from pair to pair
    leaders=("i8", TURNS),  # the roots that a sweep starts from: a bit set of each turn's octants
    # For each root, numbered 8 × turn + octant:
    is_covered=("u1", ROOTS),  # whether an exact relative stands for it
    leader=("i2", ROOTS),
    after=("i2", ROOTS),  # the outer cell's turn that leads from the leader to it
    follower=("i2", ROOTS),  # the next root with the same leader
)

WORKSPACE = record(
    single=sweep("f4"),
    double=sweep("f8"),
    terms=TERM_TABLE,
    active=ACTIVE_TERMS,
    fits=(FIT, 2),
    lead=FIT,
    lower="f8",  # a bound below the larger of the two fits
    symmetry=SYMMETRY,
    arcs=(record(centre="f8", half_width="f8", bound="f8", turned_over="i8"), WIDTH * WIDTH),
    boxes="i8",
)
