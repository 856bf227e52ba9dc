"""SQLite databases: ASE's, or any with a table of cells, such as mol-CSPy's."""

import contextlib
import functools
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.reading.formats.objects.ase_stores import ROW_QUERY, block_of_row
from latdist_cli.reading.formats.table.records import NO_CELLS, blocks_of_tables, sheet_of
from latdist_cli.reading.formats.table.sheet import Sheet
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.reading.sources.siblings import sibling_of
from latdist_cli.reading.sources.source import Source
from latdist_cli.support.errors import InputError

WHAT = "as an SQLite database"
ATTEMPTS = 3


def copy_with_log(contents: Contents, copy: Path) -> bool:
    """New rows may still be in the write-ahead log. False if a running job changed the database meanwhile."""
    source = contents.source
    path = os.path.realpath(source.path)
    is_file = source.data is None
    before = os.stat(path).st_mtime_ns if is_file else 0
    with copy.open("wb") as stream:
        stream.writelines(contents.unpacked())
    for ending in ("-wal", "-journal"):
        with open(f"{copy}{ending}", "wb") as stream, contextlib.suppress(FileNotFoundError):
            if is_file:
                stream.writelines(Contents(Source(path + ending)).chunks())
            elif source.member and ending == "-wal" and contents.start[18:19] == b"\2":
                stream.write(sibling_of(source.path, source.member, os.path.basename(source.member) + ending) or b"")
    return not is_file or os.stat(path).st_mtime_ns == before


def opened(contents: Contents) -> sqlite3.Connection:
    """A copy, as SQLite may write beside a database that it opens. The copy has no name once it is open."""
    with tempfile.TemporaryDirectory(prefix="latdist-") as folder:
        copy = Path(folder, "copy.db")
        try:
            if not any(copy_with_log(contents, copy) for _ in range(ATTEMPTS)):
                raise InputError("the database is being written; try again, or read a backup of it")
        except OSError as error:
            raise InputError(f"cannot be copied to {os.path.dirname(folder)} ({error}); TMPDIR chooses") from None
        with parsing(WHAT):
            with contextlib.closing(sqlite3.connect(copy)) as connection:
                connection.execute("PRAGMA journal_mode = DELETE")  # which moves the log's rows in
            with copy.open("rb") as stream:
                header = stream.read(100)
            page, pages = int.from_bytes(header[16:18]), int.from_bytes(header[28:32])
            if copy.stat().st_size < max(100, (65536 if page == 1 else page) * pages):
                raise InputError("the database is cut short")
            return sqlite3.connect(copy)


def sheet_named(connection: sqlite3.Connection, name: str) -> Sheet:
    rows = functools.partial(connection.execute, 'SELECT * FROM "{}"'.format(name.replace('"', '""')))
    with parsing(WHAT):
        return sheet_of([column[0] for column in rows().description], rows, WHAT)


def rows_of_ase(connection: sqlite3.Connection) -> Iterator[Block]:
    with parsing(WHAT):
        rows = connection.execute(ROW_QUERY)
        if not (batch := rows.fetchmany(1)):
            raise NoStructures("the database is empty")
    while batch:
        yield from (block_of_row(*row) for row in batch)
        with parsing(WHAT):
            batch = rows.fetchmany(100)


def stream_database(contents: Contents) -> Iterator[Block]:
    with contextlib.closing(opened(contents)) as connection:
        with parsing(WHAT):
            query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 ORDER BY name != 'crystal'"
            tables = [name for (name,) in connection.execute(query)]
        if set(tables) >= {"systems", "species", "keys"}:
            yield from rows_of_ase(connection)
        else:
            otherwise = NoStructures(f"an SQLite database, but not ASE's, with {NO_CELLS}")
            yield from blocks_of_tables({name: sheet_named(connection, name) for name in tables}, otherwise)
