"""The fixed cell's sites in bins. Each periodic image stands in every bin within its reach, so a point looks in one."""

import math

from latdist_cli.matching.kernels.cells import basis_of, kind_of, position_of, put, vector_in
from latdist_cli.matching.records import BIN, BITS, ENTRY, ONE
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, apply_transposed, cross, dot, minus, times

LEAST_SIDE = 1.0  # Å
BINS_A_SITE, SPARE_BINS = 16, 128  # the most, so that a vacuum costs nothing
MOST_TARGETS = 63  # the bits of an integer
MOST_PROBES = 16


@kernel
def widths_of(side: Record) -> Vector:
    """Between opposite faces."""
    a, b, c = basis_of(side)
    u, v, w = cross(b, c), cross(c, a), cross(a, b)
    volume = abs(dot(a, u))
    return Vector(volume / math.sqrt(dot(u, u)), volume / math.sqrt(dot(v, v)), volume / math.sqrt(dot(w, w)))


@inlined
def wrapped(point: Vector) -> Vector:
    return Vector(point.x & (ONE - 1), point.y & (ONE - 1), point.z & (ONE - 1))


@inlined
def bin_at(call: Record, point: Vector) -> Record:
    """Of a wrapped point."""
    n = call.bin_counts
    number = ((point.x * n.x >> BITS) * n.y + (point.y * n.y >> BITS)) * n.z + (point.z * n.z >> BITS)
    return record_at(call.bins, number, BIN)


@kernel
def enter(call: Record, centre: Vector, site: int, target: int) -> None:
    """Marks the `target` in every bin within reach of the centre; or without one, lists the site there."""
    n, window, kind = vector_in(call.bin_counts), vector_in(call.window), kind_of(call.fixed, site)
    for i in range((centre.x - window.x) * n.x >> BITS, ((centre.x + window.x) * n.x >> BITS) + 1):
        for j in range((centre.y - window.y) * n.y >> BITS, ((centre.y + window.y) * n.y >> BITS) + 1):
            for k in range((centre.z - window.z) * n.z >> BITS, ((centre.z + window.z) * n.z >> BITS) + 1):
                image = Vector(i // n.x, j // n.y, k // n.z)
                number = ((i - image.x * n.x) * n.y + j - image.y * n.y) * n.z + k - image.z * n.z
                there = record_at(call.bins, number, BIN)
                if target >= 0:
                    there.targets[int(kind != call.rarest[0])] |= 1 << target
                elif call.entry_count == call.room:
                    call.is_full = 1
                    return
                else:
                    entry = record_at(call.entries, call.entry_count, ENTRY)
                    put(entry.position, minus(centre, times(ONE, image)))
                    entry.site, entry.kind, entry.next, there.first = site, kind, there.first, call.entry_count
                    call.entry_count += 1


@kernel
def lay_out_bins(call: Record, reach: float) -> None:
    """They are left empty, as most pairs end before any is needed. The size of a bin affects only the speed."""
    widths, most, side = widths_of(call.fixed), BINS_A_SITE * call.fixed.sites + SPARE_BINS, max(2 * reach, LEAST_SIDE)
    while max(widths.x / side, 1.0) * max(widths.y / side, 1.0) * max(widths.z / side, 1.0) > most:
        side *= 1.25
    n = Vector(max(int(widths.x / side), 1), max(int(widths.y / side), 1), max(int(widths.z / side), 1))
    span = reach * ONE
    put(call.bin_counts, n)
    put(call.window, Vector(int(span / widths.x) + 2, int(span / widths.y) + 2, int(span / widths.z) + 2))
    call.binned, call.entry_count, call.entered = reach, 0, 0
    call.trials, call.has_targets, call.target_count = 0, 0, 0
    if most > call.room:
        call.is_full = 1
        return
    for number in range(n.x * n.y * n.z):
        there = record_at(call.bins, number, BIN)
        there.first, there.targets[0], there.targets[1] = -1, 0, 0
    call.rarest[0] = kind_of(call.fixed, call.target_count)
    while call.target_count < call.fixed.sites and kind_of(call.fixed, call.target_count) == call.rarest[0]:
        call.target_count += 1
    call.rarest[1] = kind_of(call.fixed, min(call.target_count, call.fixed.sites - 1))


@kernel
def enter_next_kind(call: Record) -> None:
    """Most trials fail on the rarest kind, and never need the others."""
    kind = kind_of(call.fixed, call.entered)
    while call.entered < call.fixed.sites and kind_of(call.fixed, call.entered) == kind:
        enter(call, position_of(call.fixed, call.entered), call.entered, -1)
        call.entered += 1


@inlined
def is_rare(call: Record, kind: int) -> bool:
    return bool((kind == call.rarest[0]) | (kind == call.rarest[1]))


@kernel
def possible_targets(call: Record, linear: Matrix) -> int:
    """A bit for each site of the rarest kind on which the first moved site could lie; -1 for all.

    As in a Patterson map, a bin says from which of those targets a step into it may end on an atom of either of the
    two rarest kinds. So one look tests a moved site for all targets.
    """
    count = call.target_count
    call.trials += count
    if not call.has_targets:
        if count > MOST_TARGETS or call.trials < 6 * count * count:  # it would cost more than it has yet to save
            return -1
        call.has_targets = 1
        for site in range(call.fixed.sites):
            for target in range(count if is_rare(call, kind_of(call.fixed, site)) else 0):
                enter(call, minus(position_of(call.fixed, site), position_of(call.fixed, target)), site, target)
    possible, anchor = (1 << count) - 1, position_of(call.moved, 0)
    for site in range(1, min(call.moved.sites, MOST_PROBES)):
        kind = kind_of(call.moved, site)
        if not possible or not is_rare(call, kind):
            break
        step = apply_transposed(linear, minus(position_of(call.moved, site), anchor))
        possible &= bin_at(call, wrapped(step)).targets[int(kind != call.rarest[0])]
    return int(possible)
