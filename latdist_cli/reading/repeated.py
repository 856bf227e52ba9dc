"""Structures that the inputs seem to give twice: listed beside their files, copied, or in two versions."""

import itertools
import os
from collections.abc import Container, Iterator, Sequence

from latdist_cli.reading.model import Entry
from latdist_cli.reading.results import PlainRows, Result
from latdist_cli.reading.sources.locators import SEPARATOR, STANDARD_INPUT
from latdist_cli.reading.sources.source import Note

SAME_TWICE = "a structure has the name and the lattice of another, and may be a copy; both were read"
LISTED_AGAIN = "a row of a table found beside structures has the ID of one of them, and was passed over"
TWO_VERSIONS = (
    "a table's row has this structure's name or locator but another lattice, and may be an older version; "
    "both were read"
)


def without_listings(results: list[Result | PlainRows], notes: list[Note]) -> list[Result | PlainRows]:
    """A table that lies among structure files often just lists them."""
    origins = [result.origin if isinstance(result, Result) else result.file for result in results]
    if not any(origin.block_is_id and origin.met_in_passing for origin in origins):
        return results
    files = {
        name for x, origin in zip(results, origins, strict=True) if not origin.block_is_id for name in x.short_ids()
    }
    kept: list[Result | PlainRows] = []
    for result, origin in zip(results, origins, strict=True):
        if not (origin.block_is_id and origin.met_in_passing) or files.isdisjoint(result.short_ids()):
            kept.append(result)
            continue
        for row in [result] if isinstance(result, Result) else result.one_by_one():
            if row.origin.short_id in files:
                notes.append(Note(LISTED_AGAIN, row.origin.locator))
            else:
                kept.append(row)
    return kept


def rough_cell(entry: Entry) -> tuple[float, ...]:
    return tuple(round(value, 2) for value in entry.lattice.parameters)


def copies(entries: Sequence[Entry], namesakes: Sequence[Sequence[int]]) -> Iterator[Note]:
    for group in namesakes:
        seen = set()
        for entry in (entries[index] for index in group):
            if (cell := rough_cell(entry)) in seen:
                yield Note(SAME_TWICE, entry.locator)
            seen.add(cell)


def same_places(entries: Sequence[Entry]) -> Iterator[tuple[Entry, Entry]]:
    """Rows of our own tables, each with a structure that was read from where it stands for, or another such row."""
    tables = {entry.source for entry in entries if entry.stands_for}
    if not tables or len({entry.source for entry in entries}) == 1:
        return
    here = os.getcwd()

    def place_of(locator: str) -> str:
        path, separator, inner = locator.partition(SEPARATOR)
        return "" if path == STANDARD_INPUT else os.path.normpath(os.path.join(here, path)) + separator + inner

    rows: dict[str, Entry] = {}
    for entry in itertools.chain((x for x in entries if x.stands_for), (x for x in entries if not x.stands_for)):
        place = place_of(entry.stands_for or entry.locator)
        if place in rows:
            yield rows[place], entry
        elif place and entry.stands_for:
            rows[place] = entry


def other_versions(
    entries: Sequence[Entry], namesakes: Sequence[Sequence[int]], rows: Container[int]
) -> Iterator[Note]:
    """`rows` holds the namesakes that have their IDs from tables. Other people's tables may well share IDs."""
    pairs = list(same_places(entries))
    for group in namesakes:
        listed = next((index for index in group if index in rows), None)
        if listed is not None:
            row = entries[listed]
            later = (k for k in group if k not in rows or (row.stands_for and entries[k].stands_for))
            pairs += ((row, entries[k]) for k in later)
    changed = (entry.locator for row, entry in pairs if rough_cell(row) != rough_cell(entry))
    return (Note(TWO_VERSIONS, locator) for locator in dict.fromkeys(changed))
