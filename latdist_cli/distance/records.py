"""The memory layouts in which Python hands work to the compiled kernels."""

import numpy as np

from latdist_cli.distance.cube import RELATIVES
from latdist_cli.native.layouts import record, vectors
from latdist_cli.native.width import WIDTH

VERTICES, FACES, GENERATORS = 12, 7, 6  # the most that a cell has, up to sign
TURNS = 24  # the rotations of the cube
OFFSET, SCALE = 0, 1  # the objectives behind d_H and d_s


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


BESIDE_THE_CELL = {
    "parameters": ("f8", 6),  # orders the two cells of a pair
    "dimension": "i8",
    "frame": vectors("f8", 3),  # the rows of the rotation from the frame of `Lattice.basis` to the symmetry frame
    "asymmetry": ("f4", RELATIVES),  # each turn of the cell, and its inverse, fits in the cell scaled by 1 + this
}
SHAPE = record(exact=cell_or_numbers("f8"), **BESIDE_THE_CELL)
SKETCH = record(  # a shape in a fraction of its memory
    **BESIDE_THE_CELL,
    superbase=vectors("f8", 4),  # in the symmetry frame; in the plane, the last is the plane's normal
    has_generator=("u1", GENERATORS),
    vertex_order=("u1", VERTICES),
    face_order=("u1", FACES),
    vertex_count="u1",
    face_count="u1",
)

QUATERNION = record(scalar="f8", vector=vectors("f8", 1))
ROTATIONS = record(scalar=("f8", WIDTH), vector=vectors("f8", WIDTH))  # sixteen quaternions of the grid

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
    sketches="i8",  # if not 0, the pairs name these, and `shapes` is room for two
    shapes="i8",
    pairs="i8",
    grid="i8",
    work="i8",
)
EXPANSION = record(sketches="i8", shapes="i8", count="i8")
