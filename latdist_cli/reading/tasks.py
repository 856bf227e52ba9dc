"""Reading as independent tasks: a whole small file, or one block of a large one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.true_lattice import Found, find_lattice
from latdist_cli.reading.naming import Origin
from latdist_cli.reading.pieces import Piece, pieces_of
from latdist_cli.reading.sources.names import format_of_name
from latdist_cli.reading.sources.paths import find_sources
from latdist_cli.reading.sources.source import Note, Problem, Source
from latdist_cli.support.errors import cause_of

# Work is counted in bytes of CIF. A block and a file each cost this much besides their text.
BLOCK_WORK = 400
FILE_WORK = 1000
TABLE_WORK = 8  # for each byte of a table
BATCH_WORK = 500_000
LARGE_FILE = 100_000


class Result(NamedTuple):
    origin: Origin
    found: Found


Task = Source | Piece | Problem | Note
Outcome = Result | Problem | Note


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


def batches_of(inputs: Sequence[str], options: ReadOptions) -> Iterator[list[Task]]:
    """Lists of tasks, each about a tenth of a second's work."""
    batch: list[Task] = []
    work = 0
    for found in find_sources(inputs, options.include):
        for task in pieces_of(found) if isinstance(found, Source) and found.size > LARGE_FILE else [found]:
            batch.append(task)
            work += work_of(task)
            if work >= BATCH_WORK:
                yield batch
                batch, work = [], 0
    yield batch
