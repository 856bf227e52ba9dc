"""A long loop whose values stand in straight columns, read without making a string of each."""

import functools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats

WORTHWHILE = 4000  # characters
SPACE, POINT, ZERO, NINE = b" .09"
DECIMAL = re.compile(rb"\??0\.0{1,14}")  # few enough digits for the quotient to be rounded as a parser would


class Column(NamedTuple):
    """`letters` has a row for each value and a space after it. `shape` tells what all rows have in each place."""

    letters: NDArray[np.uint8]
    shape: bytes

    def words(self) -> list[str]:
        return list(words_of(self.letters.tobytes()))

    def numbers(self) -> Floats | None:
        if not DECIMAL.fullmatch(self.shape):
            return None
        signs = self.letters[:, 0].tobytes() if self.shape.startswith(b"?") else b""
        if signs.strip(b" -"):
            return None
        places = places_of(self.shape)
        values: Floats = (self.letters - ZERO).astype(float) @ places / 10.0 ** (self.shape.count(b"0") - 1)
        return np.where(self.letters[:, 0] == SPACE, values, -values) if signs else values


@functools.lru_cache(maxsize=64)
def words_of(text: bytes) -> tuple[str, ...]:
    """The structures of a search have few lists of labels between them."""
    return tuple(text.decode().split())


@functools.cache
def places_of(shape: bytes) -> Floats:
    """What each letter of a decimal is worth, in units of its last digit."""
    return np.array([10.0 ** shape[k + 1 :].count(b"0") * (kind == ZERO) for k, kind in enumerate(shape + b" ")])


@functools.cache
def shape_of(least: int, most: int) -> int:
    """Of one place in all rows: a space, ? for some spaces, a point, 0 for digits, or x."""
    if least <= SPACE:
        return SPACE if most <= SPACE else ord("?")
    return POINT if least == most == POINT else ZERO if least >= ZERO and most <= NINE else ord("x")


def aligned_columns(rows: str, count: int) -> list[Column] | None:
    """None unless each line has one word in each of `count` columns. The text is ASCII."""
    width = rows.find("\n") + 1
    if len(rows) < WORTHWHILE or not width or len(rows) % width or rows[width - 1 :: width].strip("\n"):
        return None
    letters = np.frombuffer(rows.encode(), np.uint8)
    table, filled = letters.reshape(-1, width), letters > SPACE
    least, most = table.min(axis=0), table.max(axis=0)
    shape = bytes(map(shape_of, least.tolist(), most.tolist()))
    spans = list(re.finditer(rb"\S+", shape))
    if len(spans) != count or not all(span[0].strip(b"?") for span in spans):
        return None
    if np.count_nonzero(filled[:-1] > filled[1:]) != count * len(table):  # the ends of words
        return None
    return [Column(table[:, span.start() : span.end() + 1], span[0]) for span in spans]
