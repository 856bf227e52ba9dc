"""Extended XYZ files, cut into their frames."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator

from latdist_cli.reading.formats.block import Block, NoStructures, as_written
from latdist_cli.reading.formats.xyz.frame import load_frame
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

STATES_CELL = re.compile(r"\blattice[\"']?\s*=|^[ \t]*VEC1\s", re.I | re.M)
COUNT = re.compile(r"\s*([0-9]{1,12})\s*(?:[!#].*|atoms\s*)?", re.I)
MOST_ATOMS = 10_000_000  # or a wrong count would draw a whole file into memory


def joined_count(line_at: Callable[[int], str], comment: int) -> str:
    """That of a frame whose first line `cat` has joined to the atom above. The lines that follow tell it."""
    if COUNT.fullmatch(line_at(comment)) or not STATES_CELL.search(line_at(comment)):
        return ""
    end = comment + 1
    while len(line_at(end).split()) > 3 and "=" not in line_at(end):
        end += 1
    count = str(end - comment - 1)
    return count if line_at(comment - 1).rstrip().endswith(count) else ""


def stream_xyz(contents: Contents) -> Iterator[Block]:
    if not any(map(STATES_CELL.search, contents.parts())):
        raise NoStructures("no cell: an XYZ file needs Lattice= on its comment line")
    unread, lines, start = iter(contents), list[str](), 1  # `lines` begin with the file's line number `start`

    def line_at(index: int) -> str:
        """Empty beyond the end of the file."""
        if index >= len(lines):
            lines.extend(itertools.islice(unread, index + 2 - len(lines)))
        return lines[index] if index < len(lines) else ""

    for frame in itertools.count(1):
        while line_at(0) and lines[0].lstrip()[:1] in ("", "#"):
            del lines[0]
            start += 1
        if not lines:
            return
        if not (stated := COUNT.fullmatch(lines[0])):
            raise InputError(f"line {start}: expected a number of atoms, not {quoted(lines[0].rstrip())}")
        count, where = int(stated[1]), f"frame {frame} (line {start})"
        if not line_at(1 + min(count, MOST_ATOMS)):
            raise InputError(f"{where}: the file ends before its last atom")
        if count > MOST_ATOMS:
            raise InputError(f"{where}: more than the limit of {MOST_ATOMS:,} atoms; save its cell alone")
        end = 2 + count
        while line_at(end).lstrip().startswith("VEC"):
            end += 1
        part = "".join(lines[:end])
        if next_count := joined_count(line_at, end):
            end -= 1
            part, lines[end] = part.rstrip().removesuffix(next_count) + "\n", next_count + "\n"
        load = functools.partial(load_frame, part, count, start)
        yield Block(str(frame), where, len(part), load, False, as_written(".xyz", part))
        del lines[:end]
        start += end
