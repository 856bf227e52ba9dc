"""Which of the members of an archive are input."""

from collections.abc import Callable, Iterator
from typing import IO

from latdist_cli.reading.sources.folders import NOTHING_THERE, OUR_TABLES, is_hidden
from latdist_cli.reading.sources.locators import SEPARATOR
from latdist_cli.reading.sources.names import format_of_name, stem_of
from latdist_cli.reading.sources.source import Note, Problem, Request, Source, blocks_asked
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME, archive_members
from latdist_cli.support.errors import cause_of
from latdist_cli.support.ownership import OUR_MARKERS
from latdist_cli.support.record import RECORD, our_record

INNER_ARCHIVE = "an archive within an archive was passed over"


def normal_member(name: str) -> str:
    return "/".join(part for part in name.split("/") if part not in ("", "."))


def member_source(
    request: Request, name: str, read: Callable[[], bytes], blocks: frozenset[str] | None = None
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
    alike: dict[str, str] = {}
    for raw_name, read in archive_members(stream):
        name = normal_member(raw_name)
        if (short_id := stem_of(name.rpartition("/")[2])) in wanted:
            alike.setdefault(short_id, f"; did you mean {name}?")
        if name in wanted:
            yield member_source(request, name, read, blocks_asked(wanted.pop(name)))
        if not wanted:
            break
    yield from (Problem(request.path, name, f"no such file in the archive{alike.get(name, '')}") for name in wanted)


def all_members(request: Request, stream: IO[bytes]) -> Iterator[Source | Problem | Note]:
    """The rules for folders. A table named like ours waits for a second pass, as its folder's mark may come later."""
    our_folders: set[str] = set()
    waiting, found = set(), False
    for raw_name, read in archive_members(stream):
        name = normal_member(raw_name)
        *folders, last = parts = name.split("/")
        our_folders.update("/".join(parts[:depth]) for depth, part in enumerate(parts) if part in OUR_MARKERS)
        if raw_name.endswith("/") or any(map(is_hidden, parts)):
            continue
        if ARCHIVE_NAME.search(name):
            yield Note(INNER_ARCHIVE, request.path + SEPARATOR + name)
        elif last in OUR_TABLES:
            waiting.add(name)
        elif format_of_name(name):
            found = True
            yield member_source(request, name, read)
        elif last == RECORD:
            record = member_source(request, name, read)
            if isinstance(record, Source) and our_record(record.data or b""):
                our_folders.add("/".join(folders))
    waiting = {name for name in waiting if name.rpartition("/")[0] not in our_folders}
    if waiting:
        for raw_name, read in archive_members(stream):
            if (name := normal_member(raw_name)) in waiting:
                yield member_source(request, name, read)
    elif not found and not request.met_in_passing:
        yield Problem(request.path, "", NOTHING_THERE)
