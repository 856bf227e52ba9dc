"""From the inputs as given to the files that they stand for, in folders and archives too."""

import io
import os
import stat
import sys
from collections.abc import Container, Iterator, Sequence

from latdist_cli.index.folder import is_index
from latdist_cli.reading.sources.archives import all_members, chosen_members
from latdist_cli.reading.sources.choice import Choice
from latdist_cli.reading.sources.folders import files_in
from latdist_cli.reading.sources.locators import STANDARD_INPUT, parse_locator
from latdist_cli.reading.sources.names import SPREADSHEET, UNREAD, extension_of, format_of_name
from latdist_cli.reading.sources.source import Note, Problem, Request, Source, blocks_asked, failure
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME, is_archive, read_file, read_limited
from latdist_cli.support.errors import InputError, cause_of

GIVEN_TWICE = "a file was given more than once, and read once"


class FolderWithout(str):
    """A folder as an input, less the files with certain real paths."""

    left_out: Container[str]


def requests_of(inputs: Sequence[str], choice: Choice, remarks: list[Problem | Note]) -> list[Request]:
    requests: dict[tuple[str, str], Request] = {}
    real_folders: dict[str, str] = {}
    for text in sorted(inputs):
        given, selection = parse_locator(str(text))
        is_folder = given != STANDARD_INPUT and not selection and os.path.isdir(given) and not is_index(given)
        files, problems = files_in(given, choice) if is_folder else ([given], [])
        if isinstance(text, FolderWithout):
            files = [path for path in files if os.path.realpath(path) not in text.left_out]
            if not files and not problems:
                problems = [Problem(given, "", "holds only what an earlier run wrote to the same -o")]
        remarks += problems
        for path in files:
            folder, name = os.path.split(path.rstrip(os.sep))
            if folder not in real_folders:
                real_folders[folder] = os.path.realpath(folder) if "\0" not in folder else folder
            request = requests.setdefault((real_folders[folder], name), Request(path))
            if selection in request.selections:
                remarks.append(Note(GIVEN_TWICE, path))
            request.selections.add(selection)
            request.met_in_passing &= is_folder
    for path in list(choice.passed):
        if (os.path.realpath(os.path.dirname(path)), os.path.basename(path)) in requests:
            del choice.passed[path]
    return list(requests.values())


def sources_of(request: Request, choice: Choice) -> Iterator[Source | Problem | Note]:
    path, data = request.path, None
    if SPREADSHEET.search(path) and os.path.exists(path):
        raise InputError("a spreadsheet; save it as CSV")
    if path == STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("standard input is closed")
        data = read_limited(sys.stdin.buffer)
    elif stat.S_ISDIR((status := os.stat(path)).st_mode) and is_index(path):
        yield Source(path.rstrip(os.sep), blocks=blocks_asked(request.selections), size=sys.maxsize, is_index=True)
        return
    elif not stat.S_ISREG(status.st_mode):  # a pipe can be read once, and only by this process
        if request.met_in_passing:
            raise InputError("not a regular file")
        data = read_file(path)
    size = status.st_size if data is None else len(data)
    if not format_of_name(path):
        with open(path, "rb") if data is None else io.BytesIO(data) as stream:
            if ARCHIVE_NAME.search(path) or is_archive(stream):
                if advice := UNREAD.get(extension_of(path)):  # some formats are zip files within
                    raise InputError(advice)
                whole = () in request.selections
                yield from all_members(request, stream, choice) if whole else chosen_members(request, stream)
                return
    yield Source(path, "", blocks_asked(request.selections), request.met_in_passing, size, data)


def find_sources(inputs: Sequence[str], include: Sequence[str] = ()) -> Iterator[Source | Problem | Note]:
    """Each file once, in an order that does not depend on that of the inputs."""
    remarks: list[Problem | Note] = []
    choice = Choice(include)
    requests = requests_of(inputs, choice, remarks)
    yield from remarks
    for request in requests:
        try:
            yield from sources_of(request, choice)
        except (OSError, ValueError) as error:
            yield failure(request.path or "''", "", cause_of(error), request.met_in_passing)
    yield from choice.notes()
