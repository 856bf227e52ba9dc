"""The functions of the public Python API."""

import os
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.arrays import pair_count
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.reading.collect import read_inputs
from latdist_cli.support.cores import default_jobs
from latdist_cli.support.errors import InputError

PathName = str | os.PathLike[str]

PAIRS_AT_ONCE = 1 << 20


def read(
    *paths: PathName | Iterable[PathName],
    lattice: str = "atoms",
    symprec: float = 0.01,
    plane: str | None = None,
    skip_bad: bool = False,
) -> dict[str, Lattice]:
    """The lattices in files, folders and archives, by ID in natural order. The options are the command line's.

    Bad input raises `InputError`, or with `skip_bad` gives a warning.
    """
    names = [os.fspath(path) for each in paths for path in ([each] if isinstance(each, str | os.PathLike) else each)]
    reading = read_inputs(names, ReadOptions(lattice, symprec, plane), default_jobs)
    if reading.problems and not (skip_bad and reading.entries):
        raise InputError("\n".join(map(str, reading.problems)))
    for message in (*reading.warnings, *(f"skipped {problem}" for problem in reading.problems)):
        warnings.warn(message, stacklevel=2)
    return {entry.id: entry.lattice for entry in reading.entries}


def condensed(lattices: list[Lattice], metric: str, method: Method, jobs: int) -> NDArray[np.float64]:
    for lattice in lattices:
        if not isinstance(lattice, Lattice):
            raise TypeError(f"expected a Lattice, not {type(lattice).__name__}")
    shapes, count = shapes_of(lattices), len(lattices)
    rows = np.arange(count)
    row_starts = rows * (2 * count - rows - 1) // 2
    values = np.empty(pair_count(count))
    for start in range(0, len(values), PAIRS_AT_ONCE):
        positions = np.arange(start, min(start + PAIRS_AT_ONCE, len(values)))
        first = np.searchsorted(row_starts, positions, side="right") - 1
        second = positions - row_starts[first] + first + 1
        values[positions], limited = distances_on_cores(shapes, first, second, metric, method, jobs)
        for k, lower, upper in limited:
            bounds = f"{metric} lies between {lower:.6f} and {upper:.6f}"
            warnings.warn(f"lattices {first[k]} and {second[k]} reached the work limit: {bounds}", stacklevel=3)
    return values


def lattice_distance(a: Lattice, b: Lattice, metric: str, *, tol: float = 1e-4) -> float:
    """The distance "d_H" (in ångströms) or "d_s".

    The true value is proven to be at most `tol` lower; for d_H, `tol` times the larger circumradius of the two cells.
    """
    return float(condensed([a, b], metric_named(metric), Method(tol), 1)[0])


def pdist(
    lattices: Iterable[Lattice] | Mapping[str, Lattice], metric: str, *, tol: float = 1e-4, jobs: int | None = None
) -> NDArray[np.float64]:
    """`lattice_distance` for every pair, in scipy's condensed order, on `jobs` cores (by default, all)."""
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs is at least 1, not {jobs}")
    listed = list(lattices.values() if isinstance(lattices, Mapping) else lattices)
    return condensed(listed, metric_named(metric), Method(tol), jobs or default_jobs())
