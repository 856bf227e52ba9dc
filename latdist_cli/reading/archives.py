"""Which of the members of an archive are input."""

from collections.abc import Callable, Iterator
from typing import IO

from latdist_cli.reading.folders import (
    NOTHING_THERE,
    OUR_MARKER,
    OUR_TABLES,
    TABLE_PASSED_OVER,
    is_cell_table,
    is_hidden,
    is_our_record,
)
from latdist_cli.reading.formats import format_of_name
from latdist_cli.reading.locators import SEPARATOR
from latdist_cli.reading.model import Problem
from latdist_cli.reading.source import Note, Request, Source, blocks_asked
from latdist_cli.reading.unpack import (
    ARCHIVE_NAME,
    archive_members,
    cause_of,
)

INNER_ARCHIVE = "an archive within an archive was passed over"


def normal_member(name: str) -> str:
    return "/".join(part for part in name.split("/") if part not in ("", "."))


def member_source(
    request: Request, name: str, read: Callable[[], bytes], blocks: frozenset[str] | None
) -> Source | Problem:
    try:
        data = read()
    except Exception as error:  # each archive library has its own
        return Problem(request.path, name, cause_of(error))
    return Source(request.path, name, blocks, () in request.selections, len(data), data)


def chosen_members(request: Request, stream: IO[bytes]) -> Iterator[Source | Problem]:
    wanted: dict[str, set[tuple[str, ...]]] = {}
    for member, *block in request.selections:
        wanted.setdefault(normal_member(member), set()).add(tuple(block))
    for raw_name, read in archive_members(stream):
        if (name := normal_member(raw_name)) in wanted:
            yield member_source(request, name, read, blocks_asked(wanted.pop(name)))
        if not wanted:
            break
    yield from (Problem(request.path, name, "no such file in the archive") for name in wanted)


def all_members(request: Request, stream: IO[bytes]) -> Iterator[Source | Problem | Note]:
    """The rules for folders, in one pass; a second reads the tables if there was nothing else."""
    tables: dict[str, bool] = {}
    our_folders, structures = set(), 0
    for raw_name, read in archive_members(stream):
        name = normal_member(raw_name)
        parts = name.split("/")
        if OUR_MARKER in parts:
            our_folders.add("/".join(parts[: parts.index(OUR_MARKER)]))
        if raw_name.endswith("/") or any(map(is_hidden, parts)):
            continue
        if ARCHIVE_NAME.search(name):
            yield Note(INNER_ARCHIVE, request.path + SEPARATOR + name)
        elif (kind := format_of_name(name)) or parts[-1] == "run.json":
            source = member_source(request, name, read, None)
            data = source.data if isinstance(source, Source) and source.data else b""
            if kind == "table":
                tables[name] = is_cell_table(data)
            elif kind:
                structures += 1
                yield source
            elif is_our_record(data):
                our_folders.add("/".join(parts[:-1]))
    for name in [name for name in tables if name.rpartition("/")[2] in OUR_TABLES]:
        if name.rpartition("/")[0] in our_folders:
            del tables[name]
    if structures:
        yield from (Note(TABLE_PASSED_OVER, request.path + SEPARATOR + name) for name in tables if tables[name])
    elif tables:
        for raw_name, read in archive_members(stream):
            if normal_member(raw_name) in tables:
                yield member_source(request, normal_member(raw_name), read, None)
    elif not request.met_in_passing:
        yield Problem(request.path, "", NOTHING_THERE)
