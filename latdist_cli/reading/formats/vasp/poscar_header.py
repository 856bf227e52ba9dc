"""What a POSCAR says before its atoms. ASE's reader refuses too many of the spellings that VASP takes."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.vectors import leading_numbers, vectors_of, words_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

MOST_LINES = 100
SPECIES = re.compile(r"[^-+.\d]|\d+[A-Z]")
REMARK = re.compile(r"[!#]")


class Header(NamedTuple):
    """`edges` are scaled already. `mode` is the first letter of Direct or Cartesian, and `length` is in lines."""

    scale: Floats
    edges: Floats
    symbols: list[str]
    counts: list[int]
    mode: str
    length: int


def stated(line: str) -> list[str]:
    return words_of(REMARK.split(line, maxsplit=1)[0])


def scale_of(factors: Sequence[float], edges: Floats) -> Floats:
    """A negative factor is the volume."""
    if factors[0] > 0:
        return np.array(factors)
    volume = abs(np.linalg.det(edges))
    return np.array([(-factors[0] / volume) ** (1 / 3) if volume else 1])


def header_of(lines: Sequence[str], first_line: int) -> Header:
    """VASP 4 writes no symbols, and VASP 5 wraps long lines of symbols and of counts."""
    if len(lines) < 7:
        raise InputError("it ends before its atoms")
    factors = leading_numbers(stated(lines[1])[:3])
    if not (factors[0] if len(factors) == 1 else len(factors) == 3 and min(factors) > 0):
        hint = "; write a decimal point, not a comma" if re.match(r"\s*-?\d+,\d", lines[1]) else ""
        found = quoted(lines[1].strip())
        raise InputError(f"line {first_line + 1}: the scale needs one number or three positive ones, not {found}{hint}")
    edges = vectors_of([stated(line) for line in lines[2:5]], first_line + 2, "an edge of the cell")

    rest = map(stated, lines[5:MOST_LINES])
    symbols: list[str] = []
    counts: list[int] = []
    words, length = next(rest), 6
    while words and SPECIES.match(words[0]):
        symbols += words
        words, length = next(rest, []), length + 1
    while words and words[0].isdecimal() and not (symbols and len(counts) >= len(symbols)):
        counts += [int(word[:12]) for word in itertools.takewhile(str.isdecimal, words)]
        words, length = next(rest, []), length + 1
    if not counts or len(symbols) not in (0, len(counts)):
        raise InputError(f"line {first_line + 5} or {first_line + 6} must count the atoms of each element")
    if words and words[0][0] in "sS":
        words, length = next(rest, []), length + 1
    if leading_numbers(words[:1]):
        raise InputError(f"line {first_line + length - 1}: expected Direct or Cartesian")
    with np.errstate(all="ignore"):  # what overflows is refused with the cell
        scale = scale_of(factors, edges)
        return Header(scale, edges * scale, symbols, counts, "".join(words)[:1].upper(), length)
