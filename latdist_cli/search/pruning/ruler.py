"""Printed distances on demand, and all that a search needs to know of each lattice."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method, limit_warning
from latdist_cli.distance.shapes import sketches_of
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.invariants import looks_of
from latdist_cli.geometry.lattice import Lattice, lattices_of_rows, parameter_rows
from latdist_cli.geometry.voronoi import voronoi_cells
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.pruning.bounds import LAST_DIGIT, Bounds, table_of
from latdist_cli.support.text import counted
from latdist_cli.support.workers import map_batches
from latdist_cli.writing.decimals import MILLION, millionths

LATTICES_A_BATCH = 4096
CHUNK = 256  # lattices, whose arrays stay in the cache


def described(metric: str, parameters: Floats) -> list[NDArray[Any]]:
    """The sketches, the table of invariants and the looks, all from one building of the cells."""
    chunks = []
    for start in range(0, len(parameters), CHUNK):
        lattices = lattices_of_rows(parameters[start : start + CHUNK])
        cells = voronoi_cells(lattices)
        looks = looks_of(cells, relative=metric == "d_s").astype(np.float32)
        chunks.append((sketches_of(lattices, cells), table_of(cells, metric), looks))
    return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]


def descriptions(parameters: Floats, metric: str, jobs: int) -> list[NDArray[Any]]:
    """As `described`, in worker processes if there are many: much of it holds the GIL."""
    starts = range(0, len(parameters), LATTICES_A_BATCH)
    batches = (parameters[start : start + LATTICES_A_BATCH] for start in starts)
    wholes: list[NDArray[Any]] = []
    for start, parts in zip(starts, map_batches(functools.partial(described, metric), batches, jobs), strict=True):
        wholes = wholes or [np.empty((len(parameters), *part.shape[1:]), part.dtype) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[start : start + len(part)] = part
    return wholes


def kinds_of(parameters: Floats) -> Integers:
    numbers: dict[bytes, int] = {}
    rows = parameters.view(f"V{parameters.strides[0]}").ravel().tolist()
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)


class Ruler:
    """Equal lattices share a number in `kinds`. `on_limited` gets the two indices and bounds of an unproven pair."""

    def __init__(
        self,
        lattices: Sequence[Lattice],
        metric: str,
        method: Method,
        jobs: int,
        on_limited: Callable[[int, int, float, float], object],
    ) -> None:
        parameters = parameter_rows(lattices)
        self.lattices, self.metric, self.method, self.jobs = lattices, metric, method, jobs
        self.kinds = kinds_of(parameters)
        self._first_of_kind = np.unique(self.kinds, return_index=True)[1]
        self._sketches, table, self.looks = descriptions(parameters, metric, jobs)
        self.bounds = Bounds(table, metric, lattices[0].dimension)
        self._on_limited = on_limited
        self._lock, self._computed = threading.Lock(), 0
        self._limited: dict[tuple[int, int], tuple[float, float]] = {}
        self._reported: set[tuple[int, int]] = set()

    @property
    def computed(self) -> int:
        """A pair counts again in each call that asks for it, up to the count of all pairs of distinct lattices."""
        return min(self._computed, math.comb(len(self._first_of_kind), 2))

    def measure(self, first: Integers, second: Integers, limit: Floats | float = np.inf) -> Floats:
        """The distances to six decimals. One that exceeds its limit may come back as infinity."""
        values = self.measure_quietly(first, second, limit, self.jobs)
        self.report_limited()
        return values

    def measure_quietly(self, first: Integers, second: Integers, limit: Floats | float, jobs: int) -> Floats:
        """For any thread. Unproven pairs wait for `report_limited`, so that their order is not left to chance."""
        one, other = self.kinds[first], self.kinds[second]
        apart = one != other
        pair_codes = np.minimum(one, other) * len(self.kinds) + np.maximum(one, other)
        codes, which = np.unique(pair_codes[apart], return_inverse=True)
        limits = np.zeros(len(codes))
        np.maximum.at(limits, which, np.broadcast_to(limit, apart.shape)[apart])
        lower, higher = self._first_of_kind[np.stack(np.divmod(codes, len(self.kinds)))]
        found, limited = distances_on_cores(
            self._sketches, lower, higher, self.metric, self.method, jobs, limits + LAST_DIGIT
        )
        finite = np.isfinite(found)
        found[finite] = millionths(found[finite]) / MILLION
        unproven = {int(codes[pair.index]): (pair.lower, pair.upper) for pair in limited}
        with self._lock:
            self._computed += len(codes)
            for k in np.flatnonzero(np.isin(pair_codes, list(unproven))) if unproven else ():
                pair = int(min(first[k], second[k])), int(max(first[k], second[k]))
                self._limited[pair] = unproven[int(pair_codes[k])]
        values = np.zeros(len(apart))
        values[apart] = found[which]
        return values

    def report_limited(self) -> None:
        with self._lock:
            for pair in sorted(self._limited.keys() - self._reported):
                self._reported.add(pair)
                self._on_limited(*pair, *self._limited[pair])
            self._limited.clear()


def ruler_for(
    entries: Sequence[Entry], metric: str, method: Method, reader: Reader, lattices: Sequence[Lattice] = ()
) -> Ruler:
    """Of the entries' own lattices, or of one other for each."""

    def warn(first: int, second: int, lower: float, upper: float) -> None:
        reader.listener.warn(limit_warning(metric, entries[first].id, entries[second].id, lower, upper))

    load_kernels(reader.listener.hear)
    return Ruler(method.compared(lattices or [entry.lattice for entry in entries]), metric, method, reader.jobs, warn)


def share_computed(ruler: Ruler, pairs: int) -> str:
    share = f" ({100 * ruler.computed / pairs:.3g}%)" if pairs else ""
    return f"computed {ruler.computed:,} of {counted(pairs, 'pair')}{share}"
