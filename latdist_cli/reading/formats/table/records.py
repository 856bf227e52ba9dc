"""Tables that are not delimited text: pandas' layouts of JSON, SQLite's tables, and Parquet."""

import contextlib
import dataclasses
import io
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.reading.formats.table.cell_fields import has_packed_cells, structure_columns
from latdist_cli.reading.formats.table.reader import blocks_of_sheet, is_cell_header, settled_layout
from latdist_cli.reading.formats.table.sheet import Line, Sheet
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import decode, printable, quoted, some

NO_CELLS = "no columns with a cell's parameters, and none with CIFs or other structures"
NEEDS_PYARROW = "Parquet needs pyarrow: pip install 'latdist[parquet]', or save the table as CSV"
ROWS_AT_ONCE = 256


def field_of(value: Any) -> str:
    if isinstance(value, bytes):
        with contextlib.suppress(InputError):
            return decode(value).strip()
    if value is None or isinstance(value, bytes):
        return ""
    text = json.dumps(value, default=str) if isinstance(value, dict | list) else str(value).strip()
    return text.replace("\r\n", "\n").encode(errors="backslashreplace").decode()


def sheet_of(header: Iterable[Any], rows: Callable[[], Iterable[Iterable[Any]]], what: str) -> Sheet:
    def lines() -> Iterator[Line]:
        unread = None
        for count in itertools.count(1, ROWS_AT_ONCE):
            with parsing(what):
                unread = unread or iter(rows())
                batch = [list(map(field_of, row)) for row in itertools.islice(unread, ROWS_AT_ONCE)]
            if not batch:
                return
            yield from enumerate(batch, count)

    sheet = Sheet(list(map(field_of, header)), lines)
    if not sheet.sample:
        next(lines(), None)  # damage must not pass for a table without cells
    return sheet


def records_in(document: Any) -> Sequence[Any]:
    """The rows of each of pandas' layouts, or the document itself. The index goes under an empty heading, as in CSV."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else []
    if isinstance(data := document.get("data"), list):
        if "columns" not in document:
            return data
        labels = document.get("index") or range(len(data))
        return [{"": k} | dict(zip(document["columns"], row, strict=True)) for k, row in zip(labels, data, strict=True)]
    parts = list(document.values())
    if parts and all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts) and len(parts) > 2:
        return [dict(zip(document, row, strict=True)) for row in zip(*parts, strict=True)]
    if not parts or not all(isinstance(part, dict) for part in parts):
        return [document]
    if any(holds_cells(sheet_of(part, [part.values()].copy, "JSON")) for part in parts[:1] if not is_column(part)):
        return [{"": label} | row for label, row in document.items()]
    return [{"": label} | {name: column.get(label) for name, column in document.items()} for label in parts[0]]


def is_column(part: Mapping[str, Any]) -> bool:
    """Of structures, and so not a row, which would hold other things too."""
    sheet = sheet_of(part, [part.values()].copy, "JSON")
    return len(structure_columns(sheet)) == sum(map(bool, sheet.sample[0]))


def sheet_of_json(documents: Callable[[], Iterable[Any]]) -> Sheet:
    def records() -> Iterator[dict[str, Any]]:
        return (record for document in documents() for record in records_in(document) if isinstance(record, dict))

    try:
        header = list(dict.fromkeys(key for record in records() for key in record))
    except (ValueError, TypeError):  # it only looks like pandas'
        return sheet_of([], list, "JSON")
    return sheet_of(header, lambda: (map(record.get, header) for record in records()), "JSON")


def holds_cells(sheet: Sheet) -> bool:
    return is_cell_header(sheet.header) or bool(structure_columns(sheet)) or has_packed_cells(sheet)


def blocks_of_tables(sheets: Mapping[str, Sheet], otherwise: NoStructures) -> Iterator[Block]:
    """Of the first that holds cells."""
    if not (names := [name for name, sheet in sheets.items() if holds_cells(sheet)]):
        raise otherwise
    sheet = sheets[names[0]]
    layout = settled_layout(sheet, is_cell_header(sheet.header))
    if len(names) > 1:
        warning = f"the table {quoted(names[0])} was read, and not {some(list(map(quoted, names[1:])), 5)}"
        layout = dataclasses.replace(layout, warnings=(*layout.warnings, printable(warning)))
    return blocks_of_sheet(sheet, layout)


def stream_parquet(contents: Contents) -> Iterator[Block]:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(NEEDS_PYARROW) from None
    with open(contents.source.path, "rb") if contents.is_as_on_disk() else io.BytesIO(contents.whole()) as stream:
        with parsing("as Parquet"):
            file = ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
            names = sorted(file.schema_arrow.names, key=lambda name: name != "__index_level_0__")

        def rows() -> Iterator[tuple[Any, ...]]:
            for batch in file.iter_batches(ROWS_AT_ONCE, use_threads=False):
                yield from zip(*(batch.column(name).to_pylist() for name in names), strict=True)

        sheet = sheet_of([name.replace("__index_level_0__", "") for name in names], rows, "as Parquet")
        yield from blocks_of_tables({"": sheet}, NoStructures(f"a Parquet file with {NO_CELLS}"))
