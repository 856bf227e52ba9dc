"""Which of the names in folders and archives are taken, and what is said of the structure files that are not."""

import fnmatch
import glob
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from latdist_cli.reading.sources.names import (
    COMPRESSED,
    EXTENSIONS,
    FURTHER_NAMES,
    UNREAD_STRUCTURES,
    bare_name,
    extension_of,
    format_of_name,
    further_format_of_name,
    may_be_poscar,
)
from latdist_cli.reading.sources.signs import shows_structure
from latdist_cli.reading.sources.source import Note, passed_over
from latdist_cli.reading.sources.unpack import Opener, head_of
from latdist_cli.support.text import counted, some

# The names that structure files share with others. Only these files are looked into.
VAGUE_EXTENSIONS = {"", "in", "inp", "out", "pw", "log", "txt", "dat", "xml", "json", "jsonl", "db", "ent"}
VAGUE_NAME = re.compile(rf"outcar|xdatcar|vasprun|geometry\.in|\.(?:{'|'.join(EXTENSIONS)}|pdb)(?![a-z])", re.I)
VASP_GRID = re.compile(r"CHG|AECCAR|PARCHG|LOCPOT|ELFCAR|POT")  # these begin with a copy of the CONTCAR
MOST_PATTERNS = 12


def matches(path: str, pattern: str) -> bool:
    """The pattern is for the name, or with slashes for the end of the path. Case and compression are ignored."""
    pattern = re.sub(r"^(?:\./|\*\*/)+", "", pattern.lower())
    for name in (path.lower(), COMPRESSED.sub("", path).lower()):
        if "/" not in pattern:
            name = name.rpartition("/")[2]
        if fnmatch.fnmatchcase(name, pattern) or fnmatch.fnmatchcase(name, f"*/{pattern}"):
            return True
    return False


def pattern_for(path: str) -> str:
    """One that takes this file and its like."""
    name = bare_name(path)
    for usual in FURTHER_NAMES:
        if usual.lower() in name.lower():
            return usual if len(usual) == len(name) else f"*{usual}*"
    pattern = f"*.{glob.escape(extension)}" if (extension := extension_of(name)) else glob.escape(name)
    return re.sub(r"\d+", "[0-9]*", pattern)


@dataclass
class Choice:
    include: Sequence[str] = ()
    searched: bool = False  # any folder or archive
    matched: set[str] = field(default_factory=set)
    passed: dict[str, str] = field(default_factory=dict)  # the name of the structure file at each place

    def takes(self, name: str) -> bool:
        matching = [pattern for pattern in self.include if matches(name, pattern)]
        self.matched.update(matching)
        return bool(matching or format_of_name(name) or may_be_poscar(name))

    def pass_over(self, place: str, name: str, opener: Opener) -> None:
        bare, extension = bare_name(name), extension_of(name)
        is_vague = (extension in VAGUE_EXTENSIONS or VAGUE_NAME.search(bare)) and not VASP_GRID.match(bare)
        is_plain = further_format_of_name(name) or extension in UNREAD_STRUCTURES
        if is_plain or (is_vague and shows_structure(head_of(opener))):
            self.passed[place] = name

    def notes(self) -> Iterator[Note]:
        readable = {}
        for place, name in self.passed.items():
            if advice := UNREAD_STRUCTURES.get(extension_of(name)):
                yield passed_over(advice, place)
            else:
                readable[place] = pattern_for(name)
        if readable:
            patterns = sorted(set(readable.values()))
            options = [f"--include {shlex.quote(x)}" for x in (patterns if len(patterns) <= MOST_PATTERNS else ["*"])]
            count, them = counted(len(readable), "structure file"), "it" if len(readable) == 1 else "them"
            yield Note(f"passed over {count}; to read {them}, add {' '.join(options)}", some(list(readable), 3))
        for pattern in self.include if self.searched else ():
            if pattern not in self.matched:
                yield Note("matches no file in the folders and archives", f"--include {shlex.quote(pattern)}")
