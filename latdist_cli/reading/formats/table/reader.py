"""Tables of cells."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Sequence

from latdist_cli.crystal.options import plane_columns
from latdist_cli.geometry.parameters import NAMES, PLANES
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.cell_fields import sheet_of_fields, structure_columns
from latdist_cli.reading.formats.table.layout import Layout, layout_of
from latdist_cli.reading.formats.table.row import Row, cell_of
from latdist_cli.reading.formats.table.sheet import (
    Sheet,
    Text,
    as_text,
    field_at,
    find_header,
    kind_of_structure,
    open_sheet,
)
from latdist_cli.reading.formats.table.symmetry_columns import (
    NO_SYMMETRY,
    kind_of_cell,
    kind_of_table,
    names_centred_group,
)
from latdist_cli.support.errors import InputError

LABELLED_NUMBER = re.compile(r"\b(?:[abcαβγ]|alpha|beta|gamma)['\"]*\s*[=:]\s*\d", re.I)
CIF_START = re.compile(r"(?:\s|#.*\n)*data_[^\s,;]*\s", re.I)

NamedRow = tuple[int, str, list[str]]  # a line number, the ID if there is one, and the fields


def is_cell_header(fields: Sequence[str]) -> bool:
    named = {found[0] for found in map(columns.parameter_of, fields) if found}
    is_one_cell = len(LABELLED_NUMBER.findall(" ".join(fields))) >= 3
    return not is_one_cell and any(named.issuperset(plane_columns(plane)) for plane in PLANES)


def holds_cells(text: str) -> bool:
    return find_header(text, is_cell_header) is not None or sheet_of_fields(text) is not None


def holds_structures(text: str) -> bool:
    """Tells a table of CIFs from a CIF, where no name does."""
    with contextlib.suppress(InputError):
        sheet = None if CIF_START.match(text) else sheet_of_fields(text)
        return bool(sheet and structure_columns(sheet))
    return False


def is_remark(layout: Layout, fields: Sequence[str]) -> bool:
    """A rule, a comment, or a row that repeats the usual units. An ID may begin with # too."""
    if not "".join(fields).strip("-=:"):
        return True
    cell = [(index, field_at(fields, column)) for index, (column, _) in layout.parameters.items()]
    if not layout.separate:
        text = cell[0][1] if cell else field_at(fields, layout.cif)
        return fields[0].startswith("#") and not (any(map(str.isdigit, text)) if cell else "_" in text)
    if fields[0].startswith("#"):
        return (layout.spaced and fields[0] == "#") or not any(field[:1].isdigit() for _, field in cell)
    return all(field and not field[0].isdigit() and columns.unit_factor(index, field) == 1 for index, field in cell)


def name_in(layout: Layout, fields: Sequence[str]) -> str:
    return as_text(fields[layout.id]) if layout.id is not None and layout.id < len(fields) else ""


def named_rows(sheet: Sheet, layout: Layout) -> Iterator[NamedRow]:
    first = min((column for column, _ in layout.parameters.values()), default=0)
    for line, fields in sheet.rows():
        usual = first < len(fields) and fields[first][:1].isdigit() and not fields[0].startswith("#")
        if usual or not is_remark(layout, fields):
            yield line, name_in(layout, fields), fields


def kinds_of_cells(sheet: Sheet, layout: Layout) -> Iterator[str]:
    """Faults are named when the rows are read."""
    used, uncentred = layout.symmetry.used, set[tuple[str, ...]]()  # a million rows may all tell nothing
    with contextlib.suppress(InputError):
        for _, fields in sheet.rows():
            if (stated := tuple([field_at(fields, column) for column in used])) in uncentred:
                continue
            if not names_centred_group(declared := layout.symmetry.declared_in(fields, [])):
                uncentred.add(stated)
            elif not is_remark(layout, fields):
                with contextlib.suppress(InputError):
                    cell = cell_of(layout, fields)
                    if len(cell) == 6 and min(cell.values()) > 0:
                        yield kind_of_cell(declared, [cell[index] for index in range(6)])


@contextlib.contextmanager
def harmless_in_folders(harmless: bool) -> Iterator[None]:
    """Only a table with a column for each parameter may stop a run that did not name it."""
    try:
        yield
    except InputError as error:
        raise (NoStructures(str(error)) if harmless else error) from None


def settled_layout(sheet: Sheet, separate: bool) -> Layout:
    with harmless_in_folders(not separate):
        layout = layout_of(sheet, separate)
    if layout.symmetry != NO_SYMMETRY:
        layout = dataclasses.replace(layout, cells=kind_of_table(kinds_of_cells(sheet, layout)))
    return layout


def open_table(text: Text) -> tuple[Sheet, Layout]:
    if sheet := open_sheet(text, is_cell_header):
        return sheet, settled_layout(sheet, separate=True)
    if sheet := sheet_of_fields(text):
        return sheet, settled_layout(sheet, separate=False)
    raise NoStructures(
        f"not a table of cells: no header with the columns {', '.join(NAMES)}, "
        "no column headed cell with those six numbers, and no CIFs"
    )


def block_of(layout: Layout, row: NamedRow, stand_in: str) -> Block:
    line, name, fields = row
    where = f"{layout.row_word} {line}" + (f" ({name[:60]})" if name else "")
    text, load = field_at(fields, layout.cif), Row(layout, fields)
    kind = kind_of_structure(text) if text else None
    is_file = kind and (kind != "json" or layout.parameters)  # a CIF of the row would lack the atoms of its dict
    return Block(name or stand_in, where, sum(map(len, fields)), load, bool(name), load.own_text if is_file else None)


def stream_table(text: Text) -> Iterator[Block]:
    yield from blocks_of_sheet(*open_table(text))


def blocks_of_sheet(sheet: Sheet, layout: Layout) -> Iterator[Block]:
    count = 0
    with harmless_in_folders(not layout.separate):
        for count, row in enumerate(named_rows(sheet, layout), start=1):
            yield block_of(layout, row, str(count))
        if not count:
            raise InputError("the table has a header but no rows")
