"""The atoms of a SHELX file."""

import math
from collections.abc import Sequence

import numpy as np

from latdist_cli.crystal.structure import Sites
from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.elements import element_of, elements_of_labels, species_of
from latdist_cli.reading.formats.shelx.lines import COMMANDS, PLAIN_ATOMS, Instruction
from latdist_cli.reading.formats.vectors import leading_numbers, words_of
from latdist_cli.support.text import number


def decoded(values: Floats, free_variables: Sequence[float]) -> Floats:
    """SHELX adds 10 to fix a parameter, and 10 m to tie it to the m-th free variable."""
    index = ((abs(values) + 5) // 10).astype(int)
    rest = values - np.copysign(10 * index, values)
    variables = np.take([math.nan, *free_variables, math.nan], index, mode="clip")
    return np.asarray(np.where(index < 2, rest, rest * (variables - (values < 0))))


def values_of(words: Sequence[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:
        return [math.nan if value is None else value for value in map(number, words)]


def elements_of(labels: Sequence[str], numbers: list[int], types: Sequence[str], warnings: list[str]) -> list[str]:
    """By the numbers in SFAC; by the labels where there is no SFAC, or the numbers only count the atoms."""
    in_range = min(numbers) >= 1 and max(numbers) <= len(types)
    if not types:
        return elements_of_labels(labels, frozenset(), warnings)
    if numbers == list(range(1, len(numbers) + 1)):
        named = [element_of(label, True, frozenset(types)) for label in labels]
        if in_range and named == list(labels) and set(named) == set(types):
            return named
        if not in_range and set(named) <= set(types):
            return named
    if not in_range:
        raise ValueError("an atom's number is not in SFAC")
    return [types[index - 1] for index in numbers]


def sites_of(lines: Sequence[Instruction], warnings: list[str]) -> Sites | None:
    """Raises ValueError unless every atom can be read."""
    types: list[str] = []
    free_variables: list[float] = []
    labels, numbers, parameters = [], [], []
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
        elif command in COMMANDS or command == "!" or in_fragment or (command[:1] == "Q" and command[1:].isdecimal()):
            continue  # Q1 and so on are peaks of the difference map
        elif command == PLAIN_ATOMS:
            for words in map(str.split, (label, *rest)):
                labels.append(words[0])
                numbers.append(int(words[1]))
                parameters += words[2:5] + (part_occupancy or words[5:6] or ["1"])
        elif len(rest := words_of(" ".join(rest))) >= 4 and rest[0].isdecimal():
            labels.append(label)
            numbers.append(int(rest[0]))
            parameters += rest[1:4] + (part_occupancy or rest[4:5] or ["1"])
        elif "".join(rest[:1]).isdecimal() or len(leading_numbers(rest)) >= 3:
            raise ValueError("a broken atom")
    if not labels:
        return None
    table = np.array(values_of(parameters)).reshape(-1, 4)
    if not (largest := abs(table).max()) < 1e4:
        raise ValueError("a broken atom")
    if largest >= 5 and np.isnan(table := decoded(table, free_variables)).any():
        raise ValueError("a free variable is missing")
    return Sites(elements_of(labels, numbers, types, warnings), table[:, :3], table[:, 3], shelx_occupancies=True)
