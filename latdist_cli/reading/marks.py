"""What the lines of representatives.txt led to when it was written, so that a change since then is noticed.

The record lies beside the list, in JSON Lines: a fingerprint of all the run's lattices, then a mark for each cluster,
and last an object with those structures' IDs and the run's settings, which with the marks is all that `plot` needs.
"""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from latdist_cli.geometry.lattice import Lattice
from latdist_cli.reading.following import could_be_one, place_of, reachable
from latdist_cli.reading.model import Entry, Input, Reading
from latdist_cli.reading.sources.source import Problem
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import InputError

REPRESENTATIVES, MARKS = "representatives.txt", ".latdist.marks"
CHANGED = f"has changed since {REPRESENTATIVES} was written; write that again, or read a copy of it under another name"


class Mark(NamedTuple):
    digest: int
    parameters: Sequence[float]
    properties: dict[str, float]

    def fits(self, entry: Entry) -> bool:
        """A table's row has only its lattice to show, unless it was followed."""
        if self.digest and entry.digest:
            return self.digest == entry.digest
        return could_be_one(Lattice(tuple(self.parameters)), entry.lattice)


class Marked(str):
    """A locator that takes its mark along to whichever command reads it."""

    mark: Mark


def marks_text(lattices: str, entries: Sequence[Entry], settings: dict[str, Any]) -> Iterator[str]:
    yield f'"{lattices}"\n'
    yield from (json.dumps([x.locator, x.digest, x.lattice.parameters, x.properties]) + "\n" for x in entries)
    yield json.dumps(settings | {"ids": [x.id for x in entries]}) + "\n"


def recorded_run(folder: Path) -> tuple[list[Entry], dict[str, Any]]:
    """What `marks_text` was given; nothing if the record is missing or damaged."""
    with (
        failures_named(folder / MARKS, "read"),
        contextlib.suppress(FileNotFoundError, ValueError, TypeError, KeyError),
    ):
        _, *marks, settings = json.loads(b"[%b]" % b",".join((folder / MARKS).read_bytes().splitlines()))
        rows = zip(settings["ids"], marks, strict=True)
        return [Entry(name, "", at, Lattice(cell), 1, own, digest=x) for name, (at, x, cell, own) in rows], settings
    return [], {}


def with_marks(locators: list[str], list_path: str) -> list[str]:
    folder, name = os.path.split(os.path.realpath(list_path))
    if name != REPRESENTATIVES:
        return locators
    path, marked = Path(folder, MARKS), {}
    with failures_named(path, "read"), contextlib.suppress(FileNotFoundError):
        try:
            for text, *fields in (json.loads(x) for x in path.read_bytes().splitlines()[1:] if x[:1] != b"{"):
                marked[text] = Marked(reachable(text, list_path))
                marked[text].mark = Mark(*fields)
        except (ValueError, TypeError):
            raise InputError(f"{path}: is damaged; delete it to read the list unchecked") from None
    return [marked.get(locator, locator) for locator in locators]


def marks_of(entries: Sequence[Entry], inputs: Sequence[Input]) -> list[Mark | None]:
    """A file's only structure has no name in its locator, so the locator changes if the file gains or loses others."""
    marks = {place_of(each): each.mark for each in inputs if isinstance(each, Marked)}
    if not marks:
        return [None] * len(entries)
    within = {(path, inner[:-1]): mark for (path, inner), mark in marks.items()}
    places = (place_of(entry.locator) for entry in entries)
    return [marks.get((at, inner)) or marks.get((at, inner[:-1])) or within.get((at, inner)) for at, inner in places]


def without_changed(reading: Reading, inputs: Sequence[Input]) -> Reading:
    if not any(isinstance(each, Marked) for each in inputs):
        return reading
    entries, problems = [], list(reading.problems)
    for entry, mark in zip(reading.entries, marks_of(reading.entries, inputs), strict=True):
        if mark is None or mark.fits(entry):
            entries.append(entry)
        else:
            problems.append(Problem(entry.source, entry.id * (entry.locator != entry.source), CHANGED))
    return Reading(entries, problems, reading.warnings)
