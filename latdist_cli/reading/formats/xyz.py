"""Extended XYZ files."""

import functools
import itertools
import re
from collections.abc import Iterator

from latdist_cli.crystal.objects import structure_of_atoms
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, NoStructures, as_written
from latdist_cli.reading.formats.through_ase import parse_with_ase
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

STATES_CELL = re.compile(r"\blattice[\"']?\s*=|^VEC1\s", re.I | re.M)


def load_frame(text: str) -> Structure:
    count, comment, rest = text.split("\n", 2)
    if not STATES_CELL.search(text):
        raise InputError("no Lattice= on the comment line")
    comment = re.sub(r"(?i)\blattice(?=\s*=)", "Lattice", comment)
    return structure_of_atoms(parse_with_ase(f"{count}\n{comment}\n{rest}", "extended XYZ"))


def read_xyz(text: str) -> Iterator[Block]:
    if not STATES_CELL.search(text):
        raise NoStructures("no cell: an XYZ file needs Lattice= on its comment line")
    lines, start = text.rstrip().split("\n"), 0
    for frame in itertools.count(1):
        while start < len(lines) and not lines[start].strip():
            start += 1
        if start == len(lines):
            return
        if not re.fullmatch(r"[0-9]{1,12}", lines[start].strip()):
            raise InputError(f"line {start + 1}: expected a number of atoms, not {quoted(lines[start])}")
        end = start + 2 + int(lines[start])
        if end > len(lines):
            raise InputError(f"frame {frame} (line {start + 1}): the file ends before its last atom")
        while end < len(lines) and lines[end].startswith("VEC"):
            end += 1
        part = "\n".join([*lines[start:end], ""])
        where, load = f"frame {frame} (line {start + 1})", functools.partial(load_frame, part)
        yield Block(str(frame), where, len(part), load, own_text=as_written(".xyz", part))
        start = end
