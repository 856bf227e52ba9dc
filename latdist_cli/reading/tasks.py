"""Reading as independent tasks: a whole small file, one block of a large one, or many rows of a table."""

import dataclasses
import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar, cast

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.structure import Structure
from latdist_cli.crystal.true_lattice import Found, find_lattice
from latdist_cli.reading.pieces import Piece, pieces_of
from latdist_cli.reading.results import PlainRows, Result
from latdist_cli.reading.sources.names import format_of_name, may_be_poscar
from latdist_cli.reading.sources.paths import find_sources
from latdist_cli.reading.sources.source import Note, Problem, Source, passed_over
from latdist_cli.support.errors import InputError, cause_of, check_memory
from latdist_cli.support.text import printable

if TYPE_CHECKING:
    from latdist_cli.reading.formats.table.row import Row
    from latdist_cli.reading.row_batches import RowBatch

# Work is counted in bytes of CIF. A block and a file each cost this much besides their text.
BLOCK_WORK = 400
FILE_WORK = 1000
TABLE_WORK = 2  # for each byte of a table
ROW_WORK = 90  # in a batch
BATCH_WORK = 500_000
LARGE_FILE = 100_000
PARSED_AT_ONCE = 32

Task: TypeAlias = "Source | Piece | RowBatch | Result | Problem | Note"
Outcome = Result | PlainRows | Problem | Note
Done = TypeVar("Done")


class Parsed(NamedTuple):
    piece: Piece
    structure: Structure


def is_table(name: str) -> bool:
    return format_of_name(name) == "table"


def tasks_of(source: Source, options: ReadOptions) -> Iterator[Task]:
    if source.is_index:
        from latdist_cli.reading.stored import stored_parts

        return stored_parts(source, options)
    named = format_of_name(source.member or source.path)
    may_be_table = named == "table" or (named is None and source.size > LARGE_FILE)
    if source.blocks is not None or options.plane or options.atoms or not may_be_table:
        return pieces_of(source)
    from latdist_cli.reading.row_batches import row_batches

    return row_batches(source)


def row_of(piece: Piece) -> "Row | None":
    """Asks for the layout, not the class, so that a run on CIFs does not import the readers of tables."""
    return cast("Row", piece.block.load) if hasattr(piece.block.load, "layout") else None


def found_in(structure: Structure, row: "Row | None", options: ReadOptions) -> Found:
    if not (row and row.has_spare_cif):
        return find_lattice(structure, options)
    # The row's parameters give its lattice in every command, and its CIF the atoms.
    found = find_lattice(structure, dataclasses.replace(options, atoms=None))
    if options.atoms:
        try:
            of_cif = find_lattice(row.cif_block().load(), options)
            found = found._replace(crystal=of_cif.crystal, warnings=found.warnings + of_cif.warnings)
        except InputError:
            found = find_lattice(structure, options)
    return found._replace(digest=zlib.crc32(row.own_text()[1].encode(errors="replace"), found.digest))


def attempted(piece: Piece, step: Callable[[], Done]) -> Done | Problem | Note:
    try:
        return step()
    except Exception as error:  # one odd structure must not end a run over thousands
        check_memory(error, printable(piece.origin.locator))
        if piece.origin.met_in_passing and (row := row_of(piece)) and not row.layout.separate:
            return passed_over(cause_of(error), piece.origin.locator)
        if piece.origin.met_in_passing and may_be_poscar(piece.origin.member or piece.origin.path):
            return passed_over(cause_of(error), piece.origin.locator)
        where = ": ".join(filter(None, (piece.origin.member, piece.block.where)))
        return Problem(piece.origin.path, where, cause_of(error))


def parsed(piece: Piece) -> Parsed | Problem | Note:
    return attempted(piece, lambda: Parsed(piece, piece.block.load()))


def outcome_of(piece: Piece, structure: Structure, options: ReadOptions) -> Outcome:
    return attempted(piece, lambda: Result(piece.origin, found_in(structure, row_of(piece), options)))


def parts_of(task: Task, options: ReadOptions) -> Iterator[Piece | Outcome]:
    if isinstance(task, Source):
        for part in tasks_of(task, options):
            yield from parts_of(part, options)
    elif isinstance(task, Piece | Result | Problem | Note):
        yield task
    else:
        from latdist_cli.reading.row_batches import split_batch

        plain, others = split_batch(task, options)
        yield plain
        yield from others


def run_batch(batch: Sequence[Task], options: ReadOptions) -> list[Outcome]:
    """Each step is done for many blocks before the next: its code then stays in the CPU's caches."""
    parts = (part for task in batch for part in parts_of(task, options))
    outcomes: list[Outcome] = []
    while group := list(itertools.islice(parts, PARSED_AT_ONCE)):
        ready = [parsed(part) if isinstance(part, Piece) else part for part in group]
        outcomes += (outcome_of(*part, options) if isinstance(part, Parsed) else part for part in ready)
    return outcomes


def work_of(task: Task) -> int:
    if isinstance(task, Source):
        return FILE_WORK + task.size * (TABLE_WORK if is_table(task.member or task.path) else 1)
    if isinstance(task, Piece):
        return BLOCK_WORK + task.block.size
    if isinstance(task, Result):
        return 1  # it is done, and a worker would only hand it back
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
