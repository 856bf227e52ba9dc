"""Whether the atoms of two cells could match: the trials of `crystal.matching`, on a few atoms and with looser tests.

It only ever says no for certain. Wherever it would be slow or unsure, it says perhaps.
"""

import math

from latdist_cli.matching.records import ATOM, MOST_EDGES, OUTLINE, SCREEN, SCREENED
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import (
    Matrix,
    Vector,
    apply_transposed,
    cross,
    dot,
    minus,
    plus,
    set_vector,
    vector_at,
)

MOST_STEPS = 24  # along one edge
MOST_PROBES = 64


@kernel
def rows_in(table: Record) -> Matrix:
    return vector_at(table, 0), vector_at(table, 1), vector_at(table, 2)


@kernel
def position_of(cell: Record, atom: int) -> Vector:
    position = record_at(cell.atoms, atom, ATOM).position
    return Vector(position[0], position[1], position[2])


@kernel
def off_whole(x: float) -> float:
    return x - int(x + math.copysign(0.5, x))


@kernel
def has_partner(fixed: Record, point: Vector, like: Record, reach: float) -> bool:
    """The reach is under half of each width, so an image within it is the nearest in every fraction."""
    basis = rows_in(fixed.basis)
    for atom in range(like.first_of_kind, like.stop_of_kind):
        apart = minus(position_of(fixed, atom), point)
        step = apply_transposed(basis, Vector(off_whole(apart.x), off_whole(apart.y), off_whole(apart.z)))
        if dot(step, step) <= reach * reach:
            return True
    return False


@kernel
def some_trial_holds(moved: Record, fixed: Record, linear: Matrix, reach: float) -> bool:
    """The first atom is of the rarest kind, and is laid on each like one."""
    for target in range(record_at(moved.atoms, 0, ATOM).stop_of_kind):
        start = minus(position_of(fixed, target), apply_transposed(linear, position_of(moved, 0)))
        for probe in range(1, min(moved.atom_count, MOST_PROBES)):
            point = plus(start, apply_transposed(linear, position_of(moved, probe)))
            if not has_partner(fixed, point, record_at(moved.atoms, probe, ATOM), reach):
                break
        else:
            return True
    return False


@kernel
def list_images(images: Record, edge: Vector, fixed: Record, stretch: float) -> bool:
    """The fixed lattice's vectors that are about as long as the edge. False if there are too many."""
    basis, square, images.count = rows_in(fixed.basis), dot(edge, edge), 0
    longest = math.sqrt(stretch * square)
    a, b, c = int(longest / fixed.widths[0]), int(longest / fixed.widths[1]), int(longest / fixed.widths[2])
    if max(a, b, c) > MOST_STEPS:
        return False
    for i in range(-a, a + 1):
        for j in range(-b, b + 1):
            for k in range(-c, c + 1):
                whole = Vector(float(i), float(j), float(k))
                vector = apply_transposed(basis, whole)
                if square / stretch <= dot(vector, vector) <= square * stretch:
                    if images.count == MOST_EDGES:
                        return False
                    set_vector(images.whole, images.count, whole)
                    set_vector(images.vector, images.count, vector)
                    images.count += 1
    return True


@kernel
def angle_fits(u: Vector, v: Vector, image_of_u: Vector, image_of_v: Vector, stretch: float) -> bool:
    """A strain changes a product u·v by at most (stretch - 1) |u||v|."""
    return bool((dot(image_of_u, image_of_v) - dot(u, v)) ** 2 <= (stretch - 1) ** 2 * dot(u, u) * dot(v, v))


@kernel
def may_match(call: Record, moved: Record, fixed: Record) -> bool:
    for axis in range(3):
        if 2 * call.reach >= fixed.widths[axis]:
            return True
        if not list_images(call.images[axis], vector_at(moved.basis, axis), fixed, call.stretch):
            return True
    (a, b, c), first, second, third = rows_in(moved.basis), call.images[0], call.images[1], call.images[2]
    for i in range(first.count):
        for j in range(second.count):
            u, v = vector_at(first.vector, i), vector_at(second.vector, j)
            for k in range(third.count if angle_fits(a, b, u, v, call.stretch) else 0):
                linear = vector_at(first.whole, i), vector_at(second.whole, j), vector_at(third.whole, k)
                w = vector_at(third.vector, k)
                if (
                    abs(dot(linear[0], cross(linear[1], linear[2]))) == 1
                    and angle_fits(a, c, u, w, call.stretch)
                    and angle_fits(b, c, v, w, call.stretch)
                    and some_trial_holds(moved, fixed, linear, call.reach)
                ):
                    return True
    return False


@kernel
def screen(address: int) -> None:
    call = record_at(address, 0, SCREEN)
    for k in range(call.pair_count):
        pair = record_at(call.pairs, k, SCREENED)
        moved, fixed = record_at(call.outlines, pair.moved, OUTLINE), record_at(call.outlines, pair.fixed, OUTLINE)
        pair.may_match = may_match(call, moved, fixed)
