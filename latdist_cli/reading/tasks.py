"""Reading as independent tasks: a whole small file, or one block of a large one."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from latdist_cli.crystal.structure import Block, NoStructures
from latdist_cli.crystal.true_lattice import Found, find_lattice
from latdist_cli.reading.formats.detect import blocks_of, format_of_name
from latdist_cli.reading.model import Problem, ReadOptions
from latdist_cli.reading.naming import Origin, UniqueNames
from latdist_cli.reading.sources.locators import SEPARATOR
from latdist_cli.reading.sources.paths import find_sources
from latdist_cli.reading.sources.source import Note, Source
from latdist_cli.reading.sources.unpack import cause_of, decompressed, read_file
from latdist_cli.support.text import is_in_code_page, quoted, some

# Work is counted in bytes of CIF. A block and a file each cost this much besides their text.
BLOCK_WORK = 400
FILE_WORK = 1000
TABLE_WORK = 8  # for each byte of a table
BATCH_WORK = 500_000
LARGE_FILE = 100_000
REPEATED_ID = "a table repeats an ID; #2, #3 and so on were added"
CODE_PAGE = "an ID is not in UTF-8, and was read as Western European; save the table as UTF-8 if it looks wrong"


class Piece(NamedTuple):
    origin: Origin
    block: Block


class Result(NamedTuple):
    origin: Origin
    found: Found


Task = Source | Piece | Problem | Note
Outcome = Result | Problem | Note


def pieces_of(source: Source) -> Iterator[Piece | Problem | Note]:
    """The blocks asked for. Those before a fault in the file are kept."""
    unique, names = UniqueNames(), []
    try:
        data = read_file(source.path) if source.data is None else decompressed(source.data)
        blocks = blocks_of(source.member or source.path, data)
        guessed = is_in_code_page(data)
        del data
        first: list[Block] = []
        try:
            first.extend(itertools.islice(blocks, 2))
        except ValueError:
            yield from (Piece(Origin(source.path, source.member, x.name), x) for x in first if source.blocks is None)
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
            yield Note(f"passed over ({error})", SEPARATOR.join(filter(None, (source.path, source.member))))
        else:
            yield Problem(source.path, source.member, cause_of(error))
        return
    for name in sorted((source.blocks or frozenset()).difference(names)):
        yield Problem(source.path, source.member, f"no structure {quoted(name)}; it holds {some(names, 10)}")


def outcomes_of(task: Task, options: ReadOptions) -> Iterator[Outcome]:
    if isinstance(task, Source):
        for piece in pieces_of(task):
            yield from outcomes_of(piece, options)
    elif isinstance(task, Piece):
        try:
            yield Result(task.origin, find_lattice(task.block.load(), options))
        except Exception as error:  # likewise
            where = ": ".join(filter(None, (task.origin.member, task.block.where)))
            yield Problem(task.origin.path, where, cause_of(error))
    else:
        yield task


def run_batch(batch: Sequence[Task], options: ReadOptions) -> list[Outcome]:
    return [outcome for task in batch for outcome in outcomes_of(task, options)]


def work_of(task: Task) -> int:
    if isinstance(task, Source):
        return FILE_WORK + task.size * (TABLE_WORK if format_of_name(task.member or task.path) == "table" else 1)
    return BLOCK_WORK + (task.block.size if isinstance(task, Piece) else 0)


def batches_of(inputs: Sequence[str]) -> Iterator[list[Task]]:
    """Lists of tasks, each about a tenth of a second's work."""
    batch: list[Task] = []
    work = 0
    for found in find_sources(inputs):
        for task in pieces_of(found) if isinstance(found, Source) and found.size > LARGE_FILE else [found]:
            batch.append(task)
            work += work_of(task)
            if work >= BATCH_WORK:
                yield batch
                batch, work = [], 0
    yield batch
