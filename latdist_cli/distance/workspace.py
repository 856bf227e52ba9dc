"""The layout of the scratch memory in which the kernels search."""

import numpy as np

from latdist_cli.distance.records import FACES, QUATERNION, TURNS, VERTICES, cell_or_numbers, record, vectors
from latdist_cli.distance.simd.width import WIDTH

CACHE_LINE = 64
OCTANT_HALF_SIDE = 1697 / 8192  # just over tan(π/8) / 2, and short in binary, so that centres are exact
MAX_LEVEL = 36  # boxes are about 1e-11 rad wide there
PARENTS = 256  # boxes split at a time, which bounds the list of open boxes
BOXES = 8 * PARENTS + WIDTH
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
