"""Laying one set of atoms on another: the search that finds both a crystal's repeats and its duplicates.

A trial is a linear map and a translation. Under it, an atom may pair with any like atom within a reach. Where like
atoms are more than twice the reach apart it has at most one such partner, so no pairing can be missed.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.atom_grid import AtomGrid

POINTS_AT_A_TIME = 1 << 15
FEW_POINTS = 1000  # a look-up of these costs little more than one of none
GOLDEN = (math.sqrt(5) - 1) / 2
ONES = np.ones(3)
POWERS = (2, 2, 8, 24)  # of the distances that an assignment sums; a high one weighs the largest alone


class Pairings(NamedTuple):
    """For each trial and atom: its partner, and the fractional step to it from where the trial lays it."""

    maps: Integers
    starts: Floats
    partners: Integers
    steps: Floats
    largest: Floats  # of the steps in Å, once their mean is taken out


def squared_lengths(vectors: Floats, metrics: Floats) -> Floats:
    """Of vectors (..., n, 3) in the metric tensors (..., 3, 3)."""
    return np.asarray((vectors @ metrics * vectors) @ ONES)


def mean_of(vectors: Floats) -> Floats:
    """Of vectors (..., n, 3), as (..., 1, 3)."""
    return np.asarray(np.full((1, vectors.shape[-2]), 1 / vectors.shape[-2]) @ vectors)


def largest_shifts(steps: Floats, metrics: Floats) -> Floats:
    return np.asarray(np.sqrt(squared_lengths(steps - mean_of(steps), metrics).max(axis=-1)))


def assignments(atoms: Integers, partners: Integers, steps: Floats, metric: Floats) -> Iterator[Integers]:
    """Ways to choose one of the possible pairs for each atom, where partners are in doubt."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

    count, mean = atoms[-1] + 1, np.zeros(3)
    for power in POWERS:
        squares = squared_lengths(steps - mean, metric)
        order = squares.argsort()
        codes, shortest = np.unique((atoms * count + partners)[order], return_index=True)  # of a partner's images
        weights = np.rint(1e12 * (squares[order[shortest]] / (squares.max() or 1)) ** (power / 2)) + 1
        # With a spare column scipy skips its opening auction, which nearly tied weights can keep going for hours.
        graph = csr_matrix((weights, np.divmod(codes, count)), (count, count + 1))
        if maximum_bipartite_matching(graph, "column").min() < 0:
            return
        rows, columns = min_weight_full_bipartite_matching(graph)
        chosen = order[shortest[codes.searchsorted(rows * count + columns)]]
        mean = steps[chosen].mean(axis=0)
        yield chosen


@functools.lru_cache(maxsize=256)
def probes_of(count: int, first: int, stop: int) -> Integers:
    return (np.arange(first + 1, stop + 1) * GOLDEN % 1 * count).astype(np.int64)


@dataclass
class Overlay:
    """Atoms to lay on those of the grid. Each map has its metric tensor, in the grid's fractional coordinates."""

    grid: AtomGrid
    positions: Floats
    kinds: Integers
    maps: Floats
    metrics: Floats
    reach: float
    limit: float  # of the largest shift

    def pairings(self, maps: Integers, starts: Floats, probed: int = 0) -> Iterator[Pairings]:
        """Of the trials in which all atoms pair up within the limit, the likeliest first.

        Ever more probe atoms, spread over the list, weed out the others on the way.
        """
        count, stop = len(self.kinds), 4 * probed + 2
        if stop >= count or len(maps) * count <= FEW_POINTS:
            stop = count
        size = max(1, POINTS_AT_A_TIME // stop)
        for first in range(0, len(maps), size):
            part = maps[first : first + size], starts[first : first + size]
            if stop == count:
                yield self._paired(*part)
                continue
            worst = self._candidates(*part, probes_of(count, probed, stop))[-1].max(axis=1)
            if len(alive := (worst < np.inf).nonzero()[0]):
                alive = alive[worst[alive].argsort(kind="stable")]
                yield from self.pairings(part[0][alive], part[1][alive], stop)

    def _candidates(
        self, maps: Integers, starts: Floats, atoms: Integers
    ) -> tuple[Integers, Integers, Floats, Floats, Floats]:
        """The possible pairs (point, partner, step, its square), and each trial's and atom's least square."""
        points = (self.positions.take(atoms, axis=0) @ self.maps).take(maps, axis=0) + starts[:, None]
        kinds = self.kinds.take(atoms)[None].repeat(len(maps), axis=0).ravel()
        asking, partners, steps = self.grid.near(np.ascontiguousarray(points.reshape(-1, 3).T), kinds)
        if len(self.maps) > 1:
            metrics = self.metrics.take(maps.take(asking // len(atoms)), axis=0)
            squares = np.einsum("in,nij,jn->n", steps, metrics, steps)
        else:
            squares = ONES @ (self.metrics[0] @ steps * steps)
        near = (squares <= self.reach**2).nonzero()[0]
        asking, squares, least = asking.take(near), squares.take(near), np.full(len(kinds), np.inf)
        np.minimum.at(least, asking, squares)
        return asking, partners.take(near), steps.take(near, axis=1).T, squares, least.reshape(len(maps), -1)

    def _paired(self, maps: Integers, starts: Floats) -> Pairings:
        count = len(self.kinds)
        asking, partners, steps, squares, least = self._candidates(maps, starts, np.arange(count))
        nearest = np.flatnonzero(squares == least.ravel()[asking])
        chosen = np.zeros(least.size, np.int64)
        chosen[asking[nearest]] = nearest
        trials = np.flatnonzero(least.max(axis=1) < np.inf)
        chosen, metrics = chosen.reshape(-1, count)[trials], self.metrics[maps[trials]]
        one_to_one = (np.sort(partners[chosen], axis=1) == np.arange(count)).all(axis=1)
        largest = np.where(one_to_one, largest_shifts(steps.take(chosen, axis=0), metrics), np.inf)

        begins, ends = asking.searchsorted(trials * count), asking.searchsorted((trials + 1) * count)
        for k in np.flatnonzero((ends - begins > count) & (largest > self.limit / 2)):
            own = slice(begins[k], ends[k])
            for choice in assignments(asking[own] % count, partners[own], steps[own], metrics[k]):
                if (shift := largest_shifts(steps[own][choice], metrics[k])) < largest[k]:
                    chosen[k], largest[k] = begins[k] + choice, shift
        good = np.flatnonzero(largest <= self.limit)
        trials, chosen = trials[good], chosen[good]
        return Pairings(maps[trials], starts[trials], partners[chosen], steps.take(chosen, axis=0), largest[good])
