"""Which of the files in a folder are input."""

import functools
import os
from collections.abc import Callable, Iterator
from typing import IO

from latdist_cli.reading.sources.choice import Choice
from latdist_cli.reading.sources.source import Problem
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME
from latdist_cli.support.errors import InputError, cause_of
from latdist_cli.support.ownership import is_our_folder
from latdist_cli.support.record import RECORD

OUR_TABLES = {"d_H.csv", "d_s.csv", "d_H_map.csv", "d_s_map.csv", "lattices.csv", "skipped.csv", "clusters.csv"}
NOTHING_THERE = "no structure files in it (CIF, .res, .ins, POSCAR, extended XYZ, or a table of cells)"


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def walk(top: str, report: Callable[[OSError], None]) -> Iterator[str]:
    """The files below a folder, but for hidden ones and ours. Links are followed, each folder once."""
    seen = set()
    for folder, folders, names in os.walk(top, onerror=report, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = [] if real in seen else sorted(name for name in folders if not is_hidden(name))
        if real not in seen:
            seen.add(real)
            ours = {*OUR_TABLES, RECORD} if not OUR_TABLES.isdisjoint(names) and is_our_folder(folder) else set()
            yield from (os.path.join(folder, name) for name in sorted(set(names) - ours) if not is_hidden(name))


def open_regular(path: str) -> IO[bytes]:
    if not os.path.isfile(path):  # opening a pipe would wait for ever
        raise InputError("not a regular file")
    return open(path, "rb")


def files_in(folder: str, choice: Choice) -> tuple[list[str], list[Problem]]:
    errors: list[OSError] = []
    files, choice.searched = [], True
    for path in walk(folder, errors.append):
        if choice.takes(path) or ARCHIVE_NAME.search(path):
            files.append(path)
        else:
            choice.pass_over(path, path, functools.partial(open_regular, path))
    problems = [Problem(error.filename, "", cause_of(error)) for error in errors]
    if not files and not problems:
        lattices = os.path.join(folder, "lattices.csv")
        cause = f"a folder of results; to read its lattices, give {lattices}" if os.path.isfile(lattices) else ""
        if not cause and os.path.isfile(kept := os.path.join(folder, "representatives.txt")):
            cause = f"a folder of results; to read the structures that were kept, give --from-file {kept}"
        problems.append(Problem(folder, "", cause or NOTHING_THERE))
    return files, problems
