"""The best match of each pair of crystals: docs/duplicates.md has the definition.

Every map of the cells within the strain is tried. For each, the first site, which is of the rarest kind, is laid on
each like one. If the crystals match within a limit, that site is off by at most the limit in one of these trials, and
every other one by at most twice the limit.
"""

import math

from latdist_cli.matching.kernels.bins import lay_out_bins, possible_targets
from latdist_cli.matching.kernels.cell_maps import (
    image_of,
    least_stretch,
    list_images,
    strain_fits,
    use_mean_metric,
)
from latdist_cli.matching.kernels.cells import Metric, basis_of, metric_of, position_of, take_cell, vector_in
from latdist_cli.matching.kernels.copies import in_box, real_shifts, sums_of_periods
from latdist_cli.matching.kernels.pairing import log_fit, pair_up
from latdist_cli.matching.records import (
    CALL,
    CELL,
    INDEX,
    MATCHED,
    MIRRORED,
    NO_MAP,
    ONE,
    PAIR,
    RESOLUTION,
    TOO_FAR,
    UNTRIED,
)
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, apply_transposed, cross, dot, minus, plus, times

SAFE_SHIFT = 0.3  # Å; within it, partners are seldom in doubt


@inlined
def must_end(call: Record) -> bool:
    return bool(call.is_full or record_at(call.stop, 0, INDEX).value)


@kernel
def to_beat(call: Record, pair: Record) -> float:
    """The largest shift of a fit that would replace the best. Of two with equal shifts, the less strained wins."""
    if call.work > call.enough and call.least < math.inf:
        return -1.0
    return float(call.least + (RESOLUTION if call.map_stretch < pair.stretch - 1e-7 else -RESOLUTION))


@kernel
def limit_of(call: Record, pair: Record) -> float:
    """No fit with a larger shift changes the answer, which includes whether any fit keeps the hand."""
    if call.gives_up and call.work > call.enough:
        return -1.0
    if call.every or (call.is_proper and not call.has_proper):
        return float(call.allowed)
    return float(min(call.allowed, to_beat(call, pair)))


@kernel
def try_placings(call: Record, pair: Record, linear: Matrix, start: Vector, lower: float) -> None:
    """Sites are means of real atoms, so the sites' largest shift is a `lower` bound on the atoms'."""
    sums = sums_of_periods(call, linear)
    for placing in range(sums[0].x * sums[1].y * sums[2].z):
        limit, placed = limit_of(call, pair), plus(start, times(ONE, in_box(placing, sums[1].y, sums[2].z)))
        if lower > limit or must_end(call):
            return
        largest, rmsd = real_shifts(call, linear, placed, sums, limit)
        if largest < math.inf:
            call.has_proper |= call.is_proper
            if call.every or largest <= to_beat(call, pair):
                pair.max_shift, pair.rmsd, pair.stretch = largest, rmsd, call.map_stretch
                call.least = min(call.least, largest)
                log_fit(call, linear, placed, largest)


@kernel
def try_targets(call: Record, pair: Record, linear: Matrix, targets: int, edges: Metric, images: Metric) -> None:
    use_mean_metric(call, linear)
    anchor, call.map_stretch = apply_transposed(linear, position_of(call.moved, 0)), 0.0
    for target in range(call.target_count):
        if targets >= 0 and not targets >> target & 1:
            continue
        if not call.map_stretch and call.least < math.inf:  # until then it decides nothing
            call.map_stretch = least_stretch(edges, images, call.stretch)
        limit, start = limit_of(call, pair), minus(position_of(call.fixed, target), anchor)
        if limit < 0 or must_end(call):
            return
        largest = pair_up(call, linear, start, 2 * limit, limit)
        if largest <= limit:
            call.map_stretch = call.map_stretch or least_stretch(edges, images, call.stretch)
            try_placings(call, pair, linear, start, largest)


@kernel
def try_map(call: Record, pair: Record, linear: Matrix, is_proper: bool, edges: Metric, images: Metric) -> None:
    """And its opposite, which has the same strain and the other hand."""
    pair.outcome = max(pair.outcome, TOO_FAR)
    if call.reach / call.scale > call.binned:
        lay_out_bins(call, call.reach / call.scale * (1.1 if call.same_volume else 1.0))
    for sign in (1, -1):
        call.is_proper = is_proper == (sign > 0)
        signed = times(sign, linear[0]), times(sign, linear[1]), times(sign, linear[2])
        targets = possible_targets(call, signed) if not call.is_full and (call.is_proper or call.mirror) else 0
        if targets:
            try_targets(call, pair, signed, targets, edges, images)


@kernel
def try_cells(call: Record, pair: Record) -> None:
    """A map is an integer matrix with determinant ±1, whose rows are the moved edges in the fixed cell."""
    if call.prepared != call.fixed.cell:
        call.prepared, call.listed, call.binned = call.fixed.cell, 0.0, 0.0
    sizes = record_at(call.moved.cell, 0, CELL).size / record_at(call.fixed.cell, 0, CELL).size
    factor, (a, b, c), none = 1 / sizes if call.same_volume else 1.0, basis_of(call.moved), Vector(0.0, 0.0, 0.0)
    a, b, c = times(factor, a), times(factor, b), times(factor, c)  # as large as the fixed cell
    call.scale, call.work = math.sqrt(1 / factor), 0
    edges, face, is_right_handed = metric_of(a, b, c), metric_of(a, b, none), dot(a, cross(b, c)) > 0
    counts = list_images(call, edges.diagonal)
    for i in range(counts.x):
        u, first = vector_in(image_of(call, 0, i).vector), vector_in(image_of(call, 0, i).whole)
        for j in range(2 * counts.y):
            sign, listed = 1 - 2 * (j & 1), image_of(call, 1, j >> 1)
            v, second = times(float(sign), vector_in(listed.vector)), times(sign, vector_in(listed.whole))
            if not strain_fits(face, metric_of(u, v, none), call.stretch):  # what holds in space holds in a plane
                continue
            if must_end(call):
                return
            for k in range(2 * counts.z):
                sign, listed = 1 - 2 * (k & 1), image_of(call, 2, k >> 1)
                w, third = times(float(sign), vector_in(listed.vector)), times(sign, vector_in(listed.whole))
                images = metric_of(u, v, w)
                if abs(dot(cross(first, second), third)) == 1 and strain_fits(edges, images, call.stretch):
                    is_proper = (dot(u, cross(v, w)) > 0) == is_right_handed
                    try_map(call, pair, (first, second, third), is_proper, edges, images)


@kernel
def try_crystals(call: Record, pair: Record) -> None:
    """Every two of their cells that have equally many sites of each kind."""
    moved, fixed = call.moved, call.fixed
    for one in range(
        record_at(moved.cell_starts, pair.moved, INDEX).value, record_at(moved.cell_starts, pair.moved + 1, INDEX).value
    ):
        take_cell(moved, one)
        for other in range(
            record_at(fixed.cell_starts, pair.fixed, INDEX).value,
            record_at(fixed.cell_starts, pair.fixed + 1, INDEX).value,
        ):
            take_cell(fixed, other)
            ours, theirs = record_at(moved.cell, 0, CELL), record_at(fixed.cell, 0, CELL)
            if ours.contents == theirs.contents and moved.sites == fixed.sites:
                try_cells(call, pair)


@kernel
def match(address: int) -> None:
    """Fills in the pairs that are untried. Those of one fixed crystal should stand together, to share its bins."""
    call, last_matched = record_at(address, 0, CALL), -1
    call.prepared = 0
    for number in range(call.task_count):
        pair = record_at(call.tasks, number, PAIR)
        if pair.outcome == UNTRIED and not (call.first_only and pair.fixed == last_matched):
            pair.outcome, pair.stretch, call.allowed = NO_MAP, 0.0, call.shift
            call.least, call.has_proper, call.had_doubt, call.fit_count = math.inf, 0, 0, 0
            try_crystals(call, pair)
            if call.had_doubt and call.shift > SAFE_SHIFT and not call.every:  # a wider limit must lose no match
                call.allowed = SAFE_SHIFT
                try_crystals(call, pair)
            if must_end(call):
                pair.outcome = UNTRIED
                return
            if call.least < math.inf:
                pair.outcome = MATCHED if call.has_proper else MIRRORED
        if pair.outcome >= MIRRORED:
            last_matched = pair.fixed + 0
