"""Which of the files in a folder are input."""

import os
from collections.abc import Callable, Iterator

from latdist_cli.reading.sources.names import format_of_name
from latdist_cli.reading.sources.source import Problem
from latdist_cli.reading.sources.unpack import ARCHIVE_NAME
from latdist_cli.support.errors import cause_of
from latdist_cli.support.ownership import is_our_folder

OUR_TABLES = {"d_H.csv", "d_s.csv", "lattices.csv", "skipped.csv", "clusters.csv"}
NOTHING_THERE = "no structure files in it (CIF, .res, .ins, POSCAR, extended XYZ, or a table of cells)"


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def walk(top: str, report: Callable[[OSError], None]) -> Iterator[str]:
    """The files below a folder whose names we know. Links are followed, each folder once."""
    seen = set()
    for folder, folders, names in os.walk(top, onerror=report, followlinks=True):
        real = os.path.realpath(folder)
        folders[:] = [] if real in seen else sorted(name for name in folders if not is_hidden(name))
        if real not in seen:
            seen.add(real)
            ours = OUR_TABLES if not OUR_TABLES.isdisjoint(names) and is_our_folder(folder) else set()
            for name in sorted(names):
                if not is_hidden(name) and name not in ours and (format_of_name(name) or ARCHIVE_NAME.search(name)):
                    yield os.path.join(folder, name)


def files_in(folder: str) -> tuple[list[str], list[Problem]]:
    errors: list[OSError] = []
    files = list(walk(folder, errors.append))
    problems = [Problem(error.filename, "", cause_of(error)) for error in errors]
    if not files and not problems:
        lattices = os.path.join(folder, "lattices.csv")
        cause = f"a folder of results; to read its lattices, give {lattices}" if os.path.isfile(lattices) else ""
        problems.append(Problem(folder, "", cause or NOTHING_THERE))
    return files, problems
