"""Cutting CIF text into its blocks, also where files were joined without a newline between them."""

import bisect
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from latdist_cli.reading.formats.cif.syntax import one_line

# It begins with the underscore, as a search for one fixed character is far quicker.
HEADER = re.compile(r"_(?<=data_)(\S*(?:[ \t]+(?!loop_)[^\s_#]\S*)*)", re.I)
FIRST_LENGTH = re.compile(r"\n[ \t]*_cell[._]length_a\s", re.I)
PLAIN_END = re.compile(r"(?:^#END|^[^#]*(?<!\S)[-+]?\d*\.\d+(?:\(\d+\))?)\s*$", re.I)
OPEN_QUOTE = re.compile(r"""(?<!\S)(?:'[^']*|"[^"]*)$""")
BARE_TAG = re.compile(r"\n[ \t]*_\S+\s*\Z")
NEXT_ITEM = re.compile(r"(?:\s|#.*+)*+(?:loop|data|)_", re.I)
WORD = re.compile(r"(?!data_)[^\W_]", re.I)
TRIPLE_QUOTED = re.compile(r"""(?<=\s)('{3}|"{3})(.*?)\1""", re.S)


class CifBlock(NamedTuple):
    """`body` is for the parser, and `written` is the block as it stands in the file, with its header."""

    name: str
    body: str
    written: str


def without_text_fields(text: str) -> Iterator[tuple[str, int]]:
    """Text fields become one-line values, so that nothing quoted in them passes for a block or a tag.

    Yields the new text in parts, each with the length of what it stands for. Their ends are as they were.
    """
    before, *parts = text.split("\n;") if ";" in text else [text]
    yield before, len(before)
    position = 0
    while position < len(parts):
        inside = parts[position]
        # The next semicolon opens a field if a bare tag stands before it, or a word right after it.
        never_closed = position + 1 == len(parts) or BARE_TAG.search(inside[-200:]) or WORD.match(parts[position + 1])
        never_opened = NEXT_ITEM.match(inside) and not BARE_TAG.search(before[-200:])  # this one closes a field
        if never_closed or never_opened:
            before, used = "\n? ?\n" + inside, [inside]
        else:
            before, used = f"\n{one_line(inside)}\n{parts[position + 1]}", parts[position : position + 2]
        yield before, sum(len(part) + 2 for part in used)
        position += len(used)


def headers_in(text: str) -> Iterator[re.Match[str]]:
    """One within a line counts where it follows a number or #END, or else stands between two cells."""
    found = []
    for header in HEADER.finditer(text, 0, text.find("\n", text.rfind("_")) % (len(text) + 1)):
        start = header.start() - len("data")
        near = max(start - 200, 0)
        before = text[near:start].rpartition("\n")[2].lstrip()
        in_tag = before.startswith("_") and len(before.split()) == 1 and not before[-1].isspace()
        if not before or (PLAIN_END.search(before) and not OPEN_QUOTE.search(before)):
            found.append((header, True))
        elif not in_tag and not ("#" in before and before[-1].isspace()):
            found.append((header, False))
    sure_starts = [header.start() for header, sure in found if sure] + [len(text)]
    lengths = [] if len(sure_starts) > len(found) else [length.start() for length in FIRST_LENGTH.finditer(text)]
    begun = 0
    for header, sure in found:
        if not sure:
            after = bisect.bisect(lengths, header.start())
            end = sure_starts[bisect.bisect(sure_starts, header.start())]
            if not 0 < after < len(lengths) or lengths[after - 1] < begun or lengths[after] > end:
                continue
        begun = header.start()
        yield header


def split_blocks(written: str, is_cif2: bool) -> Iterator[CifBlock]:
    """What stands before the first header is a block without a name."""
    text = TRIPLE_QUOTED.sub(lambda match: one_line(match[2]).ljust(len(match[0])), written) if is_cif2 else written
    parts, old_lengths = zip(*without_text_fields(text), strict=True)
    ends, old_ends = list(itertools.accumulate(map(len, parts))), list(itertools.accumulate(old_lengths))
    text = "".join(parts)
    del parts
    name, start, old_start = "", 0, 0
    for header in headers_in(text):
        end = header.start() - len("data")
        part = bisect.bisect(ends, end)
        old_end = old_ends[part] - (ends[part] - end)
        yield CifBlock(name, text[start:end] + "\n", written[old_start:old_end])
        name, start, old_start = header[1], header.end(), old_end
    yield CifBlock(name, text[start:], written[old_start:])
