"""From a file to its blocks, each with its origin."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.detect import blocks_of
from latdist_cli.reading.naming import Origin, UniqueNames
from latdist_cli.reading.sources.siblings import sibling_of
from latdist_cli.reading.sources.source import Note, Problem, Source, failure, passed_over
from latdist_cli.reading.sources.unpack import decompressed, read_file
from latdist_cli.support.errors import cause_of
from latdist_cli.support.text import is_in_code_page, quoted, some

REPEATED_ID = "a table repeats an ID; #2, #3 and so on were added"
CODE_PAGE = "an ID is not in UTF-8, and was read as Western European; save the table as UTF-8 if it looks wrong"


class Piece(NamedTuple):
    origin: Origin
    block: Block


def pieces_of(source: Source) -> Iterator[Piece | Problem | Note]:
    """The blocks asked for. Those before a fault in the file are kept."""
    unique, names = UniqueNames(), []
    try:
        data = read_file(source.path) if source.data is None else decompressed(source.data)
        blocks = blocks_of(source.member or source.path, data, partial(sibling_of, source.path, source.member))
        guessed = is_in_code_page(data)
        del data
        first: list[Block] = []
        try:
            first.extend(itertools.islice(blocks, 2))
        except ValueError:
            for block in first if source.blocks is None else ():
                yield Piece(Origin(source.path, source.member, block.name, block.name_is_id), block)
            raise
        for block in itertools.chain(first, blocks):
            name = unique(block.name)
            names.append(name)
            if source.blocks is None or name in source.blocks:
                alone = len(first) == 1 and not block.name_is_id
                origin = Origin(
                    source.path, source.member, "" if alone else name, block.name_is_id, source.met_in_passing
                )
                if block.name_is_id and name != block.name:
                    yield Note(REPEATED_ID, origin.locator)
                if guessed and block.name_is_id and not name.isascii():
                    yield Note(CODE_PAGE, origin.locator)
                yield Piece(origin, block)
    except Exception as error:  # one odd file must not end a run over thousands
        if isinstance(error, NoStructures) and source.met_in_passing:
            yield passed_over(str(error), source.path, source.member)
        else:
            yield failure(source.path, source.member, cause_of(error), source.met_in_passing)
        return
    for name in sorted((source.blocks or frozenset()).difference(names)):
        yield Problem(source.path, source.member, f"no structure {quoted(name)}; it holds {some(names, 10)}")
