"""SHELX text to structures and their instructions: comments, continuation lines and included files."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from latdist_cli.reading.formats.block import Sibling
from latdist_cli.reading.formats.shelx.title import energy_in
from latdist_cli.support.errors import InputError, cause_of
from latdist_cli.support.text import decode, plain, quoted

COMMANDS = frozenset(
    """ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CELL CGLS CHIV CONF CONN DAMP DANG DEFS DELU DFIX
    DISP DSUL EADP EGEN END EQIV ESEL EXTI EXYZ FEND FIND FLAT FMAP FRAG FREE FVAR GRID HFIX HKLF HOPE HTAB INIT ISOR
    L.S. LATT LAUE LIST LONE MERG MIND MOLE MORE MOVE MPLA NCSY NEUT NTRY OMIT PART PATT PHAN PLAN PLOP PRIG REM RESI
    RIGU RTAB SADI SAME SFAC SHEL SIMU SIZE SPEC STIR SUMP SWAT SYMM TEMP TEXP TIME TITL TREF TWIN TWST UNIT VECT WGHT
    WIGL WPDB XNPD ZERR""".split()  # noqa: SIM905
)
BOUNDARY = re.compile(r"\n([ \t]*+)(TITL|CELL(?!\S)|END(?!\S)).*", re.I)  # far quicker than with ^
CELL = re.compile(r"^([ \t]*+)CELL[ \t]+[\d.=]", re.I | re.M)
AFTER_CELL = re.compile(r"^([ \t]*+)(?:ZERR|LATT|SYMM|SFAC)\s", re.I | re.M)
ATOM = re.compile(r"\s*[A-Za-z]\S*\s+\d+(?:\s*+[-+]?[\d.]++\S*?){3}")
# A line, or else many lines of atoms that need no thought, which are most of a file.
PLAIN_ATOMS = "plain atoms"
LINES = re.compile(r"((?:[A-PR-Z][A-Za-z]?+[0-9]*+ ++[0-9]++(?: ++-?+[0-9]++\.[0-9]++){3,}+ *+\n)++)|(.*)\n?")
# The first line of a file that `cat` has joined to one without a last newline.
JOINED = re.compile(
    r"^[ \t]*+END[ \t]*+(?=TITL|REM|CELL\s)|^(?![ \t]*+(?:REM|TITL))[^!\n]*\d(?:[ \t]*+(?=TITL\s)|(?=REM\s|CELL\s+\d))"
    r"|^.*\S(?=(?-i:TITL)\s)",
    re.I | re.M,
)
JOIN_MARK = "\f\n"  # a line end that was not in the file
RESTRAINT_FILE = re.compile(r"\.dfi?x$", re.I)
MOST_INCLUDES = 100


class Instruction(NamedTuple):
    command: str
    words: list[str]


@functools.lru_cache(maxsize=16384)
def command_of(word: str) -> str:
    return word.upper().partition("_")[0][:4]


def indent_of(line: str) -> int:
    return len(line) - len(line.lstrip())


def is_cell_line(text: str, boundary: re.Match[str]) -> bool:
    """An indented one is a comment, unless the next instruction is indented too, or has no other CELL."""
    if not boundary[1]:
        return True
    following = AFTER_CELL.search(text, boundary.end(), boundary.end() + 5000)
    if not (following and CELL.search(boundary[0])):
        return False
    return len(following[1]) >= len(boundary[1]) or not BOUNDARY.search(text, boundary.end(), following.start())


def with_joins_marked(text: str) -> str:
    upper = f"\n{text}".upper()
    if all(upper.count(word) == upper.count(f"\n{word}") for word in ("TITL", "CELL", "REM")):  # far quicker
        return text
    return JOINED.sub(lambda match: match[0] + JOIN_MARK, text)


def split_structures(text: str) -> Iterator[tuple[int, str]]:
    """Each with the number of its first line. One begins at a TITL or CELL that follows a CELL or an END."""
    text = "\n" + with_joins_marked(text)
    starts: list[int] = []
    margin, title, is_open = None, "", False  # the margin is known once there is a CELL
    for boundary in BOUNDARY.finditer(text):
        indent, word = len(boundary[1]), boundary[2].upper()
        if is_open and margin is not None and indent > margin:
            continue
        if word == "END":
            is_open = is_open and margin is None and indent > 0
            continue
        if word == "CELL" and not is_cell_line(text, boundary) and (starts or not CELL.search(boundary[0])):
            continue
        if word == "TITL" and indent and starts and not CELL.search(text, boundary.end()):
            continue
        only_a_title = word == "TITL" and title and energy_in(title) and energy_in(boundary[0])
        if not is_open or only_a_title or (margin is not None and (word == "TITL" or indent == margin)):
            starts.append(boundary.start() + 1 if starts else 1)
            margin, title, is_open = None, "", True
        margin, title = (indent, title) if word == "CELL" else (margin, title or boundary[0])
    line = 1
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        part = text[start:end]
        yield line, part.replace(JOIN_MARK, "\n")
        line += part.count("\n") - part.count(JOIN_MARK)


def margin_of(text: str) -> int:
    """A line that is indented beyond this is a comment. It is not 0 where the whole text is indented."""
    if (cell := CELL.search(text)) and not cell[1]:
        return 0
    first = min((len(cell[1]) for cell in CELL.finditer(text)), default=None)
    return min((indent_of(line) for line in text.split("\n") if line.strip()), default=0) if first is None else first


def atoms_are_indented(lines: list[str], margin: int) -> bool:
    """All of them, or as labels set flush right: no comments, but the habit of a program."""
    atoms = [line for line in lines if ATOM.match(line) and command_of(line.split()[0]) not in COMMANDS]
    atoms = [line for line in atoms if not re.match(r"\s*Q\d", line)]
    label_ends = {indent_of(line) + len(line.split()[0]) for line in atoms}
    return len(label_ends) == 1 or all(indent_of(line) > margin for line in atoms)


def own_instructions(text: str) -> Iterator[Instruction]:
    """A comment that would otherwise be an atom or an operator has the command `!`. PLAIN_ATOMS has lines for words."""
    text = plain(text)
    margin = margin_of(text)
    indented_atoms = None
    pending: list[str] = []
    for atoms, line in LINES.findall(text):
        if atoms:
            yield from [Instruction(command_of(pending[0]), pending)] if pending else []
            yield Instruction(PLAIN_ATOMS, atoms.splitlines())
            pending = []
        line, sign, ignored = line.partition("!")[0].partition("=")
        if not (words := line.split()):
            continue
        command, is_indented = command_of(words[0]), line[: margin + 1].isspace()
        if pending and not is_indented and (command in COMMANDS or ATOM.match(line)):
            yield Instruction(command_of(pending[0]), pending)
            pending = []
        if not pending and is_indented:
            is_atom = command not in COMMANDS and ATOM.match(line)
            if is_atom and indented_atoms is None:
                indented_atoms = atoms_are_indented(text.split("\n"), margin)
            if not (is_atom and indented_atoms):
                if is_atom or re.match(r"(?i)\s*SYMM\s[^,]*[XYZ][^,]*,", line):
                    yield Instruction("!", words)
                continue
        if not pending and command.startswith(("REM", "TITL")):
            continue
        if not pending and len(words) == 1 and command == "LATT" and ignored.strip()[:1] in tuple("-1234567"):
            raise InputError("LATT takes no equals sign")
        pending += words
        if not sign:
            yield Instruction(command_of(pending[0]), pending)
            pending = []
    if pending:
        yield Instruction(command_of(pending[0]), pending)


def included(name: str, sibling: Sibling | None) -> str | None:
    if not name or name.startswith(".") or re.search(r"[/\\:\0]", name):
        raise InputError(f"it includes {quoted(name)}, but only a plain name in the same folder can be included")
    try:
        data = sibling(name) if sibling else None
        return None if data is None else decode(data) if data.strip() else ""
    except (InputError, OSError) as error:
        raise InputError(f"it includes {quoted(name)}: {cause_of(error)}") from None


def instructions(text: str, sibling: Sibling | None) -> Iterator[Instruction]:
    """Up to and with the first END or HKLF. An include of atoms or restraints that is missing has the command `+`."""
    files, includes, symmetry_is_known = [own_instructions(text)], 0, False
    while files:
        instruction = next(files[-1], None)
        if instruction is None:
            files.pop()
        elif not instruction.command.startswith("+"):
            yield instruction
            if instruction.command in ("END", "HKLF"):
                return
            symmetry_is_known |= instruction.command == "SFAC"  # which follows LATT and SYMM
        elif not RESTRAINT_FILE.search(name := " ".join(instruction.words).lstrip("+ ")):
            if (includes := includes + 1) > MOST_INCLUDES:
                raise InputError(f"{quoted(name)} includes itself, or there are over {MOST_INCLUDES} included files")
            if (more := included(name, sibling)) is not None:
                files.append(own_instructions(more))
            elif symmetry_is_known:
                yield Instruction("+", [name])
            else:
                raise InputError(f"it includes {quoted(name)}, which is not a file in the same folder")
