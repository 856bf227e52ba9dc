"""How far the rarest atoms are from each other: numbers that a match can change only by its limits."""

import math

from latdist_cli.matching.kernels.bins import widths_of, wrapped
from latdist_cli.matching.kernels.cells import basis_of, kind_of, position_of, take_cell
from latdist_cli.matching.records import CALL, NEAREST, ONE, SPACINGS
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Vector, apply_transposed, dot, minus, plus, times

FARTHEST = 12.0  # Å; a longer distance counts as this
MOST_SITES = 64  # beyond them the second kind is left out, and then the first, as the cost grows with their square


@kernel
def add_nearest(call: Record, row: Record, column: int, site: int, others: tuple[int, int], weight: float) -> None:
    """The distances from a site to the nearest images of some others, in order."""
    basis, widths, squares = basis_of(call.fixed), widths_of(call.fixed), call.nearest
    edges = dot(basis[0], basis[0]) + dot(basis[1], basis[1]) + dot(basis[2], basis[2])
    for k in range(NEAREST):
        squares[k] = min(FARTHEST**2, 12 * edges)  # one site's images along an edge are nearer than the latter
    thinness = Vector(1 / widths.x, 1 / widths.y, 1 / widths.z)
    span = times(math.sqrt(squares[NEAREST - 1]), thinness)
    for other in range(others[0], others[1]):
        whole = minus(position_of(call.fixed, other), position_of(call.fixed, site))
        whole = wrapped(plus(whole, Vector(ONE // 2, ONE // 2, ONE // 2)))
        apart = minus(times(1 / ONE, whole), Vector(0.5, 0.5, 0.5))
        if (abs(apart.x) > span.x) | (abs(apart.y) > span.y) | (abs(apart.z) > span.z):
            continue
        low, high = minus(times(-1.0, span), apart), minus(span, apart)
        for i in range(ONE - int(ONE - low.x), int(high.x + ONE) - ONE + 1):
            for j in range(ONE - int(ONE - low.y), int(high.y + ONE) - ONE + 1):
                for k in range(ONE - int(ONE - low.z), int(high.z + ONE) - ONE + 1):
                    step = apply_transposed(basis, plus(apart, Vector(float(i), float(j), float(k))))
                    square = dot(step, step) if other != site or i or j or k else math.inf
                    for place in range(NEAREST):
                        squares[place], square = min(squares[place], square), max(squares[place], square)
        span = times(math.sqrt(squares[NEAREST - 1]), thinness)
    for k in range(NEAREST):
        row.means[column + k] += weight * math.sqrt(squares[k])


@kernel
def space(address: int) -> None:
    """For each cell, the mean distances within the rarest kind, from that to the next, and within the next."""
    call = record_at(address, 0, CALL)
    for number in range(call.task_count):
        take_cell(call.fixed, number)
        row, middle, end, kinds = record_at(call.tasks, number, SPACINGS), 0, 0, 0
        while end < call.fixed.sites and kinds < 2:
            end += 1
            if end == call.fixed.sites or kind_of(call.fixed, end) != kind_of(call.fixed, end - 1):
                middle, kinds = middle or end, kinds + 1
        end = end if end <= MOST_SITES else middle
        for site in range(end if end <= MOST_SITES else 0):
            for group in range(int(site >= middle), 1 + int(middle < end)):
                others = (middle * group, end if group else middle)
                weight = 1 / (end - middle if site >= middle else middle)
                add_nearest(call, row, NEAREST * (group + int(site >= middle)), site, others, weight)
