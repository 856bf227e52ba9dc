"""The memory layouts that Python and the compiled kernels share."""

from typing import Any

import numpy as np

WIDTH = 16  # numbers that one kernel operation works on
VERTICES, FACES, BELTS = 12, 7, 6  # the most that a cell has, up to sign
TURNS = 24  # the rotations of the cube
OFFSET, SCALE = 0, 1  # the objectives behind d_H and d_s

MAX_LEVEL = 36  # boxes are about 1e-11 rad wide there
PARENTS = 256  # boxes split at a time, which bounds the list of open boxes
BOXES = 8 * PARENTS + WIDTH
CONES = VERTICES + FACES


def record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def vectors(real: str, count: int) -> np.dtype[np.void]:
    return record(x=(real, count), y=(real, count), z=(real, count))


def cell(real: str) -> np.dtype[np.void]:
    """A Voronoi cell in its symmetry frame. Every field is a `real`, so that one loop changes the precision."""
    return record(
        vertex=vectors(real, VERTICES),  # longest first, then zeros
        radius=(real, VERTICES),
        normal=vectors(real, FACES),  # nearest face first
        distance=(real, FACES),
        disc=(real, FACES),  # the radius of the largest disc about a face's centre
        # A belt is the six (or four) edges parallel to a generator. It has its own frame (across, up, along).
        across=vectors(real, BELTS),
        up=vectors(real, BELTS),
        along=vectors(real, BELTS),
        half_edge=(real, BELTS),
        # The midpoints of the edges with up > 0 in that frame, and across/up on the two borders between them.
        right=vectors(real, BELTS),
        middle=vectors(real, BELTS),
        left=vectors(real, BELTS),
        right_border=(real, BELTS),
        left_border=(real, BELTS),
        vertex_count=real,
        face_count=real,
        belt_count=real,
    )


CELL_NUMBERS = cell("f8").itemsize // 8


def cell_or_numbers(real: str) -> np.dtype[np.void]:
    return np.dtype({"names": ["cell", "numbers"], "formats": [cell(real), (real, CELL_NUMBERS)], "offsets": [0, 0]})


SHAPE = record(
    exact=cell_or_numbers("f8"),
    parameters=("f8", 6),  # orders the two cells of a pair
    dimension="i8",
    frame=vectors("f8", 3),  # the rows of the rotation from the frame of `Lattice.basis` to the symmetry frame
    asymmetry=("f4", TURNS),  # each turn of the cell, and its inverse, fits in the cell scaled by 1 + this
)

QUATERNION = record(scalar="f8", vector=vectors("f8", 1))
ROTATIONS = record(scalar=("f8", WIDTH), vector=vectors("f8", WIDTH))  # sixteen quaternions of the grid

# One way of fitting a cell into the other: the best rotation yet, its offset or scale, and a bound below.
FIT = record(value="f8", lower="f8", rotation=QUATERNION)

PROVEN, TOO_FAR, OUT_OF_WORK, GOOD_ENOUGH, TOO_COARSE = range(5)  # a pair ends in one of the first three
PAIR = record(
    first="i8",
    second="i8",
    cutoff="f8",  # an offset or a scale
    outcome="i8",
    lower="f8",  # a distance, like the two below
    fits=("f8", 2),  # the first cell in the second, and the reverse
    rotations=(QUATERNION, 2),  # between the symmetry frames
    boxes="i8",
)

CALL = record(
    objective="i8",
    tolerance="f8",
    work_limit="i8",
    dimension="i8",
    pair_count="i8",
    grid_count="i8",  # 0 for the proven search
    # Addresses of arrays of records.
    shapes="i8",
    pairs="i8",
    grid="i8",
    work="i8",
)


def boxes(real: str) -> np.dtype[np.void]:
    return record(turn=(real, BOXES), centre=vectors(real, BOXES), count="i8")


def sweep(real: str) -> np.dtype[np.void]:
    """What a search over boxes needs in one precision."""
    return record(
        inner=cell_or_numbers(real),
        outer=cell_or_numbers(real),
        turn_scalar=(real, TURNS),
        turn_vector=vectors(real, TURNS),
        cone_axis=vectors(real, FACES * CONES),
        cone_cosine=(real, FACES * CONES),
        cone_sine=(real, FACES * CONES),
        cone_end=("i8", FACES),
        turned=vectors(real, VERTICES * WIDTH),
        excess=(real, VERTICES * WIDTH),
        slope=vectors(real, VERTICES * WIDTH),
        open=(boxes(real), MAX_LEVEL + 1),
    )


TERMS = (FACES + 1) * WIDTH
TERM_TABLE = record(value=("f8", TERMS), direction=vectors("f8", TERMS), turned=vectors("f8", WIDTH), rows="i8")

WORKSPACE = record(
    single=sweep("f4"),
    double=sweep("f8"),
    terms=TERM_TABLE,
    active=record(term=("i8", 4), weight=("f8", 4), slope=vectors("f8", 4), square=("f8", 4), system=("f8", 20 * WIDTH), inverse=("f8", 4 * WIDTH), count="i8"),
    fits=(FIT, 2),
    covered=("u1", TURNS * 8),
    arcs=(record(centre="f8", half_width="f8", bound="f8", turned_over="i8"), WIDTH * WIDTH),
    boxes="i8",
    stats=("i8", 200),
)
