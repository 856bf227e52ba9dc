"""Distances between lattices: of one pair, of all pairs, and between two sets."""

from collections.abc import Callable, Sequence
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from latdist_cli.api.inputs import OBJECTS, ReadingOptions, inputs_of, is_object, reader_for
from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.arrays import Floats, Integers, pair_count
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Held
from latdist_cli.reading.reader import Reader

PAIRS_AT_ONCE = 1 << 20


def lattices_of(given: object, reader: Reader) -> list[Lattice]:
    """In the order given."""
    held = [each for each in inputs_of([given], paths_too=False) if isinstance(each, Held)]
    is_ready = not reader.options.plane
    return [x.thing if is_ready and isinstance(x.thing, Lattice) else reader.read_one(x).lattice for x in held]


def measured(
    lattices: Sequence[Lattice],
    count: int,
    pairs_at: Callable[[Integers], tuple[Integers, Integers]],
    metric: str,
    method: Method,
    reader: Reader,
) -> Floats:
    metric, shapes, values = metric_named(metric), shapes_of(method.compared(lattices)), np.empty(count)
    for start in range(0, count, PAIRS_AT_ONCE):
        load_kernels(reader.listener.hear)
        positions = np.arange(start, min(start + PAIRS_AT_ONCE, count))
        first, second = pairs_at(positions)
        values[positions], limited = distances_on_cores(shapes, first, second, metric, method, reader.jobs)
        for k, lower, upper in limited:
            bounds = f"{metric} lies between {lower:.6f} and {upper:.6f}"
            reader.listener.warn(f"lattices {first[k]} and {second[k]} reached the work limit: {bounds}")
    return values


def lattice_distance(
    a: object,
    b: object,
    metric: str,
    *,
    tol: float = 1e-4,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> float:
    """The distance "d_H" (in ångströms) or "d_s".

    The true value is proven to be at most `tol` lower; for d_H, `tol` times the larger circumradius of the two cells.
    """
    for thing in (a, b):
        if not is_object(thing):
            raise TypeError(f"expected {OBJECTS}, not {type(thing).__name__}")
    return float(pdist([a, b], metric, tol=tol, jobs=1, same_volume=same_volume, **reading)[0])


def pdist(
    lattices: object,
    metric: str,
    *,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> NDArray[np.float64]:
    """`lattice_distance` for every pair, in scipy's condensed order, on `jobs` cores (by default, all)."""
    listed = lattices_of(lattices, reader := reader_for(jobs, **reading))
    rows = np.arange(len(listed))
    row_starts = rows * (2 * len(listed) - rows - 1) // 2

    def pairs_at(positions: Integers) -> tuple[Integers, Integers]:
        first = np.searchsorted(row_starts, positions, side="right") - 1
        return first, positions - row_starts[first] + first + 1

    return measured(listed, pair_count(len(listed)), pairs_at, metric, Method(tol, same_volume=same_volume), reader)


def cdist(
    first: object,
    second: object,
    metric: str,
    *,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> NDArray[np.float64]:
    """`lattice_distance` with a row for each of the first, and a column for each of the second."""
    reader, method = reader_for(jobs, **reading), Method(tol, same_volume=same_volume)
    rows, columns = lattices_of(first, reader), lattices_of(second, reader)

    def pairs_at(positions: Integers) -> tuple[Integers, Integers]:
        return positions // len(columns), len(rows) + positions % len(columns)

    values = measured(rows + columns, len(rows) * len(columns), pairs_at, metric, method, reader)
    return values.reshape(len(rows), len(columns))
