"""Lists of pairs, with a value for each."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers


class Pairs(NamedTuple):
    first: Integers
    second: Integers
    values: Floats

    def at(self, index: NDArray[np.bool_] | Integers) -> "Pairs":
        return Pairs(self.first[index], self.second[index], self.values[index])

    def rows(self) -> Iterator[tuple[int, int, float]]:
        return zip(self.first.tolist(), self.second.tolist(), self.values.tolist(), strict=True)

    def in_order(self) -> "Pairs":
        return self.at(np.lexsort((self.second, self.values, self.first)))


def joined(batches: Iterable[Pairs]) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*batches, strict=True)))


def ranks(ascending: Integers) -> Integers:
    """How many equal ones stand before each."""
    return np.arange(len(ascending)) - np.searchsorted(ascending, ascending)
