"""Numbers in a calculation's files, which may be sums, have Fortran's exponents, or fill their columns."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted, required_number

BARE_EXPONENT = re.compile(r"(?<![\d.])((?:\d++\.\d*+|\.\d++))([-+]\d{3})(?![\d.])")  # Fortran drops the E of E-105
LITERAL = re.compile(r"(?i)(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?")
SUM = re.compile(r"(?i)(?:[-+*/^()\d.ed]|sqrt){1,200}")
TOUCHING = re.compile(r"[-+]?\d*\.\d+(?:-?\d*\.(\d{1,20}))+")
OPERATIONS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def worked_out(node: ast.expr) -> float:
    match node:
        case ast.Constant(float(value)):
            return value
        case ast.UnaryOp(sign, operand):
            return OPERATIONS[type(sign)](worked_out(operand))
        case ast.BinOp(left, sign, right):
            return OPERATIONS[type(sign)](worked_out(left), worked_out(right))
        case ast.Call(ast.Name("sqrt"), [operand]):
            return math.sqrt(worked_out(operand))
    raise ValueError


def value_of(name: str, word: str) -> float:
    """Of a number, or of arithmetic with the usual precedence."""
    if (value := number(word)) is None and SUM.fullmatch(word):
        text = LITERAL.sub(lambda literal: repr(number(literal[0])), BARE_EXPONENT.sub(r"\1e\2", word))
        try:
            value = worked_out(ast.parse(text.lower().replace("^", "**"), mode="eval").body)
        except (SyntaxError, ValueError, KeyError, ArithmeticError):
            value = None
    return value if value is not None and math.isfinite(value) else required_number(name, word)


def parted(word: str) -> list[str]:
    """Numbers that touch have as many decimals as the last of them."""
    touching = TOUCHING.fullmatch(word)
    parts = re.findall(rf"[-+]?\d*\.\d{{{len(touching[1])}}}", word) if touching else []
    return parts if "".join(parts) == word else [word]


def vectors_in(lines: Iterable[str], skip: int = 0, in_columns: bool = False) -> Floats:
    """The three numbers after the first `skip` words of each line. A program writes `in_columns`; people do not."""
    values = []
    for line in lines:
        words = [part for word in line.split() for part in parted(word)] if in_columns else line.split()
        if len(words) < skip + 3:
            raise InputError(f"expected three numbers in {quoted(line.strip())}")
        name = f"a value in {quoted(line.strip())}"
        values += [value_of(name, word) for word in words[skip : skip + 3]]
    return np.reshape(values, (-1, 3))


def times(vectors: Floats, axes: Floats) -> Floats:
    with np.errstate(all="ignore"):  # what overflows is refused with the cell
        return vectors @ axes
