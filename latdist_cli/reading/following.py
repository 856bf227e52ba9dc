"""From the rows of our own tables to the structures that they stand for."""

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import basis_of
from latdist_cli.geometry.sublattices import lies_within
from latdist_cli.reading.lattice_table import locators_in
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.sources.locators import STANDARD_INPUT, locator_of, parse_locator
from latdist_cli.reading.sources.source import Problem

MOST_TABLES = 8  # in a chain; a table may also name itself
MOST_REPEATS = 12  # of a plane's cell along an edge of the written one

Place = tuple[str, tuple[str, ...]]


def place_of(locator: str) -> Place:
    path, inner = parse_locator(locator)
    return os.path.realpath(path), inner


def reachable(locator: str, table: str) -> str:
    """A relative path is from where the table was made: here, or else perhaps at the table or its output folder."""
    folder = os.path.dirname(table)
    for start in ("", folder, os.path.join(folder, os.pardir)):
        path, inner = parse_locator(os.path.join(start, locator))
        if os.path.exists(path):
            return locator_of(os.path.normpath(path), inner) if start else locator
    return locator


def locators_outliving(table: Path, entries: Sequence[Entry]) -> list[str]:
    """For a table that replaces this one: where a locator leads through it, that which its row holds."""
    is_table = functools.cache(lambda path: os.path.realpath(path) == os.path.realpath(table))
    rows = functools.cache(lambda: locators_in(table) if table.is_file() else {})

    def outliving(row: Entry) -> str:
        if is_table(row.source):
            return row.stands_for
        path, inner = parse_locator(row.stands_for)
        return rows().get(inner[0], row.locator) if inner and is_table(path) else row.locator

    return [outliving(entry) if entry.stands_for else entry.locator for entry in entries]


def edges_of(lattice: Lattice) -> Floats:
    return np.array(basis_of(lattice.parameters))


def could_be_one(first: Lattice, second: Lattice) -> bool:
    """One structure's, read with another --lattice, --symprec or --plane."""
    if first.dimension != second.dimension:
        plane, space = sorted((first, second), key=lambda lattice: lattice.dimension)
        return any(lies_within(n * edges_of(plane), edges_of(space)) for n in range(1, MOST_REPEATS + 1))
    if all(math.isclose(x, y, rel_tol=1e-5) for x, y in zip(first.parameters, second.parameters, strict=True)):
        return True
    fine, coarse = sorted((first, second), key=lambda lattice: lattice.volume)
    is_multiple = math.isclose(coarse.volume, round(coarse.volume / fine.volume) * fine.volume, rel_tol=1e-5)
    return is_multiple and lies_within(edges_of(coarse), edges_of(fine))


def why_missing(locator: str, causes: dict[tuple[str, str], str]) -> str:
    path, inner = place_of(locator)
    places = [*(inner[:1]), *(f"data_{name}" for name in inner[:1]), "", "*"]
    return next((causes[path, where] for where in places if (path, where) in causes), "it cannot be read")


def followed(entries: Sequence[Entry], read: Callable[[list[str]], Reading], depth: int = 0) -> list[Entry | Problem]:
    """Each row keeps its ID, lattice and properties, and gains the atoms and the locator at the end of its chain."""
    wanted = {k: reachable(entry.stands_for, entry.source) for k, entry in enumerate(entries) if entry.stands_for}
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
        if isinstance(target, Entry) and could_be_one(row.lattice, target.lattice):
            end = target.stands_for or target.locator
            found[k] = dataclasses.replace(row, stands_for=end, crystal=target.crystal, digest=target.digest)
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
