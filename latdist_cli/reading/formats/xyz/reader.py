"""Extended XYZ files, cut into their frames."""

import functools
import itertools
import re
from collections.abc import Iterator

from latdist_cli.reading.formats.block import Block, NoStructures, as_written
from latdist_cli.reading.formats.xyz.frame import load_frame
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

STATES_CELL = re.compile(r"\blattice[\"']?\s*=|^[ \t]*VEC1\s", re.I | re.M)
COUNT = re.compile(r"\s*([0-9]{1,12})\s*(?:[!#].*|atoms\s*)?", re.I)


def joined_count(lines: list[str], comment: int) -> str:
    """That of a frame whose first line `cat` has joined to the atom above. The lines that follow tell it."""
    if comment >= len(lines) or COUNT.fullmatch(lines[comment]) or not STATES_CELL.search(lines[comment]):
        return ""
    end = comment + 1
    while end < len(lines) and len(lines[end].split()) > 3 and "=" not in lines[end]:
        end += 1
    count = str(end - comment - 1)
    return count if lines[comment - 1].rstrip().endswith(count) else ""


def read_xyz(text: str) -> Iterator[Block]:
    if not STATES_CELL.search(text):
        raise NoStructures("no cell: an XYZ file needs Lattice= on its comment line")
    lines, start = text.rstrip().split("\n"), 0
    for frame in itertools.count(1):
        while start < len(lines) and lines[start].lstrip()[:1] in ("", "#"):
            start += 1
        if start == len(lines):
            return
        if not (count := COUNT.fullmatch(lines[start])):
            raise InputError(f"line {start + 1}: expected a number of atoms, not {quoted(lines[start])}")
        end = start + 2 + int(count[1])
        if end > len(lines):
            raise InputError(f"frame {frame} (line {start + 1}): the file ends before its last atom")
        while end < len(lines) and lines[end].lstrip().startswith("VEC"):
            end += 1
        part = "\n".join(lines[start:end])
        if next_count := joined_count(lines, end):
            end -= 1
            part, lines[end] = part.rstrip().removesuffix(next_count), next_count
        part += "\n" * (end < len(lines) or text[-1].isspace())
        load = functools.partial(load_frame, part, int(count[1]), start + 1)
        yield Block(str(frame), f"frame {frame} (line {start + 1})", len(part), load, own_text=as_written(".xyz", part))
        start = end
