"""Which of the members of an archive are input."""

from collections import Counter
from collections.abc import Iterator
from typing import IO

from latdist_cli.reading.sources.choice import Choice
from latdist_cli.reading.sources.folders import NOTHING_THERE, OUR_TABLES, is_hidden
from latdist_cli.reading.sources.locators import LATER_COPY, SEPARATOR
from latdist_cli.reading.sources.names import stem_of
from latdist_cli.reading.sources.source import Note, Problem, Request, Source, blocks_asked, failure
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME, Opener, archive_members, read_member
from latdist_cli.support.errors import cause_of
from latdist_cli.support.ownership import OUR_MARKERS
from latdist_cli.support.record import RECORD, our_record

INNER_ARCHIVE = "an archive within an archive was passed over"
REPEATED_MEMBER = "the archive holds this name more than once; each was read, the later ones as #2, #3 and so on"


def normal_member(name: str) -> str:
    return "/".join(part for part in name.split("/") if part not in ("", "."))


def distinct_members(stream: IO[bytes]) -> Iterator[tuple[str, Opener]]:
    """`tar -u` adds a file's new version under the old one's name, and a locator must tell them apart."""
    uses: Counter[str] = Counter()
    for raw_name, opener in archive_members(stream):
        uses[name := normal_member(raw_name) + "/" * raw_name.endswith("/")] += 1
        yield name if uses[name] == 1 else f"#{uses[name]}//{name}", opener


def member_source(
    request: Request, name: str, opener: Opener, blocks: frozenset[str] | None = None
) -> Source | Problem | Note:
    try:
        data = read_member(opener)
    except Exception as error:  # each archive library has its own
        return failure(request.path, name, cause_of(error), () in request.selections)
    return Source(request.path, name, blocks, () in request.selections, len(data), data)


def members_named(request: Request) -> dict[str, set[tuple[str, ...]]]:
    wanted: dict[str, set[tuple[str, ...]]] = {}
    for member, *block in request.selections - {()}:
        wanted.setdefault(member if LATER_COPY.match(member) else normal_member(member), set()).add(tuple(block))
    return wanted


def chosen_members(request: Request, stream: IO[bytes]) -> Iterator[Source | Problem | Note]:
    wanted = members_named(request)
    alike: dict[str, str] = {}
    for name, opener in distinct_members(stream):
        if (short_id := stem_of(name.rpartition("/")[2])) in wanted:
            alike.setdefault(short_id, f"; did you mean {name}?")
        if name in wanted:
            yield member_source(request, name, opener, blocks_asked(wanted.pop(name)))
        if not wanted:
            break
    yield from (Problem(request.path, name, f"no such file in the archive{alike.get(name, '')}") for name in wanted)


def is_our_record(found: Source | Problem | Note) -> bool:
    return isinstance(found, Source) and bool(our_record(found.data or b""))


def all_members(request: Request, stream: IO[bytes], choice: Choice) -> Iterator[Source | Problem | Note]:
    """The rules for folders. A table named like ours waits for a second pass, as its folder's mark may come later."""
    our_folders: set[str] = set()
    waiting, found, named = set(), False, members_named(request)
    choice.searched = True
    for name, opener in distinct_members(stream):
        *folders, last = parts = LATER_COPY.sub("", name).split("/")
        our_folders.update("/".join(parts[:depth]) for depth, part in enumerate(parts) if part in OUR_MARKERS)
        if not last or any(map(is_hidden, parts)):
            continue
        if ARCHIVE_NAME.search(name):
            yield Note(INNER_ARCHIVE, request.path + SEPARATOR + name)
        elif last in OUR_TABLES:
            waiting.add(name)
        elif last == RECORD and is_our_record(member_source(request, name, opener)):
            our_folders.add("/".join(folders))
        elif name in named and not choice.takes(name):
            found = True
            yield member_source(request, name, opener, blocks_asked(named[name]))
        elif choice.takes(name):
            found = True
            if LATER_COPY.match(name):
                yield Note(REPEATED_MEMBER, request.path + SEPARATOR + LATER_COPY.sub("", name))
            yield member_source(request, name, opener)
        else:
            choice.pass_over(request.path + SEPARATOR + name, name, opener)
    waiting = {name for name in waiting if LATER_COPY.sub("", name).rpartition("/")[0] not in our_folders}
    if waiting:
        for name, opener in distinct_members(stream):
            if name in waiting:
                yield member_source(request, name, opener)
    elif not found and not request.met_in_passing:
        yield Problem(request.path, "", NOTHING_THERE)
