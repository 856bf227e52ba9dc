"""Numeric columns from a second table, joined to the entries by ID."""

import dataclasses
import os
from collections.abc import Container, Sequence
from typing import NamedTuple

from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.sheet import Sheet, as_text, open_sheet
from latdist_cli.reading.model import ENERGY_JOINED, Entry
from latdist_cli.reading.naming import Origin
from latdist_cli.reading.sources.locators import STANDARD_INPUT, parse_locator
from latdist_cli.reading.sources.names import stem_of
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME, read_file
from latdist_cli.support.errors import InputError, cause_of
from latdist_cli.support.text import decode, printable, quoted, some


class Joined(NamedTuple):
    entries: list[Entry]
    matched: int
    warnings: list[str]


def names_id_column(fields: Sequence[str]) -> bool:
    return sum(map(bool, fields)) > 1 and columns.column_named(fields, columns.ID_HEADINGS) is not None


def names_known_property(fields: Sequence[str]) -> bool:
    return any(columns.column_matching(fields[1:], pattern) is not None for pattern in columns.RECOGNISED.values())


def rows_by_name(
    sheet: Sheet, id_column: int, numeric: dict[str, int], warnings: list[str]
) -> dict[str, dict[str, float]]:
    rows: dict[str, dict[str, float]] = {}
    for line, fields in sheet.rows():
        if any(fields[len(sheet.header) :]) and not fields[0].startswith("#"):
            raise InputError(f"line {line}: {len(fields)} fields under {len(sheet.header)} headings")
        if id_column < len(fields) and fields[id_column]:
            name = printable(as_text(fields[id_column]))
            values = columns.properties_in(fields, numeric, sheet.decimal_mark, warnings)
            if rows.setdefault(name, values) != values:
                raise InputError(f"line {line}: {quoted(name)} is listed twice with different values")
    if not any(rows.values()):
        raise InputError("no numeric column to join")
    return rows


def folders_of(entry: Entry) -> list[str] | None:
    """Those that the structure's file lies in; None for a row of a table, whose file is unknown."""
    path, inner = parse_locator(entry.locator)
    if not path or path == STANDARD_INPUT or (inner and printable(inner[-1]) == entry.id):
        return None
    member = inner[0] if inner and ARCHIVE_NAME.search(path) else ""
    return list(map(printable, Origin(path, member).path_parts()[:-1]))


def parts_of(name: str) -> list[str]:
    return [part for part in stem_of(name).replace("\\", "/").split("/") if part not in ("", ".", "..")]


def rows_about(entry: Entry, paths: Sequence[str], warnings: list[str]) -> list[str]:
    """Of the paths that end in the entry's ID, those that lead to its file and not to a namesake's."""
    folders = folders_of(entry) if paths else []
    if folders is None:
        if any(len(parts_of(path)) > len(parts_of(entry.id)) for path in paths):
            warnings.append("rows were matched by file name alone, as the structures' folders are not known")
        return list(paths)
    named = {path: parts_of(path)[:-1] for path in paths}
    return [path for path, above in named.items() if not above or folders[-len(above) :] == above]


def rows_by_block(entries: Sequence[Entry], rows: Container[str], warnings: list[str]) -> dict[str, str]:
    """For an ID such as FILE:NAME, the row NAME, if nothing else could be meant."""
    counts_from_zero = "0" in rows and not any(entry.id.endswith(":0") for entry in entries)  # frames count from 1
    claims: dict[str, list[str]] = {}
    for entry in entries:
        parts = entry.id.split(":")
        for name in (":".join(parts[first:]) for first in range(len(parts))):
            if name in rows and not (name.isdigit() and counts_from_zero):
                claims.setdefault(name, []).append(entry.id)
    for name, ids in claims.items():
        if len(ids) > 1:
            warnings.append(f"a row such as {quoted(name)} fits several structures ({some(ids, 2)}), and was not used")
            break
    return {ids[0]: name for name, ids in sorted(claims.items(), key=lambda claim: len(claim[0])) if len(ids) == 1}


def with_values(entry: Entry, values: dict[str, float], energy_name: str) -> Entry:
    if "energy" not in values:
        return dataclasses.replace(entry, properties=entry.properties | values)
    own = {name: value for name, value in entry.properties.items() if name != ENERGY_JOINED}
    if "energy_per_atom" in own and "energy_per_atom" not in values:
        own[ENERGY_JOINED] = 1.0
    return dataclasses.replace(entry, properties=own | values, energy_name=energy_name)


def join(entries: Sequence[Entry], text: str) -> Joined:
    sheet = open_sheet(text, names_id_column) or open_sheet(text, names_known_property)
    if sheet is None:
        raise InputError("no header with an ID column and at least one other")
    warnings: list[str] = []
    id_column = columns.column_named(sheet.header, columns.ID_HEADINGS) or 0
    numeric = columns.property_columns(sheet, id_column)
    rows, energy_name = rows_by_name(sheet, id_column, numeric, warnings), columns.energy_name(sheet.header, numeric)
    file_names: dict[str, list[str]] = {}
    for name in rows:
        parts = parts_of(name)
        for first in range(len(parts)):
            file_names.setdefault("/".join(parts[first:]), []).append(name)
    found = [[x.id] if x.id in rows else rows_about(x, file_names.get(x.id, []), warnings) for x in entries]
    unused = rows.keys() - {name for names in found for name in names}
    by_block = rows_by_block(entries, unused, warnings) if unused and not all(found) else {}
    joined, matched = [], 0
    for entry, names in zip(entries, found, strict=True):
        if not names and entry.id in by_block:
            names = [by_block[entry.id]]
        if any(rows[name] != rows[names[0]] for name in names):
            raise InputError(f"{quoted(entry.id)} matches rows with different values: {some(names, 3)}")
        matched += bool(names)
        joined.append(with_values(entry, rows[names[0]], energy_name) if names else entry)
    if entries and not matched:
        cause = f"no ID matches: it lists {some(list(rows), 2)}, but the IDs look like {entries[0].id}"
        raise InputError("; ".join([cause, *dict.fromkeys(warnings)]))
    return Joined(joined, matched, list(dict.fromkeys(warnings)))


def match_properties(entries: Sequence[Entry], path: str | os.PathLike[str]) -> Joined:
    """The entries with the table's values added to or replacing their own, and how many had a row."""
    try:
        return join(entries, decode(read_file(os.fspath(path))))
    except (InputError, OSError) as error:
        raise InputError(f"{printable(os.fspath(path))}: {printable(cause_of(error))}") from None
