"""JSON and JSON Lines: the structures in them, or else a table of cells."""

import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.reading.formats.objects.finding import ID_KEYS, Held, structures_of_document
from latdist_cli.reading.sources.unpack import MAX_BYTES, TOO_LARGE
from latdist_cli.support.errors import InputError

SPACE = re.compile(r"\s*")
KEPT_SIZE = 1 << 23  # characters of JSON Lines; more are parsed a second time, and not held
NOTHING = "JSON that holds no structure of pymatgen, ASE, OPTIMADE or Genarris, and no table of cells"


def with_the_rest(text: str, lines: Iterator[str]) -> str:
    whole = io.StringIO()
    for part in itertools.chain([text], iter(lambda: "".join(itertools.islice(lines, 1000)), "")):
        if whole.tell() + len(part) > MAX_BYTES:
            raise InputError(TOO_LARGE)
        whole.write(part)
    return whole.getvalue()


def documents_in(lines: Iterable[str]) -> Iterator[tuple[Any, int]]:
    """Each with its size. One that goes on beyond its line is held together with all that follows."""
    decoder, unread = json.JSONDecoder(), iter(lines)
    for above, text in enumerate(unread):
        end, is_whole = 0, False
        while (space := SPACE.match(text, end)) and (start := space.end()) < len(text):
            try:
                document, end = decoder.raw_decode(text, start)
            except json.JSONDecodeError as error:
                if is_whole or error.pos < len(text):
                    place = f"line {above + error.lineno}, column {error.colno}"
                    raise InputError(f"not valid JSON at {place}; is it cut short?") from None
                text, is_whole = with_the_rest(text, unread), True
            else:
                yield document, end - start


def found_in(lines: Iterable[str]) -> Iterator[tuple[Held, int, int]]:
    """With the index of its document, and its share of the size."""
    documents = enumerate(documents_in(lines))
    while True:
        with parsing("JSON"):
            if (following := next(documents, None)) is None:
                return
            index, (document, size) = following
            found = structures_of_document(document, index)
        yield from ((held, index, size // len(found)) for held in found)


class Names:
    """The records' own IDs if all have one, or else the keys that tell the structures apart."""

    def __init__(self) -> None:
        self.count, self.kinds = 0, [*ID_KEYS, "own"]
        self.common: list[str | None] | None = None  # the keys that all share, if all lie equally deep

    def note(self, held: Held) -> None:
        self.kinds = [kind for kind in self.kinds if kind in held.ids]
        if not self.count:
            self.common = list(held.keys)
        elif self.common is not None:
            shared = [key if key == other else None for key, other in zip(self.common, held.keys, strict=False)]
            self.common = shared if len(self.common) == len(held.keys) else None
        self.count += 1

    def of(self, held: Held) -> str:
        if self.kinds:
            name = held.ids[self.kinds[0]]
        elif self.common is None:
            name = "/".join(held.keys[1:]) or held.keys[0]
        else:
            name = "/".join(itertools.compress(held.keys, [key is None for key in self.common])) or held.keys[-1]
        return name.encode(errors="backslashreplace").decode()  # JSON can spell half a character


def stream_json(lines: Iterable[str]) -> Iterator[Block]:
    """A first pass settles the names."""
    names, kept, total = Names(), [], 0
    for held, index, size in found_in(lines):
        names.note(held)
        total += size * (index > 0)
        if total <= KEPT_SIZE:
            kept.append((held, index, size))
    if not names.count:
        from latdist_cli.reading.formats.table.records import blocks_of_tables, sheet_of_json

        sheet = sheet_of_json(lambda: (document for document, _ in documents_in(lines)))
        yield from blocks_of_tables({"": sheet}, NoStructures(NOTHING))
        return
    for held, _, size in kept if total <= KEPT_SIZE else found_in(lines):
        name = names.of(held)
        yield Block(name, f"structure {name}" if names.count > 1 else "", size, held.load)
