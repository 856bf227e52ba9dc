"""From a file to its blocks, each with its origin."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.detect import blocks_of, format_of
from latdist_cli.reading.naming import Origin, UniqueNames
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.reading.sources.source import Note, Problem, Source, failure, passed_over
from latdist_cli.support.errors import cause_of, check_memory
from latdist_cli.support.text import printable, quoted, some

REPEATED_ID = "a table repeats an ID; #2, #3 and so on were added"
CODE_PAGE = "an ID is not in UTF-8, and was read as Western European; save the table as UTF-8 if it looks wrong"


class Piece(NamedTuple):
    origin: Origin
    block: Block


def fault_in(source: Source, error: Exception) -> Problem | Note:
    check_memory(error, printable(Origin(source.path, source.member).locator))
    if isinstance(error, NoStructures) and source.met_in_passing:
        return passed_over(str(error), source.path, source.member)
    return failure(source.path, source.member, cause_of(error), source.met_in_passing)


def notes_on_id(given: str, origin: Origin, contents: Contents) -> Iterator[Note]:
    if origin.block != given:
        yield Note(REPEATED_ID, origin.locator)
    if contents.guessed and not given.isascii():
        yield Note(CODE_PAGE, origin.locator)


def pieces_of(source: Source) -> Iterator[Piece | Problem | Note]:
    """The blocks asked for, and the file is read no further. Those before a fault in it are kept."""
    unique, missing = UniqueNames(), set(source.blocks or ())
    try:
        contents = Contents(source)
        blocks = blocks_of(contents, format_of(contents))
        first: list[Block] = []
        try:
            first.extend(itertools.islice(blocks, 2))
        except ValueError:
            for block in first if source.blocks is None else ():
                yield Piece(Origin(source.path, source.member, block.name, block.name_is_id), block)
            raise
        for block in itertools.chain(first, blocks):
            name = unique(block.name)
            if source.blocks is None or name in source.blocks:
                alone = len(first) == 1 and not block.name_is_id
                origin = Origin(
                    source.path, source.member, "" if alone else name, block.name_is_id, source.met_in_passing
                )
                if block.name_is_id:
                    yield from notes_on_id(block.name, origin, contents)
                yield Piece(origin, block)
                missing.discard(name)
                if source.blocks and not missing:
                    return
    except Exception as error:  # one odd file must not end a run over thousands
        yield fault_in(source, error)
        return
    for name in sorted(missing):
        yield Problem(source.path, source.member, f"no structure {quoted(name)}; it holds {some([*unique.uses], 10)}")
