"""Reading as independent tasks: a whole small file, one block of a large one, or many rows of a table."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias, cast

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.true_lattice import Found, find_lattice
from latdist_cli.reading.pieces import Piece, pieces_of
from latdist_cli.reading.results import PlainRows, Result
from latdist_cli.reading.sources.names import format_of_name, may_be_poscar
from latdist_cli.reading.sources.paths import find_sources
from latdist_cli.reading.sources.source import Note, Problem, Source, passed_over
from latdist_cli.support.errors import InputError, cause_of

if TYPE_CHECKING:
    from latdist_cli.reading.formats.row import Row
    from latdist_cli.reading.row_batches import RowBatch

# Work is counted in bytes of CIF. A block and a file each cost this much besides their text.
BLOCK_WORK = 400
FILE_WORK = 1000
TABLE_WORK = 2  # for each byte of a table
ROW_WORK = 90  # in a batch
BATCH_WORK = 500_000
LARGE_FILE = 100_000

Task: TypeAlias = "Source | Piece | RowBatch | Problem | Note"
Outcome = Result | PlainRows | Problem | Note


def is_table(name: str) -> bool:
    return format_of_name(name) == "table"


def tasks_of(source: Source, options: ReadOptions) -> Iterator[Task]:
    named = format_of_name(source.member or source.path)
    may_be_table = named == "table" or (named is None and source.size > LARGE_FILE)
    if source.blocks is not None or options.plane or options.atoms or not may_be_table:
        return pieces_of(source)
    from latdist_cli.reading.row_batches import row_batches

    return row_batches(source)


def row_of(piece: Piece) -> "Row | None":
    """Asks for the layout, not the class, so that a run on CIFs does not import the readers of tables."""
    return cast("Row", piece.block.load) if hasattr(piece.block.load, "layout") else None


def found_in(piece: Piece, options: ReadOptions) -> Found:
    row = row_of(piece)
    if not (options.atoms and row and row.has_spare_cif):
        return find_lattice(piece.block.load(), options)
    # The row's parameters give its lattice in every command, and its CIF the atoms.
    found = find_lattice(row(), dataclasses.replace(options, atoms=None))
    try:
        of_cif = find_lattice(row.cif_block().load(), options)
    except InputError:
        return find_lattice(row(), options)
    return found._replace(crystal=of_cif.crystal, warnings=found.warnings + of_cif.warnings)


def outcome_of(piece: Piece, options: ReadOptions) -> Outcome:
    try:
        return Result(piece.origin, found_in(piece, options))
    except Exception as error:  # one odd structure must not end a run over thousands
        if piece.origin.met_in_passing and (row := row_of(piece)) and not row.layout.separate:
            return passed_over(cause_of(error), piece.origin.locator)
        if piece.origin.met_in_passing and may_be_poscar(piece.origin.member or piece.origin.path):
            return passed_over(cause_of(error), piece.origin.locator)
        where = ": ".join(filter(None, (piece.origin.member, piece.block.where)))
        return Problem(piece.origin.path, where, cause_of(error))


def outcomes_of(task: Task, options: ReadOptions) -> Iterator[Outcome]:
    if isinstance(task, Source):
        for part in tasks_of(task, options):
            yield from outcomes_of(part, options)
    elif isinstance(task, Piece):
        yield outcome_of(task, options)
    elif isinstance(task, Problem | Note):
        yield task
    else:
        from latdist_cli.reading.row_batches import split_batch

        plain, others = split_batch(task, options)
        yield plain
        yield from (outcome_of(piece, options) for piece in others)


def run_batch(batch: Sequence[Task], options: ReadOptions) -> list[Outcome]:
    return [outcome for task in batch for outcome in outcomes_of(task, options)]


def work_of(task: Task) -> int:
    if isinstance(task, Source):
        return FILE_WORK + task.size * (TABLE_WORK if is_table(task.member or task.path) else 1)
    if isinstance(task, Piece):
        return BLOCK_WORK + task.block.size
    return BLOCK_WORK if isinstance(task, Problem | Note) else ROW_WORK * len(task.rows)


def batches_of(inputs: Sequence[str], options: ReadOptions) -> Iterator[list[Task]]:
    """Lists of tasks, each about a tenth of a second's work."""
    batch: list[Task] = []
    work = 0
    for found in find_sources(inputs, options.include):
        for task in tasks_of(found, options) if isinstance(found, Source) and found.size > LARGE_FILE else [found]:
            batch.append(task)
            work += work_of(task)
            if work >= BATCH_WORK:
                yield batch
                batch, work = [], 0
    yield batch
