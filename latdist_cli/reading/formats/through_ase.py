"""Parsing with ASE.

Its readers stumble over much that says nothing of the structure, and some look for files beside the input. So each
format's reader hands over only the lines with the cell and the atoms.
"""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from latdist_cli.crystal.objects import structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted, required_number

UNFINISHED = "the calculation has not finished, or its output is cut short; its last whole step was read"
NO_STEP = "it holds no whole step: the calculation has not got that far, or its output is cut short"


@contextlib.contextmanager
def parsing(what: str) -> Iterator[None]:
    """A library's own errors speak of its code, and not of the file."""
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except InputError:
            raise
        except ImportError:  # ASE is moving some readers to plug-ins
            raise InputError("the installed ASE has no reader for this format; save it as CIF") from None
        except Exception:
            raise InputError(f"not valid {what}: it is damaged, or cut short") from None


def three_numbers(words: Sequence[str], line: str) -> str:
    """The first three words, as Python spells numbers. They may be fractions, or have Fortran's exponents."""
    if len(words) < 3:
        raise InputError(f"expected three numbers in {quoted(line.strip())}")
    values = []
    for word in words[:3]:
        top, _, bottom = word.partition("/")
        over, under = number(top), number(bottom)
        name = f"a value in {quoted(line.strip())}"
        values.append(over / under if over is not None and under else required_number(name, word))
    return " ".join(map(repr, values))


def lines_from(text: str, start: int, count: int) -> str:
    """That many whole lines of an output."""
    end = start
    for _ in range(count):
        if not (end := text.find("\n", end) + 1):
            raise InputError(NO_STEP)
    return text[start:end]


def last_step(atoms: Any, energy: float | None, finished: bool) -> Structure:
    """Of a calculation's output. The energy is the cell's, in eV."""
    structure = structure_of(atoms, atoms.get_chemical_symbols())
    if energy is not None and (finite := number(str(energy))) is not None:
        structure.properties["energy"], structure.energy_is_total = finite, True
    if not finished:
        structure.warnings.append(UNFINISHED)
    return structure
