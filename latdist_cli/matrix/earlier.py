"""An earlier run in the store, seen from the run that is wanted: which values it has, and which would go with it."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.store import Store, is_unfinished
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.support.errors import LatdistError

ABSENT = -1
ROOM = 3  # for the finished runs that stay, in sizes of the largest
MOST_EXTRA = 2


def indices_among(known: Sequence[Lattice], wanted: Sequence[Lattice]) -> Integers:
    """Equal cells take their equals in turn, so that their pairs with each other are found too."""
    places: dict[Lattice, list[int]] = defaultdict(list)
    for index in reversed(range(len(known))):
        places[known[index]].append(index)
    found = (places.get(lattice, [ABSENT]) for lattice in wanted)
    return np.array([each.pop() if len(each) > 1 else each[0] for each in found], np.int64)


class EarlierRun:
    """`rows` and `columns` are indices of the wanted run's lattices."""

    def __init__(self, store: Store, wanted: Plan) -> None:
        self.store, self.tiling = store, store.plan.tiling
        self.matrix = StoredMatrix(store, self.tiling.share())
        self.indices = indices_among(store.plan.lattices, wanted.lattices)
        self.shared = np.unique(self.indices[self.indices != ABSENT])
        serving = () if store.plan.obstacle_to(wanted) else store.plan.metrics
        self.metrics = {k: serving.index(metric) for k, metric in enumerate(wanted.metrics) if metric in serving}
        self.wanted_metrics = len(wanted.metrics)
        # ABSENT falls into block -1, for which the last row and column say that nothing is stored.
        self.blocks = self.tiling.block_of(self.indices)
        self.stored = np.pad(self.tiling.by_blocks(self.matrix.places["length"] > 0), (0, 1))

    @property
    def value_count(self) -> int:
        return self.matrix.stored_pairs * len(self.store.plan.metrics)

    @property
    def unused_count(self) -> int:
        """Of the values that it holds and the wanted run has no place for."""
        shared = np.bincount(self.tiling.block_of(self.shared), minlength=len(self.stored))
        pairs = (shared @ self.stored @ shared - shared @ self.stored.diagonal()) // 2
        return self.value_count - int(pairs) * len(self.metrics)

    def holds(self, rows: Integers, columns: Integers) -> NDArray[np.bool_]:
        """By the wanted metric, row and column. Two copies of one stored lattice are no stored pair."""
        held = np.zeros((self.wanted_metrics, len(rows), len(columns)), bool)
        distinct = self.indices[rows, None] != self.indices[columns]
        held[list(self.metrics)] = self.stored[self.blocks[rows]][:, self.blocks[columns]] & distinct
        return held

    def fill(self, layers: Floats, rows: Integers, columns: Integers) -> bool:
        """Puts what it holds in the gaps of `layers`, which are by layer, row and column. True if it had any."""
        gaps = self.holds(rows, columns) & np.isnan(layers[: self.wanted_metrics])
        own_metrics, bounded = len(self.store.plan.metrics), bool(self.matrix.limited_count)
        blocks = np.unique(self.blocks[rows[gaps.any(axis=(0, 2))]]).tolist()
        for block in blocks:
            chosen = np.flatnonzero(self.blocks[rows] == block)
            others = np.unique(self.blocks[columns[gaps[:, chosen].any(axis=(0, 1))]]).tolist()
            band = np.empty((own_metrics * (1 + bounded), len(chosen), self.tiling.count))
            with contextlib.suppress(LatdistError):  # another process has removed the run; the gaps will be computed
                self.matrix.read_band(band, block, others, self.indices[rows[chosen]] - self.tiling.block(block).start)
                band = band.take(self.indices[columns], axis=2)
                for k, own in self.metrics.items():
                    for to, source in [(k, own), (k + self.wanted_metrics, own + own_metrics)][: 1 + bounded]:
                        layers[to, chosen] = np.where(gaps[k, chosen], band[source], layers[to, chosen])
        return bool(blocks)


def set_aside(runs: Sequence[EarlierRun]) -> list[EarlierRun]:
    """Of runs, newest first, those that outlast the wanted one because it has no place for half of their values.

    Work that was never finished stays. Of finished runs the newest does, which is being replaced; the oldest, which
    must outlast any number of slips; and the largest between them. Where small slips leave room, so do larger runs.
    """
    at_risk = [run for run in runs if 2 * run.unused_count >= run.value_count > 0]
    finished = [run for run in at_risk if not is_unfinished(run.store.out, run.store.number)]
    surplus = sorted(finished[1:-1], key=lambda run: -run.unused_count)[1:]
    sizes = [run.value_count for run in finished if run not in surplus]
    for run in surplus[:MOST_EXTRA]:
        if min(sizes) < run.value_count <= ROOM * max(sizes) - sum(sizes):
            sizes.append(run.value_count)
            surplus.remove(run)
    return [run for run in at_risk if run not in surplus]
