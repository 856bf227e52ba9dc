"""The lattices that crystals offer for comparison, one for each of their cells, and the pairs that those propose."""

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
from latdist_cli.matching.matcher import Pairs
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.pruning.ruler import Ruler
from latdist_cli.search.pruning.tree import Singles, Tree
from latdist_cli.support.threads import on_threads

MARGIN = 1e-5  # for the rounding of invariants to single precision, and of d_s to six decimals
VOLUME = 1  # the invariant that is a third of its logarithm
FINDS_A_BATCH = 1 << 18
CHUNK = 256  # lattices, whose arrays stay in the cache

OnLimited = Callable[[float, float], object]  # is told the bounds of a d_s that is not proven


class Offers(NamedTuple):
    """For each cell: its crystal, and the `scale_invariants` of its lattice."""

    crystals: Crystals
    owners: Integers
    invariants: Singles


def offers_of(crystals: Crystals, invariants: Singles, same_volume: bool) -> Offers:
    """Each invariant is the logarithm of a length, so a change of scale adds one number to all."""
    return Offers(crystals, crystals.owners, invariants - invariants[:, VOLUME, None] if same_volume else invariants)


def invariants_of(crystals: Crystals, jobs: int) -> Singles:
    def of_chunk(start: int) -> Singles:
        lattices = lattices_of_rows(crystals.cells[start : start + CHUNK, LATTICE])
        return scale_invariants(voronoi_cells(lattices)).astype(np.float32)

    return np.concatenate(list(on_threads(of_chunk, range(0, len(crystals.cells), CHUNK), jobs)))


def offers_of_entries(entries: Sequence[Entry], reader: Reader) -> Offers:
    """All of them have atoms."""
    load_kernels(reader.listener.hear)
    crystals = gathered([entry.crystal for entry in entries if entry.crystal])
    assert reader.options.atoms and len(crystals) == len(entries)
    return offers_of(crystals, invariants_of(crystals, reader.jobs), reader.options.atoms.same_volume)


class Proposer:
    """Pairs of a representative and a member with cells of equal contents, whose d_s may be within the limit.

    The tree holds the representatives' cells, or the members' if those are far fewer: it costs more than a query.
    """

    def __init__(
        self, shelf: Offers, representatives: Integers, own: Offers, members: Integers, within: float, jobs: int
    ) -> None:
        self.shelf, self.own, self.reach = shelf, own, within + MARGIN
        self.contents = np.unique(own.crystals.cells[own.crystals.cells_of(members), CONTENTS])
        self.cells = shelf.crystals.cells_of(representatives)
        self.cells = self.cells[np.isin(shelf.crystals.cells[self.cells, CONTENTS], self.contents)]
        is_worth_a_tree = 0 < len(self.cells) < 16 * len(members)
        self.tree = self._tree_of(shelf, self.cells, jobs) if is_worth_a_tree else None

    def _points(self, offers: Offers, cells: Integers) -> Singles:
        contents = self.contents.searchsorted(offers.crystals.cells[cells, CONTENTS])
        return np.column_stack([offers.invariants[cells], contents.astype(np.float32)])

    def _tree_of(self, offers: Offers, cells: Integers, jobs: int) -> Tree:
        points = self._points(offers, cells)
        return Tree(points, np.append(np.full(points.shape[1] - 1, 2 * self.reach), 0), jobs)

    def _near(self, tree: Tree, offers: Offers, cells: Integers) -> tuple[Integers, Integers]:
        """The cells that ask, and the points that they find."""
        points = self._points(offers, cells)
        reaches = np.append(np.full(points.shape[1] - 1, min(self.reach, 1e9)), 0).astype(np.float32)
        _, asking, found = zip(*tree.search(points - reaches, points + reaches, FINDS_A_BATCH), strict=True)
        return cells[np.concatenate(asking)], np.concatenate(found)

    def pairs(self, members: Integers) -> tuple[Integers, Integers]:
        """By member, and then by representative."""
        cells = self.own.crystals.cells_of(members)
        if not len(cells) or not len(self.cells):
            return members[:0], members[:0]
        if self.tree:
            ours, found = self._near(self.tree, self.own, cells)
            theirs = self.cells[found]
        else:
            theirs, found = self._near(self._tree_of(self.own, cells, 1), self.shelf, self.cells)
            ours = cells[found]
        codes = np.sort(self.own.owners[ours] << 32 | self.shelf.owners[theirs])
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
