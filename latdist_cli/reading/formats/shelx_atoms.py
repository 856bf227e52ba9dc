"""The atoms of a SHELX file."""

import math
import re
from collections.abc import Sequence

import numpy as np

from latdist_cli.crystal.structure import Sites
from latdist_cli.reading.formats.elements import element_of, species_of
from latdist_cli.reading.formats.shelx_lines import COMMANDS, Instruction
from latdist_cli.reading.formats.vectors import leading_numbers, words_of
from latdist_cli.support.text import number

PEAK = re.compile(r"Q\d+")  # of the difference map


def decoded(value: float, free_variables: Sequence[float]) -> float:
    """SHELX adds 10 to fix a parameter, and 10 m to tie it to the m-th free variable."""
    index = int((abs(value) + 5) // 10)
    rest = value - math.copysign(10 * index, value)
    if index < 2:
        return rest
    variable = free_variables[index - 1] if index <= len(free_variables) else math.nan
    return rest * (variable if value > 0 else variable - 1)


def values_of(words: Sequence[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:
        return [math.nan if value is None else value for value in map(number, words)]


def elements_of(labels: Sequence[str], numbers: list[int], types: Sequence[str]) -> list[str]:
    """By the numbers in SFAC; by the labels where there is no SFAC, or the numbers only count the atoms."""
    in_range = min(numbers) >= 1 and max(numbers) <= len(types)
    if not types or numbers == list(range(1, len(numbers) + 1)):
        named = [element_of(label, True, frozenset(types)) for label in labels]
        if in_range and named == list(labels) and set(named) == set(types):
            return named
        if not in_range and (set(named) <= set(types) or not types):
            return named
    if not in_range:
        raise ValueError("an atom's number is not in SFAC")
    return [types[index - 1] for index in numbers]


def sites_of(lines: Sequence[Instruction]) -> Sites | None:
    """Raises ValueError unless every atom can be read."""
    types: list[str] = []
    free_variables: list[float] = []
    labels, numbers, rows = [], [], []
    in_fragment, part_occupancy = False, []
    for command, (label, *rest) in lines:
        if command == "SFAC":
            types += [species_of(word.lstrip("$")) for word in rest if number(word) is None]
        elif command == "FVAR":
            free_variables += values_of(rest)
        elif command == "PART":
            part_occupancy = rest[1:2]
        elif command in ("FRAG", "FEND"):
            in_fragment = command == "FRAG"
        elif command in ("MOVE", "+"):
            raise ValueError("atoms are moved, or stand in another file")
        elif command in COMMANDS or command == "!" or in_fragment or PEAK.fullmatch(command):
            continue
        elif len(rest := words_of(" ".join(rest))) >= 4 and rest[0].isdecimal():
            labels.append(label)
            numbers.append(int(rest[0]))
            rows.append(values_of(rest[1:4] + (part_occupancy or rest[4:5] or ["1"])))
        elif leading_numbers(rest[:1]):
            raise ValueError("a broken atom")
    if not rows:
        return None
    table = np.array(rows)
    if not (abs(table) < 1e4).all():
        raise ValueError("a broken atom")
    for place in map(tuple, np.argwhere(abs(table) >= 5).tolist()):
        table[place] = decoded(float(table[place]), free_variables)
    if np.isnan(table).any():
        raise ValueError("a free variable is missing")
    return Sites(elements_of(labels, numbers, types), table[:, :3], table[:, 3], shelx_occupancies=True)
