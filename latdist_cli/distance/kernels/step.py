"""One step of the descent: the rotation vector s that minimises max(value + gradient·s) + s·W⁻¹s / 2.

At most four terms are active at the answer, and s = -W × their weighted mean gradient. Terms join one at a time, and
the sixteen lanes try the sixteen subsets of the old ones that might stay.
"""

from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.distance.kernels.terms import gradient, largest_after
from latdist_cli.native.lanes import Record, filled, inlined, kernel, lane_of_largest, larger, numbered, where
from latdist_cli.native.memory import load, store
from latdist_cli.native.vectors import Matrix, Vector, apply, dot, minus, plus, set_vector, times, vector_at
from latdist_cli.native.width import WIDTH

MAX_JOINS = 16
SINGULAR = 1e-13


@inlined
def entry(row: int, column: int) -> int:
    return (5 * row + column) * WIDTH


@inlined
def best_subset(active: Record, count: int) -> int:
    """Gauss-Jordan on the members of each subset. That leaves their weights, and how far the others are broken."""
    system = active.system
    subset = numbered(load(system, 0))
    usable = subset < 1 << count
    for pivot_row in range(count - 1, -1, -1):
        member = subset >= 1 << pivot_row
        subset = where(member, subset - (1 << pivot_row), subset)
        pivot = load(system, entry(pivot_row, pivot_row + 1))
        usable = usable & (~member | (pivot > SINGULAR * active.square[pivot_row]))
        inverse = where(member, 1.0 / pivot, 0)
        store(active.inverse, pivot_row * WIDTH, inverse)
        for row in range(count):
            if row != pivot_row:
                factor = load(system, entry(row, pivot_row + 1)) * inverse
                for column in range(pivot_row + 1):
                    reduced = load(system, entry(row, column)) - factor * load(system, entry(pivot_row, column))
                    store(system, entry(row, column), reduced)
    broken, total = filled(subset, 0), filled(subset, 0)
    for row in range(count):
        right, inverse = load(system, entry(row, 0)), load(active.inverse, row * WIDTH)
        store(system, entry(row, 0), right * inverse)
        usable = usable & (right * inverse >= 0)
        broken, total = larger(where(inverse > 0, 0, right), broken), total + right * inverse
    usable = usable & (total < 1 + SINGULAR) & (numbered(subset) < WIDTH - 1)
    return lane_of_largest(where(usable, -broken, -HUGE))


@kernel
def join(active: Record, terms: Record, metric: Matrix, new: int) -> Vector:
    """Make `new` active, drop the terms that it frees, and return the weighted mean gradient."""
    count, new_slope = active.count, gradient(terms, new)
    like = load(active.system, 0)
    for row in range(count):
        set_vector(active.slope, row, minus(gradient(terms, active.term[row]), new_slope))
    for row in range(count):
        stretched = apply(metric, vector_at(active.slope, row))
        right = terms.value[active.term[row]] - terms.value[new] - dot(stretched, new_slope)
        store(active.system, entry(row, 0), filled(like, right))
        active.square[row] = dot(stretched, vector_at(active.slope, row))
        for column in range(count):
            store(active.system, entry(row, column + 1), filled(like, dot(stretched, vector_at(active.slope, column))))
    subset = best_subset(active, count) if count else 0

    mean, rest, kept = new_slope, 1.0, 0
    for row in range(count):
        if subset >> row & 1 and kept < 3:
            weight = active.system[entry(row, 0) + subset]
            mean, rest = plus(mean, times(weight, vector_at(active.slope, row))), rest - weight
            active.term[kept], active.weight[kept] = active.term[row], weight
            kept += 1
    active.term[kept], active.weight[kept], active.count = new, rest, kept + 1
    return mean


@inlined
def best_step(active: Record, terms: Record, metric: Matrix, precision: float) -> tuple[Vector, float]:
    """Starts from the terms that were active last time. Returns the mean gradient and the value to expect."""
    if active.count:
        active.count -= 1
        new = active.term[active.count]
    else:
        new, _ = largest_after(terms, Vector(0.0, 0.0, 0.0))
    for _ in range(MAX_JOINS):
        mean = join(active, terms, metric, new)
        step = times(-1.0, apply(metric, mean))
        level = terms.value[new] + dot(gradient(terms, new), step)
        new, expected = largest_after(terms, step)
        if expected <= level + precision:
            break
    return mean, level
