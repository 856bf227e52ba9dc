"""VASP's POSCAR files."""

import functools
import itertools
import re
from collections.abc import Iterator

from latdist_cli.crystal.objects import structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, as_written
from latdist_cli.reading.formats.through_ase import parse_with_ase
from latdist_cli.support.errors import InputError

NEXT_POSCAR = re.compile(  # a title, a scale, three edges, the symbols if any, and the counts
    r"^.*\n[ \t]*-?[\d.]+[ \t]*\n(?:(?:[ \t]*+[-+\d.eE]++){3}[ \t]*\n){3}(?:[ \t]*[A-Z].*\n){0,9}[ \t]*\d[\d \t]*$",
    re.M,
)


def load_poscar(text: str) -> Structure:
    """ASE needs one line of symbols and one of counts; VASP 4 writes no symbols, and VASP 5 wraps long lines."""
    lines = text.split("\n")
    rest = [re.split("[!#]", line)[0].split() for line in lines[5:100]]
    symbol_lines = list(itertools.takewhile(lambda words: words and not words[0].isdecimal(), rest))
    count_lines = list(itertools.takewhile(lambda words: words and words[0].isdecimal(), rest[len(symbol_lines) :]))
    symbols = [re.split("[_/.]", word)[0] for words in symbol_lines for word in words]
    counts = [word for words in count_lines for word in itertools.takewhile(str.isdecimal, words)]
    if not counts or len(symbols) not in (0, len(counts)):
        raise InputError("not valid POSCAR: line 6 or 7 must count the atoms of each element")
    body = lines[5 + len(symbol_lines) + len(count_lines) :]
    total = sum(int(count[:12]) for count in counts)
    if total >= len(body):
        raise InputError(f"not valid POSCAR: it counts {total:,} atoms, but ends before the last")
    body = body[: total + (2 if body[0].strip()[:1] in ("s", "S") else 1)]
    atoms = parse_with_ase("\n".join([*lines[:5], "H", str(total), *body, ""]), "POSCAR")
    names = [symbol.title() for symbol in symbols] or [f"?{index}" for index in range(len(counts))]
    return structure_of(atoms, [name for name, count in zip(names, counts, strict=True) for _ in range(int(count))])


def read_poscar(text: str) -> Iterator[Block]:
    """One, or many in a row, as USPEX gathers them."""
    starts = [0, *(header.start() for header in NEXT_POSCAR.finditer(text) if header.start()), len(text)]
    line = 1
    for count, (start, end) in enumerate(itertools.pairwise(starts), start=1):
        part = text[start:end]
        name = next(iter(part.partition("\n")[0].split()), str(count))
        where = f"structure {count} (line {line})" if len(starts) > 2 else ""
        yield Block(name, where, len(part), functools.partial(load_poscar, part), own_text=as_written(".vasp", part))
        line += part.count("\n")
