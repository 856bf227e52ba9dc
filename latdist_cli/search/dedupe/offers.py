"""The lattices that crystals offer for comparison, one for each of their cells, and the pairs that may match."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.invariants import scale_invariants
from latdist_cli.geometry.lattice import lattices_of_rows
from latdist_cli.geometry.voronoi import voronoi_cells
from latdist_cli.matching.cells import CONTENTS, LATTICE
from latdist_cli.matching.crystals import Crystals, gathered, spans
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.matcher import Pairs, reach_of, spacings_of
from latdist_cli.matching.records import NEAREST
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.search.pruning.tree import Singles, Tree
from latdist_cli.support.threads import on_threads

MARGIN = 1e-5  # for the rounding of invariants to single precision, and of d_s to six decimals
VOLUME = 1  # the invariant that is a third of its logarithm
SPACED = slice(-3 * NEAREST, None)
FINDS_A_BATCH = 1 << 18
CHUNK = 256  # lattices, whose arrays stay in the cache

OnLimited = Callable[[float, float], object]  # is told the bounds of a d_s that is not proven


class Offers(NamedTuple):
    """For each cell: its crystal, and the `scale_invariants` of its lattice followed by its `spacings_of`."""

    crystals: Crystals
    owners: Integers
    invariants: Singles


def offers_of(crystals: Crystals, invariants: Singles, same_volume: bool) -> Offers:
    if same_volume:  # scale invariants are logarithms of lengths, and spacings in Å would depend on the pair
        invariants = invariants - invariants[:, VOLUME, None]
        invariants[:, SPACED] = 0
    return Offers(crystals, crystals.owners, invariants)


def invariants_of(crystals: Crystals, jobs: int) -> Singles:
    def of_chunk(start: int) -> Singles:
        cells = crystals.cells[start : start + CHUNK]
        scales = scale_invariants(voronoi_cells(lattices_of_rows(cells[:, LATTICE])))
        return np.hstack([scales, spacings_of(cells, crystals.atoms)]).astype(np.float32)

    starts = range(0, len(crystals.cells), CHUNK)
    return np.concatenate(list(on_threads(of_chunk, starts, min(jobs, len(starts) // 16))))


def offers_of_entries(entries: Sequence[Entry], reader: Reader) -> Offers:
    """All of them have atoms."""
    load_kernels(reader.listener.hear)
    crystals = gathered([entry.crystal for entry in entries if entry.crystal])
    assert reader.options.atoms and len(crystals) == len(entries)
    return offers_of(crystals, invariants_of(crystals, reader.jobs), reader.options.atoms.same_volume)


class Proposer:
    """Some crystals in a tree. It pairs them with others that have a cell of equal contents and near invariants."""

    def __init__(self, offers: Offers, numbers: Integers, limits: AtomLimits, jobs: int) -> None:
        cells, self.limits = offers.crystals.cells_of(numbers), limits
        self.owners, self.contents = offers.owners[cells], np.unique(offers.crystals.cells[cells, CONTENTS])
        points = self._points(offers, cells)
        low, high = self._ranges(points[:: len(points) // 16 + 1])
        self.tree = Tree(points, (high - low).mean(axis=0, dtype=float), jobs)

    def _points(self, offers: Offers, cells: Integers) -> Singles:
        contents = self.contents.searchsorted(offers.crystals.cells[cells, CONTENTS])
        return np.column_stack([contents.astype(np.float32), offers.invariants[cells]])

    def _ranges(self, points: Singles) -> tuple[Singles, Singles]:
        limits, (slack, factors) = self.limits, np.zeros((2, points.shape[1]), np.float32)
        slack[1:], factors[:] = min(limits.within, 1e9) + MARGIN, 1
        slack[SPACED], factors[SPACED] = reach_of(limits.shift, limits.strain), np.exp(limits.strain + MARGIN)
        return (points - slack) / factors, points * factors + slack

    def pairs(self, others: Offers, numbers: Integers) -> tuple[Integers, Integers]:
        """The tree's crystal and the other of each pair, in order of the other and then of the tree's."""
        cells = others.crystals.cells_of(numbers)
        contents = others.crystals.cells[cells, CONTENTS]
        cells = cells[self.contents.take(self.contents.searchsorted(contents), mode="clip") == contents]
        if not len(cells):
            return cells, cells
        _, asking, found = zip(
            *self.tree.search(*self._ranges(self._points(others, cells)), FINDS_A_BATCH), strict=True
        )
        codes = np.sort(others.owners[cells[np.concatenate(asking)]] << 32 | self.owners[np.concatenate(found)])
        codes = codes[np.diff(codes, prepend=-1) > 0]
        return codes & (1 << 32) - 1, codes >> 32


def least_distances(
    moved: Crystals, fixed: Crystals, pairs: Pairs, limits: AtomLimits, jobs: int, on_limited: OnLimited
) -> Floats:
    """For each pair, d_s between its nearest cells of equal contents. One beyond the limit may be infinite."""
    least, counts = np.full(len(pairs), np.inf), np.diff(moved.starts)[pairs["moved"]]
    if not len(pairs):
        return least
    which, first = np.arange(len(pairs)).repeat(counts), moved.cells_of(pairs["moved"])
    starts, counts = fixed.starts[pairs["fixed"][which]], np.diff(fixed.starts)[pairs["fixed"][which]]
    which, ours, theirs = which.repeat(counts), moved.cells[first.repeat(counts)], fixed.cells[spans(starts, counts)]
    alike = np.flatnonzero(ours[:, CONTENTS] == theirs[:, CONTENTS])
    method, each = Method(same_volume=limits.same_volume), np.arange(len(alike))
    lattices = method.compared(lattices_of_rows(np.vstack([ours[alike, LATTICE], theirs[alike, LATTICE]])))
    ruler = Ruler(lattices, "d_s", method, jobs, lambda _, __, lower, upper: on_limited(lower, upper))
    np.minimum.at(least, which[alike], ruler.measure(each, each + len(alike), limits.within))
    return least
