"""Numbers in columns, as Fortran programs and people write them."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

TOUCHING_MINUS = re.compile(r"-(?<=[\d.]-)(?=\d*\.)")  # of a number that fills its column
COMMA = re.compile(r",(?<=[\d.],)(?!\S)")  # one without a space may be a decimal comma


def words_of(line: str) -> list[str]:
    line = TOUCHING_MINUS.sub(" -", line) if "-" in line else line
    return (COMMA.sub(" ", line) if "," in line else line).split()


def leading_numbers(words: Sequence[str]) -> list[float]:
    return [x for x in itertools.takewhile(lambda x: x is not None, map(number, words)) if x is not None]


def vector_of(words: Sequence[str], line: int, what: str) -> list[float]:
    values = leading_numbers(words[:3])
    if len(values) < 3:
        hint = "; write a decimal point, not a comma" if any(re.fullmatch(r"-?\d+,\d+", x) for x in words) else ""
        found = quoted(" ".join(words)) if words else "an empty line"
        raise InputError(f"line {line}: {what} needs three numbers, not {found}{hint}")
    return values


def vectors_of(rows: Sequence[Sequence[str]], first_line: int, what: str) -> Floats:
    """From the first three words of each row."""
    words = [word for row in rows for word in row[:3]]
    try:
        vectors = np.array(list(map(float, words))).reshape(len(rows), 3)
        if np.isfinite(vectors).all() and "_" not in "".join(words):
            return vectors
    except ValueError:
        pass
    return np.array([vector_of(row, line, what) for line, row in enumerate(rows, first_line)])
