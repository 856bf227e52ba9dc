"""A long table's rows, thousands at a time. The plain ones are reduced as arrays; any other is read as a block."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.stacks import bases_of, reduced_parameters
from latdist_cli.reading.formats.detect import format_of
from latdist_cli.reading.formats.table.layout import Layout
from latdist_cli.reading.formats.table.reader import block_of, name_in, named_rows, open_table
from latdist_cli.reading.formats.table.row import LIKE_RADIANS, believed, is_summary, locator_in
from latdist_cli.reading.formats.table.sheet import is_empty, sheet_number
from latdist_cli.reading.formats.table.symmetry_columns import NO_SYMMETRY, is_never_centred
from latdist_cli.reading.naming import Origin, UniqueNames
from latdist_cli.reading.pieces import Piece, fault_in, notes_on_id, pieces_of
from latdist_cli.reading.results import PlainRows
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.reading.sources.source import Note, Problem, Source
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.declared import Declared, Symmetry, resolve
from latdist_cli.symmetry.translations import PRIMITIVE, Translations

BATCH_ROWS = 6000
WIDEST_ROW = 2000  # characters, on average, or a batch would take much memory
FEWEST_ROWS = 30  # that repay the arrays


class RowBatch(NamedTuple):
    file: Origin
    layout: Layout
    names: list[str]  # unique in the file
    lines: Sequence[int]
    rows: Sequence[list[str]]

    def piece(self, index: int) -> Piece:
        fields = self.rows[index]
        block = block_of(self.layout, (self.lines[index], name_in(self.layout, fields), fields), self.names[index])
        return Piece(self.file._replace(block=self.names[index], block_is_id=block.name_is_id), block)


def row_batches(source: Source) -> Iterator[RowBatch | Piece | Problem | Note]:
    """What `pieces_of` gives for a whole table, with its rows in batches where that helps."""
    plain = False
    with contextlib.suppress(Exception):  # `pieces_of` will meet the same fault, and name it
        if format_of(contents := Contents(source)) == "table":
            sheet, layout = open_table(contents)
            enough = len(list(itertools.islice(named_rows(sheet, layout), FEWEST_ROWS))) == FEWEST_ROWS
            is_narrow = sum(len(x) for row in sheet.sample for x in row) <= WIDEST_ROW * len(sheet.sample)
            plain = enough and is_narrow and layout.separate and len(layout.parameters) == 6 and layout.cif is None
    if not plain:
        yield from pieces_of(source)
        return
    file = Origin(source.path, source.member, "", layout.id is not None, source.met_in_passing)
    unique, names, lines, rows = UniqueNames(), list[str](), list[int](), list[list[str]]()
    try:
        for count, (line, given, fields) in enumerate(named_rows(sheet, layout), start=1):
            name = unique(given or str(count))
            if given and (name != given or contents.guessed):
                yield from notes_on_id(given, file._replace(block=name), contents)
            names.append(name)
            lines.append(line)
            rows.append(fields)
            if len(rows) == BATCH_ROWS:
                yield RowBatch(file, layout, names, lines, rows)
                names, lines, rows = [], [], []
    except (InputError, OSError, MemoryError) as error:
        yield fault_in(source, error)
    yield RowBatch(file, layout, names, lines, rows)


def numbers_of(fields: Sequence[str], decimal_mark: str) -> Floats:
    """NaN for an empty field, and infinity for one that is no number."""

    def careful(field: str) -> float:
        with contextlib.suppress(InputError):
            if (value := sheet_number(field, decimal_mark)) is not None:
                return value
        return math.nan if is_empty(field) else math.inf

    with contextlib.suppress(ValueError):
        if decimal_mark == "." and "_" not in "".join(fields):
            values = np.fromiter(map(float, fields), float, len(fields))
            if np.isfinite(values).all():
                return values
    return np.fromiter(map(careful, fields), float, len(fields))


def is_regular(batch: RowBatch, name: str, fields: list[str]) -> bool:
    layout = batch.layout
    if len(fields) < layout.width or any(fields[layout.width :]) or "\n" in "".join(fields) or is_summary(fields[0]):
        return False
    return layout.id is None or (name_in(layout, fields) == name == name.strip() and name.isprintable())


def centre(
    layout: Layout, rows: Sequence[list[str]], cells: Floats, bases: Floats, options: ReadOptions
) -> tuple[list[int], list[tuple[str, ...]]]:
    """Makes the bases primitive, or NaN. Gives each row's lattice points and warnings."""
    points, warnings = [1] * len(rows), [layout.warnings] * len(rows)
    if layout.symmetry == NO_SYMMETRY:
        return points, warnings
    centred: dict[Translations, list[int]] = {}
    uncentred: dict[Declared, Symmetry] = {}  # these do not depend on the cell
    for row in np.flatnonzero(~np.isnan(bases[:, 0, 0])).tolist():
        doubts: list[str] = []
        declared = believed(layout, layout.symmetry.declared_in(rows[row], doubts), cells[row].tolist(), doubts)
        symmetry = Symmetry(PRIMITIVE) if options.lattice == "cell" else uncentred.get(declared)
        if symmetry is None:
            try:
                symmetry = resolve(declared, bases[row].tolist(), with_atoms=False)
            except InputError:
                bases[row] = math.nan
                continue
            if is_never_centred(declared):
                uncentred[declared] = symmetry
            else:
                centred.setdefault(symmetry.translations, []).append(row)
        warnings[row] = (*doubts, *symmetry.warnings)
    for translations, members in centred.items():
        edges: Any = bases[members].transpose(1, 2, 0)  # each coordinate is an array
        primitive, count = translations.primitive_cell(edges)
        bases[members] = np.array(primitive).transpose(2, 0, 1)
        for row in members:
            points[row] = count
    return points, warnings


def split_batch(batch: RowBatch, options: ReadOptions) -> tuple[PlainRows, list[Piece]]:
    """The lattices of the plain rows, and the other rows."""
    layout = batch.layout
    regular = [k for k, fields in enumerate(batch.rows) if is_regular(batch, batch.names[k], fields)]
    rows = [batch.rows[k] for k in regular]

    def numbers(column: int) -> Floats:
        return numbers_of([fields[column] for fields in rows], layout.decimal_mark)

    with np.errstate(over="ignore"):
        cells = np.column_stack([numbers(column) * unit for _, (column, unit) in sorted(layout.parameters.items())])
    properties = {name: numbers(column) for name, column in layout.properties.items()}
    for doubtful in (cells[:, 3:].max(axis=1) < LIKE_RADIANS[1], *map(np.isinf, properties.values())):
        cells[doubtful] = math.nan
    bases = bases_of(cells)
    points, warnings = centre(layout, rows, cells, bases, options)
    parameters = reduced_parameters(bases)
    kept = np.flatnonzero(~np.isnan(parameters[:, 0])).tolist()
    plain = PlainRows(
        file=batch.file,
        names=[batch.names[regular[k]] for k in kept],
        parameters=parameters[kept],
        lattice_points=np.array(points, np.int8)[kept],
        properties={name: values[kept] for name, values in properties.items()},
        warnings={place: warnings[k] for place, k in enumerate(kept) if warnings[k]},
        energy_name=layout.energy_name,
        stands_for=[] if layout.locator is None else [locator_in(layout, rows[k]) for k in kept],
    )
    others = set(range(len(batch.rows))).difference(regular[k] for k in kept)
    return plain, list(map(batch.piece, sorted(others)))
