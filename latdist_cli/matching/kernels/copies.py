"""From paired sites to the real atoms, of which a folded cell has several copies at each site.

A cell common to two supercells can be vast. But two copies meet in it exactly if their cells differ by periods of the
two crystals, so it need not be built.
"""

import math

from latdist_cli.matching.kernels.cells import position_of, squared, vector_in, whole_in
from latdist_cli.matching.kernels.pairing import link_of
from latdist_cli.matching.records import BITS, CELL
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, apply_transposed, minus, plus, times


@inlined
def periods_of(side: Record) -> Matrix:
    rows = record_at(side.cell, 0, CELL).periods
    return whole_in(rows[0]), whole_in(rows[1]), whole_in(rows[2])


@kernel
def remainder(cell: Vector, rows: Matrix) -> Vector:
    """Rows are triangular here, as Hermite's are. The remainder lies in the box of their diagonal."""
    cell = minus(cell, times(cell.x // rows[0].x, rows[0]))
    cell = minus(cell, times(cell.y // rows[1].y, rows[1]))
    return minus(cell, times(cell.z // rows[2].z, rows[2]))


@kernel
def in_box(number: int, wide: int, deep: int) -> Vector:
    return Vector(number // (wide * deep), number // deep % wide, number % deep)


@kernel
def euclid(pivot: Vector, row: Vector, axis: int) -> tuple[Vector, Vector]:
    """Two rows that span the same, of which the second is zero on the axis. Both are non-negative there."""
    while row[axis]:
        pivot, row = row, minus(pivot, times(pivot[axis] // row[axis], row))
    return pivot, row


@kernel
def sums_of_periods(call: Record, linear: Matrix) -> Matrix:
    """Triangular rows that span the periods of both crystals."""
    a, b, c = periods_of(call.fixed)
    for period in periods_of(call.moved):
        a, rest = euclid(a, remainder(apply_transposed(linear, period), (a, b, c)), 0)
        b, rest = euclid(b, remainder(rest, (a, b, c)), 1)
        c, rest = euclid(c, remainder(rest, (a, b, c)), 2)
    return a, b, c


@kernel
def offset_of(side: Record, site: int, copy: int) -> Vector:
    """The offsets follow the sites. A cell with one copy stores none."""
    if side.copies == 1:
        return times(0, position_of(side, site))
    return position_of(side, side.sites + site * side.copies + copy)


@kernel
def real_shifts(call: Record, linear: Matrix, start: Vector, sums: Matrix, limit: float) -> tuple[float, float]:
    """The largest shift and the root mean square; infinite beyond the limit. The offsets at a site have no mean."""
    ours, theirs = periods_of(call.moved), periods_of(call.fixed)
    meetings = Vector(theirs[0].x // sums[0].x, theirs[1].y // sums[1].y, theirs[2].z // sums[2].z)
    largest, total, count = 0.0, 0.0, 0
    for site in range(call.moved.sites):
        step, partner = vector_in(link_of(call, site).step), link_of(call, site).partner
        there = plus(plus(start, step), apply_transposed(linear, position_of(call.moved, site)))
        there = minus(there, position_of(call.fixed, partner))
        landed = Vector(there.x >> BITS, there.y >> BITS, there.z >> BITS)
        for copy in range(call.moved.copies):
            home = plus(landed, apply_transposed(linear, in_box(copy, ours[1].y, ours[2].z)))
            own = minus(step, apply_transposed(linear, offset_of(call.moved, site, copy)))
            for meeting in range(meetings.x * meetings.y * meetings.z):
                met = remainder(plus(home, apply_transposed(sums, in_box(meeting, meetings.y, meetings.z))), theirs)
                offset = offset_of(call.fixed, partner, (met.x * theirs[1].y + met.y) * theirs[2].z + met.z)
                square = squared(call, minus(plus(own, offset), vector_in(call.mean)))
                call.work += 1
                if square > limit * limit:
                    return math.inf, math.inf
                largest, total, count = max(largest, square), total + square, count + 1
    return math.sqrt(largest), math.sqrt(total / count)
