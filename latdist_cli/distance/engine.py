"""Distances of listed pairs, on one thread."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latdist_cli.distance import records
from latdist_cli.distance.grid import grid_rotations
from latdist_cli.distance.method import Method
from latdist_cli.distance.shapes import Shapes, shapes_of
from latdist_cli.distance.workspace import CACHE_LINE, WORKSPACE
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.native.machine_code import load_kernels

OBJECTIVES = {"d_H": records.OFFSET, "d_s": records.SCALE}
PAIRS_A_CALL = 1024  # Python handles signals between calls

_of_thread = threading.local()


class Limited(NamedTuple):
    """The proven bounds of a pair that reached the work limit."""

    index: int  # type: ignore[assignment]
    lower: float
    upper: float


class Distances(NamedTuple):
    values: Floats
    limited: list[Limited]


@dataclass(frozen=True)
class Distance:
    """The true distance lies from `lower` to `value`, which is the larger of the two `fits`.

    The first rotation turns the first cell into the second, and the other the reverse. They act on column vectors in
    the frames of `Lattice.basis`.
    """

    value: float
    lower: float
    limited: bool
    fits: tuple[float, float]
    rotations: tuple[Floats, Floats]


def workspace() -> NDArray[np.void]:
    """This thread's scratch memory."""
    if not hasattr(_of_thread, "work"):
        memory = np.zeros(WORKSPACE.itemsize + CACHE_LINE, np.uint8)
        _of_thread.work = memory[-memory.ctypes.data % CACHE_LINE :][: WORKSPACE.itemsize].view(WORKSPACE)
    work: NDArray[np.void] = _of_thread.work
    return work


def call_kernel(name: str, shapes: Shapes, pairs: NDArray[np.void], metric: str, method: Method) -> None:
    """The kernels trust the indices and addresses that they get."""
    for indices in (pairs["first"], pairs["second"]):
        if indices.min(initial=0) < 0 or indices.max(initial=0) >= len(shapes):
            raise IndexError("a pair names a lattice that is not there")
    call = np.zeros(1, records.CALL)
    call["objective"], call["tolerance"], call["work_limit"] = OBJECTIVES[metric], method.tolerance, method.work_limit
    call["dimension"] = dimension = int(shapes["dimension"][0])
    if shapes.dtype == records.SKETCH:
        sketches, shapes = shapes, np.zeros(2, records.SHAPE)
        call["sketches"] = sketches.ctypes.data
    call["shapes"], call["work"] = shapes.ctypes.data, workspace().ctypes.data
    if method.samples:
        grid = grid_rotations(method.samples, dimension)
        call["grid"], call["grid_count"] = grid.ctypes.data, len(grid)
    kernels, address, first_pair = load_kernels(), call.ctypes.data, pairs.ctypes.data
    for start in range(0, len(pairs), PAIRS_A_CALL):
        call["pairs"], call["pair_count"] = first_pair + start * pairs.itemsize, min(len(pairs) - start, PAIRS_A_CALL)
        kernels.call(name, address)


def measured(
    shapes: Shapes, first: ArrayLike, second: ArrayLike, cutoff: ArrayLike, metric: str, method: Method
) -> NDArray[np.void]:
    pairs = np.zeros(np.broadcast(first, second).size, records.PAIR)
    pairs["first"], pairs["second"], cutoff = first, second, np.asarray(cutoff)
    pairs["cutoff"] = np.exp(np.minimum(cutoff, 100)) if metric == "d_s" else cutoff
    call_kernel("measure", shapes, pairs, metric, method)
    return pairs


def distances(
    shapes: Shapes, first: ArrayLike, second: ArrayLike, metric: str, method: Method, cutoff: ArrayLike | None = None
) -> Distances:
    """A pair that is proven to be farther than its cutoff gives infinity. No other value depends on the cutoff.

    Sketches serve as shapes, and give the same values.
    """
    layout = records.SKETCH if shapes.dtype == records.SKETCH else records.SHAPE
    shapes = np.require(shapes, layout, ["C_CONTIGUOUS", "ALIGNED"])
    pairs = measured(shapes, first, second, np.inf if cutoff is None else cutoff, metric, method)
    values = np.maximum(pairs["fits"][:, 0], pairs["fits"][:, 1])
    unproven = np.flatnonzero(pairs["outcome"] == records.OUT_OF_WORK).tolist()
    limited = [Limited(k, float(pairs["lower"][k]), float(values[k])) for k in unproven]
    return Distances(np.where(pairs["outcome"] == records.TOO_FAR, np.inf, values), limited)


def rows_of(vectors: np.void) -> Floats:
    return np.stack([vectors[name] for name in "xyz"], axis=-1)


def matrix_of(quaternion: np.void) -> Floats:
    w, v = quaternion["scalar"], rows_of(quaternion["vector"])[0]
    skew = np.cross(np.eye(3), v)
    return np.asarray(np.eye(3) + 2 * (w * skew + skew @ skew) / (w * w + v @ v))


def distance_between(a: Lattice, b: Lattice, metric: str, method: Method) -> Distance:
    shapes = shapes_of([a, b])
    pair = measured(shapes, 0, 1, np.inf, metric, method)[0]
    there, back = map(matrix_of, pair["rotations"])
    if not method.samples:
        frame_a, frame_b = map(rows_of, shapes["frame"])
        there, back = frame_b.T @ there @ frame_a, frame_a.T @ back @ frame_b
    fits, inside = tuple(pair["fits"].tolist()), np.s_[: a.dimension, : a.dimension]
    limited = bool(pair["outcome"] == records.OUT_OF_WORK)
    return Distance(max(fits), min(float(pair["lower"]), max(fits)), limited, fits, (there[inside], back[inside]))
