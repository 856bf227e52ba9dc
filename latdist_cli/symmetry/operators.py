"""Symmetry operators in x,y,z notation. gemmi's cannot hold fifths, or the decimals of SHELX files."""

import functools
import re
from fractions import Fraction
from typing import NamedTuple

from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain, quoted

Shift = tuple[Fraction, ...]
Rotation = tuple[tuple[float, ...], ...]

UNROTATED: Rotation = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
TERM = re.compile(r"([-+]?)(\d{1,9}/[1-9]\d{0,8}|\d{0,9}\.\d{1,20}|\d{1,9}\.?)?\*?([xyz])?(?=[-+]|$)", re.A)
SUPERSPACE_AXES = {"x1": "x", "x2": "y", "x3": "z"}
MAX_DENOMINATOR = 100
WORST_ROUNDING = 0.007  # 0.66 for two thirds


class Operator(NamedTuple):
    rotation: Rotation
    shift: Shift

    def inverted(self) -> "Operator":
        """This operator followed by inversion in the origin."""
        return Operator(tuple(tuple(-x for x in row) for row in self.rotation), tuple(-x % 1 for x in self.shift))


IDENTITY = Operator(UNROTATED, (Fraction(0),) * 3)


def fraction_meant(text: str) -> Fraction:
    """The simplest fraction that a decimal may stand for: 1/3 for 0.3333, and for 0.33330."""
    if "." not in text:
        return Fraction(text)
    value = float(text)
    slack = max(1e-6, min(WORST_ROUNDING, 10.0 ** -len(text.partition(".")[2].rstrip("0"))))
    for denominator in range(1, MAX_DENOMINATOR + 1):
        if abs(value - round(value * denominator) / denominator) < slack:
            return Fraction(round(value * denominator), denominator)
    return Fraction(text)


def parse_component(text: str) -> tuple[tuple[float, ...], Fraction] | None:
    row, shift = [0.0, 0.0, 0.0], Fraction(0)
    for term in re.split(r"(?<=.)(?=[-+])", text.replace("+-", "-")):
        match = TERM.fullmatch(term)
        if not match or not (match[2] or match[3]):
            return None
        value = (-1 if match[1] == "-" else 1) * fraction_meant(match[2] or "1")
        if match[3]:
            row["xyz".index(match[3])] += float(value)
        else:
            shift += value
    return tuple(row), shift % 1


@functools.lru_cache(maxsize=8192)
def parse_operator(text: str) -> Operator:
    """The part in ordinary space: time reversal and superspace components are dropped."""
    compact = re.sub(r"[\s'\"_]", "", plain(text).lower())
    compact = re.sub(r"x[123](?![/\d.])", lambda axis: SUPERSPACE_AXES[axis[0]], compact)
    components = [part for part in map(parse_component, compact.split(",")[:3]) if part]
    if len(components) == 3:
        rotation, shift = zip(*components, strict=True)
        (a, b, c), (d, e, f), (g, h, i) = rotation
        determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        exact = rotation != UNROTATED or all(x.denominator <= MAX_DENOMINATOR for x in shift)
        if abs(abs(determinant) - 1) < 1e-6 and exact:
            return Operator(rotation, shift)
    raise InputError(f"{quoted(text)} is not a symmetry operator")
