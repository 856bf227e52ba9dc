"""The memory layouts that Python and the compiled kernels share."""

from typing import Any

import numpy as np

WIDTH = 16  # numbers that one kernel operation works on
VERTICES, FACES, GENERATORS = 12, 7, 6  # the most that a cell has, up to sign
CACHE_LINE = 64
TURNS = 24  # the rotations of the cube
OFFSET, SCALE = 0, 1  # the objectives behind d_H and d_s

OCTANT_HALF_SIDE = 1697 / 8192  # just over tan(π/8) / 2, and short in binary, so that centres are exact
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
    # One side of each face's polygon, in the face's (p, q) plane: its outward normal, and its extent along its line.
    side = record(**dict.fromkeys(("cosine", "sine", "distance", "middle", "half_length"), (real, FACES)))
    return record(
        vertex=vectors(real, VERTICES),  # longest first, then zeros
        radius=(real, VERTICES),
        normal=vectors(real, FACES),  # nearest face first
        distance=(real, FACES),
        pole=vectors(real, FACES),  # normal / distance
        disc=(real, FACES),  # the radius of the largest disc about a face's centre
        p_axis=vectors(real, FACES),
        q_axis=vectors(real, FACES),
        sides=(side, 3),  # the first faces along p
        generator=vectors(real, GENERATORS),
        index=(real, VERTICES),  # 0, 1, 2, ...: quicker to load than to convert
        vertex_count=real,
        face_count=real,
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

# One way of fitting a cell into the other: the best rotation yet, and its offset or scale.
FIT = record(value="f8", rotation=QUATERNION)

PROVEN, TOO_FAR, OUT_OF_WORK, GOOD_ENOUGH, TOO_COARSE, LEAD = range(6)  # a pair ends in one of the first three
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
        turned=vectors(real, VERTICES * WIDTH),  # the inner cell's vertices at the centres of sixteen boxes
        cuts=record(
            excess=(real, VERTICES * WIDTH), slope=vectors(real, VERTICES * WIDTH), bend=(real, VERTICES * WIDTH)
        ),
        failure=(real, 8 * WIDTH),  # positive where a cut fails all over an octant
        open=(boxes(real), MAX_LEVEL + 1),
        inner=cell_or_numbers(real),
        outer=cell_or_numbers(real),
        turn_scalar=(real, TURNS),
        turn_vector=vectors(real, TURNS),
        cone_axis=vectors(real, FACES * CONES + WIDTH),
        cone_end=("i8", FACES),
        reaching=("i8", FACES),  # how many vertices are long enough to matter to each face
        level="i8",
    )
    return whole_lines(layout)


TERMS = (FACES + 1) * WIDTH
TERM_TABLE = whole_lines(
    record(value=("f8", TERMS), direction=vectors("f8", TERMS), turned=vectors("f8", WIDTH), rows="i8")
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

WORKSPACE = record(
    single=sweep("f4"),
    double=sweep("f8"),
    terms=TERM_TABLE,
    active=ACTIVE_TERMS,
    fits=(FIT, 2),
    lead=FIT,
    lower="f8",  # a bound below the larger of the two fits
    inner_turns="i8",  # the symmetries in use, as a bit set of turns
    outer_turns="i8",
    covered=("u1", TURNS * 8),
    arcs=(record(centre="f8", half_width="f8", bound="f8", turned_over="i8"), WIDTH * WIDTH),
    boxes="i8",
)
