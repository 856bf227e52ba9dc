"""VASP's POSCAR files, also many in a row, as USPEX gathers them."""

import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from latdist_cli.crystal.objects import cartesian_structure
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, as_written
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.elements import formula_of, species_of
from latdist_cli.reading.formats.vasp.poscar_header import MOST_LINES, REMARK, Header, header_of, stated
from latdist_cli.reading.formats.vectors import leading_numbers, vectors_of, words_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain

FLAGS = re.compile(r"^(?:\.?(?:T|F|TRUE|FALSE)\.?(?:\s+|$)){3}", re.I)
LIKE_A_VECTOR = re.compile(r"\s*+[-+−]?+[\d.]++\S*?[\s,−-]++[-+−]?[\d.]")
LAST_WORD = re.compile(r"[-+]?[\d.]+(?:[EeDd][-+]\d+)?|[A-Z][a-z]?")
SECTION = re.compile(r"\s*(?:lattice velocities|cartesian\s*$|direct\s*$)", re.I)
MODE = re.compile(r"\s*(?:direct|cart|selective)", re.I)
NEXT_FRAME = re.compile(r"\s*direct\s+configuration", re.I)
UNCOUNTED = "more positions follow than the counts of atoms say; they were not used"
MORE_FRAMES = "only the first frame of this trajectory was read; name the file XDATCAR to read it as one"
MAYBE_ANOTHER = "a word and a number follow the atoms: a remark, or the start of another POSCAR that is cut short"


def elements_in_title(title: str, counts: Sequence[int]) -> list[str]:
    """VASP 4's custom: one for each count, either in a list or as the formula."""
    terms = formula_of(title)
    if len(terms) != len(counts):
        return []
    symbols = [symbol for symbol, _ in terms]
    fits = all(math.isclose(n * counts[0], count * terms[0][1]) for (_, n), count in zip(terms, counts, strict=True))
    return symbols if fits or title.split() == symbols else []


def elements_of(header: Header, title: str, rows: Sequence[list[str]]) -> list[str]:
    """From the line of symbols, or else the words after the positions, or else the title."""
    groups = list(map(species_of, header.symbols))
    if not groups or any(name.startswith("?") for name in groups):
        labels = (re.search(r"[A-Za-z]\S*|$", FLAGS.sub("", " ".join(row[3:]))) for row in rows)
        words = [label[0] for label in labels if label]
        if all(word[:1].isupper() and species_of(word)[0] != "?" for word in words):  # "in" and "at" begin remarks
            return list(map(species_of, words))
    groups = groups or elements_in_title(title, header.counts) or [f"?{k + 1}" for k in range(len(header.counts))]
    return [name for name, count in zip(groups, header.counts, strict=True) for _ in range(count)]


def are_title_and_scale(title: str, scale: str) -> bool:
    return title.lstrip()[:1].isalpha() and not SECTION.match(title) and len(leading_numbers(stated(scale)[:3])) == 1


def load_poscar(text: str, first_line: int) -> Structure:
    lines = plain(text).rstrip().split("\n")
    try:
        header = header_of(lines, first_line)
        end = header.length + sum(header.counts)
        if end > len(lines):
            raise InputError(f"it counts {sum(header.counts):,} atoms, but ends before the last")
        rows = [words_of(REMARK.sub(" ! ", line)) for line in lines[header.length : end]]
        positions = vectors_of(rows, first_line + header.length, "a position")
    except InputError as error:
        raise InputError(f"not valid POSCAR: {error}") from None
    with np.errstate(all="ignore"):
        positions = positions * header.scale if header.mode in ("C", "K") else positions @ header.edges
    structure = cartesian_structure(header.edges, positions, elements_of(header, lines[0], rows))
    if end == len(lines) and ends_within_a_number(text):
        structure.warnings.append(CUT_NUMBER)
    elif end < len(lines) and LIKE_A_VECTOR.match(lines[end]):  # velocities come after a line of their own
        structure.warnings.append(UNCOUNTED)
    elif any(map(NEXT_FRAME.match, lines[end:])):
        structure.warnings.append(MORE_FRAMES)
    elif any(itertools.starmap(are_title_and_scale, itertools.pairwise(lines[end:][-3:]))):
        structure.warnings.append(MAYBE_ANOTHER)
    return structure


def header_at(lines: Sequence[str], start: int) -> Header | None:
    try:
        return header_of(lines[start : start + MOST_LINES], 1)
    except InputError:
        return None


def begins_poscar(lines: Sequence[str], start: int) -> bool:
    """Also a damaged one, which must be refused and not passed over: by its first three lines, or by its counts."""
    title, scale, edge, *_ = (*lines[start : start + 3], "", "", "")
    if are_title_and_scale(title, scale) and LIKE_A_VECTOR.match(edge):
        return True
    if leading_numbers(stated(scale)[:1]) and (header := header_at(lines, start)) and header.mode.isalpha():
        return True
    counts, mode, *_ = (*lines[start + 6 : start + 8], "", "")
    return bool(MODE.match(mode)) and "".join(counts.split()).isdecimal() and not header_at(lines, start + 1)


def parted(line: str, above: str) -> tuple[str, str]:
    """A last position, and the title that `cat` has joined to it. The position above shows where it ends."""
    model = above.split() if LIKE_A_VECTOR.match(above) else ["0"] * 3
    *_, last = itertools.islice(re.finditer(r"\S+", line), len(model))
    word = LAST_WORD.match(last[0])
    length = len(word[0]) if word else len(last[0])
    if model[-1][0].isalpha() and last[0].startswith(model[-1]):
        length = len(model[-1])
    elif model[-1] in ("T", "F"):
        length = 1
    elif re.fullmatch(r"[-+]?\d*\.\d{4,}", model[-1]):  # the title may begin with digits
        length = min(length, last[0].find(".") + len(model[-1]) - model[-1].find("."))
    return line[: last.start() + length], line[last.start() + length :]


def split_poscars(text: str) -> Iterator[tuple[int, str]]:
    """Each with the number of its first line. The next is looked for only where the positions end."""
    written = text.split("\n")
    lines = plain(text).split("\n")
    start = next((k for k, line in enumerate(lines) if line.strip() or header_at(lines, k)), 0)
    while True:
        header = header_at(lines, start)
        end = first = start + (header.length if header else 2)
        last = min(first + sum(header.counts) if header else 0, len(lines))
        while end < last and LIKE_A_VECTOR.match(lines[end]):
            end += 1
        if end > first and (glued := header_at(lines, end - 1)) and glued.mode.isalpha():
            position, title = parted(lines[end - 1], lines[end - 2])
            yield start + 1, "\n".join([*written[start : end - 1], position, ""])
            start, written[end - 1] = end - 1, title
            continue
        end = next((k for k in range(end, len(lines)) if begins_poscar(lines, k)), len(lines))
        yield start + 1, "\n".join(written[start:end]) + "\n" * (end < len(lines))
        if end == len(lines):
            return
        start = end


def read_poscar(text: str) -> Iterator[Block]:
    parts = list(split_poscars(text))
    for count, (line, part) in enumerate(parts, start=1):
        name = next(iter(part.partition("\n")[0].split()), str(count))
        where = f"structure {count} (line {line})" if len(parts) > 1 else ""
        load = functools.partial(load_poscar, part, line)
        yield Block(name, where, len(part), load, own_text=as_written(".vasp", part))
