"""From the inputs as given to the files that they stand for, in folders and archives too."""

import io
import json
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from latdist_cli.errors import InputError
from latdist_cli.reading.formats import SPREADSHEET, format_of_name
from latdist_cli.reading.locators import SEPARATOR, STANDARD_INPUT, parse_locator
from latdist_cli.reading.model import Problem
from latdist_cli.reading.text import decode
from latdist_cli.reading.unpack import (
    ARCHIVE_NAME,
    archive_members,
    cause_of,
    decompressed,
    is_archive,
    read_file,
    read_limited,
)

OUR_MARKER = ".latdist"
OUR_TABLES = {"d_H.csv", "d_s.csv", "lattices.csv", "skipped.csv", "clusters.csv", "neighbors.csv"}
NOTHING_THERE = "no structure files in it (CIF, .res, .ins, POSCAR, extended XYZ, or a table of cells)"
TABLE_PASSED_OVER = "a table of cells beside structure files was passed over; give it as an input to read it"
INNER_ARCHIVE = "an archive within an archive was passed over"
GIVEN_TWICE = "a file was given more than once, and read once"


@dataclass(frozen=True, slots=True)
class Source:
    """A file to read. `blocks` is None for all of them; `data` is None if it is still on disk."""

    path: str
    member: str = ""
    blocks: frozenset[str] | None = None
    met_in_passing: bool = False
    size: int = 0
    data: bytes | None = None


class Note(NamedTuple):
    """A warning, and the file that it is about."""

    text: str
    place: str


@dataclass
class Request:
    """All that is asked of one file, so that it is opened once. An empty selection is the whole file."""

    path: str
    selections: set[tuple[str, ...]] = field(default_factory=set)
    met_in_passing: bool = True


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def is_our_record(data: bytes) -> bool:
    try:
        record = json.loads(data)
    except (ValueError, RecursionError):
        return False
    return isinstance(record, dict) and "latdist_version" in record


def is_our_folder(folder: str) -> bool:
    try:
        marked = os.path.isdir(os.path.join(folder, OUR_MARKER))
        return marked or is_our_record(read_file(os.path.join(folder, "run.json")))
    except (OSError, InputError):
        return False


def is_cell_table(data: bytes) -> bool:
    from latdist_cli.reading.table import holds_cells

    try:
        return holds_cells(decode(decompressed(data)[: 1 << 16]))
    except InputError:
        return False


def is_cell_table_file(path: str) -> bool:
    try:
        with open(path, "rb") as stream:
            return is_cell_table(stream.read(1 << 16 if path.lower().endswith("sv") else 1 << 26))
    except OSError:
        return False


def walk(top: str, remarks: list[Problem | Note]) -> Iterator[str]:
    """The files below a folder whose names we know. Links are followed, each folder once."""
    seen = set()

    def report(error: OSError) -> None:
        remarks.append(Problem(error.filename, "", cause_of(error)))

    for folder, folders, names in os.walk(top, onerror=report, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = [] if real in seen else sorted(name for name in folders if not is_hidden(name))
        if real not in seen:
            seen.add(real)
            ours = OUR_TABLES if not OUR_TABLES.isdisjoint(names) and is_our_folder(folder) else set()
            for name in sorted(names):
                if not is_hidden(name) and name not in ours and (format_of_name(name) or ARCHIVE_NAME.search(name)):
                    yield os.path.join(folder, name)


def files_in(folder: str, remarks: list[Problem | Note]) -> list[str]:
    """Tables count only where there is nothing else: beside structures, they tend to describe the same ones."""
    before = len(remarks)
    found = list(walk(folder, remarks))
    structures = [path for path in found if format_of_name(path) != "table"]
    if structures:
        tables = (path for path in found if format_of_name(path) == "table")
        remarks += [Note(TABLE_PASSED_OVER, path) for path in tables if is_cell_table_file(path)]
    elif not found and len(remarks) == before:
        lattices = os.path.join(folder, "lattices.csv")
        cause = f"a folder of results; to read its lattices, give {lattices}" if os.path.isfile(lattices) else ""
        remarks.append(Problem(folder, "", cause or NOTHING_THERE))
    return structures or found


def requests_of(inputs: Sequence[str], remarks: list[Problem | Note]) -> list[Request]:
    requests: dict[tuple[str, str], Request] = {}
    real_folders: dict[str, str] = {}
    for text in sorted(inputs):
        given, selection = parse_locator(text)
        is_folder = given != STANDARD_INPUT and not selection and os.path.isdir(given)
        for path in files_in(given, remarks) if is_folder else [given]:
            folder, name = os.path.split(path)
            if folder not in real_folders:
                real_folders[folder] = os.path.realpath(folder) if "\0" not in folder else folder
            request = requests.setdefault((real_folders[folder], name), Request(path))
            if selection in request.selections:
                remarks.append(Note(GIVEN_TWICE, path))
            request.selections.add(selection)
            request.met_in_passing &= is_folder
    asked_for = {request.path for request in requests.values()}
    remarks[:] = [
        x for x in remarks if not (isinstance(x, Note) and x.text == TABLE_PASSED_OVER and x.place in asked_for)
    ]
    return list(requests.values())


def blocks_asked(selections: set[tuple[str, ...]]) -> frozenset[str] | None:
    return None if () in selections else frozenset(map(SEPARATOR.join, selections))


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


def sources_of(request: Request) -> Iterator[Source | Problem | Note]:
    path, data = request.path, None
    if SPREADSHEET.search(path) and os.path.exists(path):
        raise InputError("a spreadsheet; save it as CSV")
    if path == STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("standard input is closed")
        data = read_limited(sys.stdin.buffer)
    elif not stat.S_ISREG((status := os.stat(path)).st_mode):  # a pipe can be read once, and only by this process
        if request.met_in_passing:
            raise InputError("not a regular file")
        data = read_file(path)
    size = status.st_size if data is None else len(data)
    if not format_of_name(path):
        with open(path, "rb") if data is None else io.BytesIO(data) as stream:
            if ARCHIVE_NAME.search(path) or is_archive(stream):
                yield from all_members(request, stream) if () in request.selections else chosen_members(request, stream)
                return
    yield Source(path, "", blocks_asked(request.selections), request.met_in_passing, size, data)


def find_sources(inputs: Sequence[str]) -> Iterator[Source | Problem | Note]:
    """Each file once, in an order that does not depend on that of the inputs."""
    remarks: list[Problem | Note] = []
    requests = requests_of(inputs, remarks)
    yield from remarks
    for request in requests:
        try:
            yield from sources_of(request)
        except (OSError, ValueError) as error:
            yield Problem(request.path or "''", "", cause_of(error))
