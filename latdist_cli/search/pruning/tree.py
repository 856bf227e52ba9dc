"""A KD-tree whose nodes have sixteen children. A kernel walks it, so threads can share it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.native.width import WIDTH
from latdist_cli.search.pruning.records import FIND, WALK
from latdist_cli.support.threads import on_threads

Singles = NDArray[np.float32]

POINTS_A_TASK = 1 << 14
SAMPLE = 32  # points, by which a node's widest column is judged
LARGEST = 1e30


def singles(values: Floats | Singles) -> Singles:
    """Rounding keeps the order of numbers, so a point that was in a range stays in it."""
    return np.clip(values, -LARGEST, LARGEST).astype(np.float32, copy=False)


def tree_order(points: Singles, widths: Floats, jobs: int) -> Integers:
    """Each aligned run of 16, 32, 64, ... points is a half of the next longer, cut where that is most widths wide."""
    order = np.arange(len(points))

    def halve(runs: Integers) -> None:
        sample = points[runs[:, :: max(runs.shape[1] // SAMPLE, 2)]]
        widest = (np.ptp(sample, axis=1) / widths).argmax(axis=1)
        runs[:] = np.take_along_axis(runs, np.argpartition(points[runs, widest[:, None]], half, axis=1), axis=1)

    half = 1 << (len(points) - 1).bit_length()
    while (half := half // 2) >= WIDTH:
        end, step = len(order) - len(order) % (2 * half), max(POINTS_A_TASK // (2 * half), 1)
        runs = order[:end].reshape(-1, 2 * half)
        tasks = [runs[start : start + step] for start in range(0, len(runs), step)]
        if len(order) - end > half:
            tasks.append(order[None, end:])
        list(on_threads(halve, tasks, min(jobs, len(order) // POINTS_A_TASK)))
    return order


def in_nodes(rows: Singles, order: Integers) -> Singles:
    """By node, column and lane. The last row fills the last node."""
    nodes = np.pad(order, (0, -len(order) % WIDTH), "edge").reshape(-1, WIDTH)
    return np.stack([column[nodes] for column in rows.T], axis=1)


class Tree:
    """`widths` says how wide a query's range is in each column, roughly. It affects only the speed."""

    def __init__(self, points: Singles, widths: Floats, jobs: int) -> None:
        self.order = tree_order(points, np.clip(widths, 1 / LARGEST, LARGEST), jobs)
        leaves = in_nodes(points, self.order)
        self._levels = [(leaves, leaves, len(points))]
        while len((level := self._levels[-1])[0]) > 1:
            each = np.arange(len(level[0]))
            self._levels.append((in_nodes(level[0].min(axis=2), each), in_nodes(level[1].max(axis=2), each), len(each)))

    def search(
        self, low: NDArray[Any], high: NDArray[Any], enough: int, ranked: int = 0, most: int | None = None
    ) -> Iterator[tuple[int, Integers, Integers]]:
        """Each row of `low` and `high` is a query for the points between them.

        The first `ranked` columns don't exclude a point: the query gets the `most` that are nearest in those.
        A batch ends with the query that brings it to `enough`. It has a count of queries, their rows, and the points.
        """
        ranges = np.ascontiguousarray(np.stack([singles(low), singles(high)], axis=2))
        call, most = np.zeros(1, WALK), min(most or len(self.order), len(self.order))
        for number, (lows, highs, boxes) in enumerate(self._levels):
            call["levels"][0, number] = lows.ctypes.data, highs.ctypes.data, boxes
        call["top"], call["columns"] = len(self._levels) - 1, self._levels[0][0].shape[1]
        if ranges.shape[1] != call["columns"][0]:
            raise ValueError("the queries have other columns than the tree")  # the kernel trusts them
        finds = np.empty(min(enough + most, len(ranges) * most), FIND)
        call["ranked"], call["most"], call["enough"], call["finds"] = ranked, most, enough, finds.ctypes.data
        start = 0
        while start < len(ranges):
            call["ranges"], call["query_count"], call["find_count"] = ranges[start:].ctypes.data, len(ranges) - start, 0
            load_kernels().call("walk", call.ctypes.data)
            done, found = int(call["query_count"][0]), finds[: call["find_count"][0]]
            yield done, start + found["query"].astype(np.int64), self.order[found["point"]]
            start += done
