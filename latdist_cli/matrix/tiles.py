"""Cuts the unordered pairs into tiles: the units that are computed, stored and shared out."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.method import Method
from latdist_cli.geometry.arrays import Floats, Integers, pair_count

FEWEST_BLOCKS = 6  # so that a small run has tiles for several cores
USUAL_SIDE = 32  # a crash loses little, and the cost of handling a tile is slight
MOST_BLOCKS = 256  # beyond this tiles grow instead, as a shared file system is slow at small reads
LONGEST_SIDE = 128  # writing holds this many rows of the matrix
CHEAP_SAMPLES = 6


class Tile(NamedTuple):
    """The pairs of two blocks of lattices, row by row. A block with itself has each of its pairs once."""

    rows: range
    columns: range

    @property
    def size(self) -> int:
        return pair_count(len(self.rows)) if self.rows == self.columns else len(self.rows) * len(self.columns)

    def pairs(self) -> tuple[Integers, Integers]:
        if self.rows == self.columns:
            first, second = np.triu_indices(len(self.rows), 1)
        else:
            first, second = np.divmod(np.arange(self.size), len(self.columns))
        return first + self.rows.start, second + self.columns.start

    def unfolded(self, layers: Floats) -> Floats:
        """From layer and pair to layer, row and column. Here the rows may also be the later block."""
        height, width = len(self.rows), len(self.columns)
        if self.rows.start < self.columns.start:
            return layers.reshape(-1, height, width)
        if self.rows.start > self.columns.start:
            return layers.reshape(-1, width, height).transpose(0, 2, 1)
        square, (first, second) = np.zeros((len(layers), height, height)), np.triu_indices(height, 1)
        square[:, first, second] = square[:, second, first] = layers
        return square

    def folded(self, square: NDArray[Any]) -> NDArray[Any]:
        """From layer, row and column to layer and pair."""
        if self.rows == self.columns:
            return square[:, *np.triu_indices(len(self.rows), 1)]
        return square.reshape(len(square), -1)


@dataclass(frozen=True)
class Tiling:
    """`count` lattices in `blocks` nearly equal blocks. The numbering of the tiles is part of the store's format.

    The half-sized tiles on the diagonal come last, so that dealing tiles out in turn gives even shares.
    """

    count: int
    blocks: int

    @classmethod
    def suited_to(cls, count: int, method: Method) -> Self:
        side = min(count / FEWEST_BLOCKS, max(USUAL_SIDE, count / MOST_BLOCKS), LONGEST_SIDE)
        if method.samples and method.samples > CHEAP_SAMPLES:
            side *= (CHEAP_SAMPLES / method.samples) ** 1.5  # a pair's time grows as the cube of the samples
        return cls(count, min(count, math.ceil(count / side)))

    def __len__(self) -> int:
        return pair_count(self.blocks) + self.blocks

    def block(self, index: int) -> range:
        return range(index * self.count // self.blocks, (index + 1) * self.count // self.blocks)

    def block_of(self, indices: Integers) -> Integers:
        return ((indices + 1) * self.blocks - 1) // self.count

    def by_blocks(self, of_tiles: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """A symmetric table of what is listed by tile number."""
        table = np.diag(of_tiles[pair_count(self.blocks) :])
        table[np.tri(self.blocks, k=-1, dtype=bool)] = of_tiles[: pair_count(self.blocks)]
        return np.asarray(table | table.T)

    def number(self, one_block: int, other_block: int) -> int:
        low, high = sorted((one_block, other_block))
        return pair_count(self.blocks if low == high else high) + low

    def tile(self, number: int) -> Tile:
        if number >= pair_count(self.blocks):
            low = high = number - pair_count(self.blocks)
        else:
            high = (1 + math.isqrt(1 + 8 * number)) // 2
            low = number - pair_count(high)
        return Tile(self.block(low), self.block(high))

    def share(self, shard: int = 1, shards: int = 1) -> range:
        """The numbers of the tiles that fall to a shard, counted from 1."""
        return range(shard - 1, len(self), shards)

    def pairs_in(self, share: range) -> int:
        return pair_count(self.count) if len(share) == len(self) else sum(self.tile(number).size for number in share)
