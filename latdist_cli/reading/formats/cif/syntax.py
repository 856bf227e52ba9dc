"""CIF text to the values of tags. gemmi parses each block; where it cannot, it parses each wanted item alone."""

import functools
import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field

import gemmi

from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.cif.aligned import aligned_columns
from latdist_cli.support.text import plain

LOOP_HEADER = re.compile(r"loop_(?:\s+_\S+)*\s*", re.I)
ATOM_LOOP = re.compile(r"\nloop_\s+((?:_atom_site[._](?!aniso)\S+\s+)++)")
NEXT_TAG = re.compile(r"\s*(?:loop)?_")
JOINED_COMMENT = re.compile(r"#(?<=[\d)]#)(?!\d)")
LAST_NUMBER = re.compile(r"\s[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:\(\d+\))?\Z")
LONGEST_USEFUL_TEXT = 200
NOT_STATED = {"", "?", ".", "unknown", "none", "n/a"}


@dataclass
class Items:
    """Each tag's columns of raw values: several if the tag is repeated. Tags are in lower case, without dots.

    The tags in `lost` may lack some or all of their values. The coordinates in `numbers` have only one raw value.
    """

    columns: dict[str, list[list[str]]] = field(default_factory=dict)
    damaged: bool = False
    lost: set[str] = field(default_factory=set)
    numbers: dict[str, Floats] = field(default_factory=dict)


def texts(items: Items, tag: str) -> list[str]:
    """The values that a tag states, wherever it stands in the block."""
    return [
        value
        for column in items.columns.get(tag, ())
        for raw in column
        if (value := gemmi.cif.as_string(raw).strip()).lower() not in NOT_STATED
    ]


def first_text(items: Items, tags: Sequence[str]) -> str:
    for tag in tags:
        if tag in items.columns and (found := texts(items, tag)):
            return found[0]
    return ""


@functools.lru_cache(maxsize=4096)
def normal_tag(tag: str) -> str:
    return tag.lower().replace(".", "_")


def one_line(text: str) -> str:
    quote = '"' if "'" in text else "'"  # either may be part of a Hall symbol
    words = text.replace(quote, "'").split() if len(text) <= LONGEST_USEFUL_TEXT else []
    return quote + " ".join(words) + quote if words and words != ["?"] else "?"


def add_loop(items: Items, tags: Sequence[str], values: list[str], wanted: Set[str]) -> None:
    for index, tag in enumerate(tags):
        if tag in wanted:
            items.columns.setdefault(tag, []).append(values[index :: len(tags)])


def add_items(items: Items, text: str, wanted: Set[str], strict: bool = False) -> bool:
    """False, with nothing added, if gemmi rejects the text. `strict` also rejects repeated tags and missing values."""
    try:
        document = gemmi.cif.read_string(f"data_x\n{text}\n", check_level=int(strict))
    except (RuntimeError, ValueError):
        return False
    for block in document:
        for item in block:
            if isinstance(pair := item.pair, tuple):
                if (tag := normal_tag(pair[0])) in wanted:
                    items.columns.setdefault(tag, []).append([pair[1]])
            elif (loop := item.loop) is not None:
                tags = [normal_tag(tag) for tag in loop.tags]
                add_loop(items, tags, [] if wanted.isdisjoint(tags) else loop.values, wanted)
    return True


def add_sound_block(items: Items, body: str, wanted: Set[str]) -> bool:
    """Most of a block is its atoms. Where those are bare words, splitting them takes half of gemmi's time."""
    if loop := ATOM_LOOP.search(body):
        next_tag = body.find("_", loop.end())
        end = len(body) if next_tag < 0 else body.rfind("\n", 0, next_tag)
        rows, tags = body[loop.end() : end], list(map(normal_tag, loop[1].split()))
        is_bare = rows.isascii() and not any(mark in rows for mark in "'\"#;$")
        is_bare = is_bare and (next_tag < 0 or bool(NEXT_TAG.match(body, end)))
        aligned = is_bare and aligned_columns(loop[1].rpartition("\n")[2] + rows.rstrip("\n") + "\n", len(tags))
        values = rows.split() if is_bare and not aligned else []
        if aligned or (values and not len(values) % len(tags)):
            if not add_items(items, body[: loop.start()] + body[end:], wanted, strict=True):
                return False
            if not aligned:
                add_loop(items, tags, values, wanted)
            for tag, column in zip(tags, aligned or (), strict=False):
                if tag.startswith("_atom_site_fract") and (numbers := column.numbers()) is not None:
                    items.numbers[tag] = numbers
                    items.columns.setdefault(tag, []).append([str(numbers[0])])
                elif tag in wanted:
                    items.columns.setdefault(tag, []).append(column.words())
            return True
    return add_items(items, body, wanted, strict=True)


def split_items(body: str) -> Iterator[str]:
    """Each tag with its value, and each loop."""
    lines: list[str] = []
    in_loop_header = False
    for line in filter(None, (line.strip() for line in re.sub(r"(?m)^[ \t]*#.*", "", body).split("\n"))):
        bare_tag = line.startswith("_") and all(word.startswith("_") for word in line.partition("#")[0].split())
        starts_loop = line.lower().startswith("loop_")
        if starts_loop or (line.startswith("_") and not (in_loop_header and bare_tag)):
            yield "\n".join(lines)
            lines = []
        in_loop_header = starts_loop or (in_loop_header and bare_tag)
        lines.append(line.partition("#")[0] if in_loop_header else line)
    yield "\n".join(lines)


def parted(mark: re.Match[str]) -> str:
    """The first line of a file may be joined to a number. In a label such as O1#a, the mark begins no comment."""
    return " #" if LAST_NUMBER.search(mark.string, max(mark.start() - 50, 0), mark.start()) else "#"


def parse_block(body: str, wanted: Set[str]) -> Items:
    items, body = Items(), JOINED_COMMENT.sub(parted, body) if "#" in body else body
    if add_sound_block(items, body, wanted):
        return items
    body = plain(body).encode("ascii", "replace").decode()  # other letters are sound, but gemmi wants them quoted
    items.damaged = not add_items(items, body, wanted, strict=True)
    if not items.damaged or add_items(items, body, wanted):
        return items
    for item in split_items(body):
        header = LOOP_HEADER.match(item)
        tags = {tag for tag in map(normal_tag, header[0].split() if header else item.split()[:1]) if tag in wanted}
        if not tags or add_items(items, item, wanted):
            continue
        value, _, stray_lines = "".join(item.split(maxsplit=1)[1:]).partition("\n")
        if header or stray_lines or not value:  # stray lines may be the rest of a loop that has lost its loop_
            items.lost |= tags
        if value and not header:  # it may have unquoted spaces, or lack a quote
            value = value.partition(" #")[0]
            tag = tags.pop()
            quotes = "(?<!2)['\"]" if tag.endswith("hall") else "['\"]"
            items.columns.setdefault(tag, []).append([one_line(re.sub(quotes, " ", value))])
    return items
