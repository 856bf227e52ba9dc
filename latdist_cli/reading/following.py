"""From the rows of our own tables to the structures that they stand for."""

import dataclasses
import math
import os
from collections.abc import Callable, Sequence

from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.sources.locators import STANDARD_INPUT, locator_of, parse_locator
from latdist_cli.reading.sources.source import Problem

MOST_TABLES = 8  # in a chain; a table may also name itself

Place = tuple[str, tuple[str, ...]]


def place_of(locator: str) -> Place:
    path, inner = parse_locator(locator)
    return os.path.realpath(path), inner


def reachable(row: Entry) -> str:
    """A relative path is from where the table was made: here, or else perhaps at the table or its output folder."""
    folder = os.path.dirname(row.source)
    for start in ("", folder, os.path.join(folder, os.pardir)):
        path, inner = parse_locator(os.path.join(start, row.stands_for))
        if os.path.exists(path):
            return locator_of(os.path.normpath(path) if start else path, inner)
    return row.stands_for


def could_be_one(row: Entry, target: Entry) -> bool:
    """The table may have been made with another --lattice, --symprec or --plane."""
    if 2 in (row.lattice.dimension, target.lattice.dimension):
        return True
    small, large = sorted((row.lattice.volume, target.lattice.volume))
    if (multiple := round(large / small)) > 1:
        return math.isclose(large, multiple * small, rel_tol=1e-5)
    return all(
        math.isclose(x, y, rel_tol=1e-5) for x, y in zip(row.lattice.parameters, target.lattice.parameters, strict=True)
    )


def why_missing(locator: str, causes: dict[tuple[str, str], str]) -> str:
    path, inner = place_of(locator)
    places = [*(inner[:1]), *(f"data_{name}" for name in inner[:1]), "", "*"]
    return next((causes[path, where] for where in places if (path, where) in causes), "it cannot be read")


def followed(entries: Sequence[Entry], read: Callable[[list[str]], Reading], depth: int = 0) -> list[Entry | Problem]:
    """Each row keeps its ID, lattice and properties, and gains the atoms and the locator at the end of its chain."""
    wanted = {k: reachable(entry) for k, entry in enumerate(entries) if entry.stands_for}
    locators = sorted({each for each in wanted.values() if parse_locator(each)[0] != STANDARD_INPUT})
    reading = read(locators) if locators and depth < MOST_TABLES else Reading([], [], [])
    ends = followed(reading.entries, read, depth + 1) if reading.entries else []
    targets = {place_of(entry.locator): end for entry, end in zip(reading.entries, ends, strict=True)}
    causes = {
        (os.path.realpath(problem.source), where): problem.cause
        for problem in reading.problems
        for where in (problem.where.partition(": ")[0], "*")
    }
    found: list[Entry | Problem] = list(entries)
    for k, locator in wanted.items():
        row, target = entries[k], targets.get(place_of(locator))
        if isinstance(target, Entry) and could_be_one(row, target):
            found[k] = dataclasses.replace(row, stands_for=target.stands_for or target.locator, crystal=target.crystal)
            continue
        if depth == MOST_TABLES:
            cause = "the table names itself, and not the structure's file"
        elif isinstance(target, Problem):
            cause = target.cause
        else:
            cause = "its lattice has changed since the table was made" if target else why_missing(locator, causes)
        is_passed_on = depth > 0 and place_of(locator) == place_of(row.locator)
        found[k] = Problem(row.source, row.id, cause if is_passed_on else f"stands for {row.stands_for}: {cause}")
    return found
