"""Tables of cells."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from latdist_cli.crystal.options import PLANES, plane_columns
from latdist_cli.crystal.space_groups import group_of_name
from latdist_cli.crystal.structure import Declared, Structure
from latdist_cli.geometry.parameters import NAMES, Vector, basis_of, check_angle, check_length
from latdist_cli.reading.formats import columns
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.sheet import Sheet, as_text, find_header, is_empty, open_sheet, sheet_number
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import printable, quoted, unguard_formula

SUMMARY_NAMES = ("total", "sum", "mean", "average", "median")
SUMMARY_ROW = "a row that looks like a total or a mean was read as a cell"
SHORT_ROW = "a row has fewer fields than the header; the last ones were taken to be empty"
RADIANS = "the angles were read as degrees but look like radians; if they are, add (rad) to their headings"
UNUSED_SYMMETRY = "the column {} looks like symmetry but was not used; head it space_group or centring if it is"
CENTRED_SYMBOL = re.compile(r"[amothc]?[ABCFIRS]\d*|(?i:(?:body|face|base)\W?cent.*|[bf]cc)")


@dataclass(frozen=True)
class Layout:
    """Which column holds what."""

    width: int
    spaced: bool
    decimal_mark: str
    parameters: dict[int, tuple[int, float]]  # index among the six: column and unit
    id: int | None
    centring: int | None
    group: int | None
    group_number: int | None
    properties: dict[str, int]
    energy_name: str
    locator: int | None  # only in our own table
    warnings: tuple[str, ...]


def is_cell_header(fields: Sequence[str]) -> bool:
    named = {found[0] for found in map(columns.parameter_of, fields) if found}
    return any(named.issuperset(plane_columns(plane)) for plane in PLANES)


def holds_cells(text: str) -> bool:
    return find_header(text, is_cell_header) is not None


def looks_centred(field: str) -> bool:
    group = group_of_name(field, True) if field[:1].isupper() else None
    return bool(CENTRED_SYMBOL.fullmatch(field) or (group and group.operators and group.translations.points > 1))


def looks_like_symmetry(fields: Sequence[str]) -> bool:
    """Symbols of lattices or space groups throughout, and some that would change a cell."""
    others = {field for field in fields if field and not re.match(r"[amothc]?P|(?i:prim|simple|sc$|hcp$)", field)}
    return bool(others) and all(map(looks_centred, others))


def layout_of(sheet: Sheet) -> Layout:
    header = sheet.header
    parameters = {}
    for column, heading in enumerate(header):
        if found := columns.parameter_of(heading):
            if found[0] in parameters:
                raise InputError(f"two columns give {NAMES[found[0]]}")
            parameters[found[0]] = (column, found[1])
    if len(parameters) not in (3, 6):
        raise InputError(f"no column {', '.join(name for i, name in enumerate(NAMES) if i not in parameters)}")
    centring = columns.column_matching(header, columns.CENTRING_HEADING)
    group = columns.column_matching(header, columns.GROUP_HEADING)
    id_column = columns.column_named(header, columns.ID_HEADINGS)
    if id_column is None and 0 not in (centring, group) and not columns.parameter_of(header[0]):
        id_column = None if (header[0] and sheet.is_numeric(0)) or not any(row[0] for row in sheet.sample) else 0
    group_number = columns.column_matching(header, columns.GROUP_NUMBER_HEADING)
    width = max(column for column, heading in enumerate(header) if heading) + 1
    unused = [
        UNUSED_SYMMETRY.format(quoted(heading))
        for column, heading in enumerate(header)
        if centring is group is group_number is None and column != id_column
        if looks_like_symmetry([field_at(row, column) for row in sheet.sample])
    ]
    properties = columns.property_columns(sheet, id_column)
    return Layout(
        width=width,
        spaced=sheet.delimiter == " ",
        decimal_mark=sheet.decimal_mark,
        parameters=parameters,
        id=id_column,
        centring=centring,
        group=group,
        group_number=group_number,
        properties=properties,
        energy_name=columns.energy_name(header, properties),
        locator=header.index("locator") if {"lattice_points", "locator"}.issubset(header) else None,
        warnings=tuple(map(printable, unused)),
    )


def field_at(fields: Sequence[str], column: int | None) -> str:
    return "" if column is None or column >= len(fields) or is_empty(fields[column]) else fields[column]


def cell_of(layout: Layout, fields: Sequence[str]) -> dict[int, float]:
    cell = {}
    for index, (column, unit) in layout.parameters.items():
        field = fields[column] if column < len(fields) else ""
        if (value := sheet_number(field, layout.decimal_mark)) is not None:
            cell[index] = value * unit
        elif not is_empty(field):
            raise InputError(f"{NAMES[index]} is not a number: {quoted(field)}")
    return cell


def written_basis(cell: dict[int, float]) -> tuple[list[Vector], str | None]:
    """The edges, and the plane if the row gives only one."""
    if len(cell) == 6 and all(cell.values()):
        return basis_of([cell[index] for index in range(6)]), None
    for plane, axes in PLANES.items():
        first, second, angle = plane_columns(plane)
        if cell.keys() == {first, second, angle} or (len(cell) == 6 and cell[axes[2]] == 0):
            check_length(NAMES[first], cell[first])
            check_length(NAMES[second], cell[second])
            check_angle(NAMES[angle], cell[angle])
            edges = [*basis_of((cell[first], cell[second], cell[angle])), (0.0, 0.0, cell[first])]
            return [edges[axes.index(axis)] for axis in range(3)], plane
    if len(cell) < 6:
        raise InputError(f"no value for {', '.join(name for index, name in enumerate(NAMES) if index not in cell)}")
    return basis_of([cell[index] for index in range(6)]), None


def load_row(layout: Layout, fields: list[str]) -> Structure:
    if any(field.count("\n") < sum(map(field.count, ",;\t")) / 4 for field in fields if "\n" in field):
        raise InputError("a quote is left open, and has swallowed the rows below")
    if any(fields[layout.width :]) or (layout.spaced and len(fields) < layout.width):
        raise InputError(f"{len(fields)} fields under {layout.width} headings")
    cell = cell_of(layout, fields)
    basis, only_plane = written_basis(cell)
    name, group_number = field_at(fields, layout.group), field_at(fields, layout.group_number)
    centring = field_at(fields, layout.centring) or ("" if name or group_number else "P")
    warnings = list(layout.warnings)
    if len(fields) < layout.width:
        warnings.append(SHORT_ROW)
    if all(0.3 < value < math.pi for index, value in cell.items() if index >= 3):
        warnings.append(RADIANS)
    if fields[0].lower().rstrip(":") in SUMMARY_NAMES:
        warnings.append(SUMMARY_ROW)
    properties = columns.properties_in(fields, layout.properties, layout.decimal_mark, warnings)
    declared = Declared(name=name, number=group_number, centring=centring)
    structure = Structure(basis, declared, None, properties, warnings, only_plane, energy_name=layout.energy_name)
    if layout.locator is not None:
        structure.axes_reduced = True
        structure.stands_for = unguard_formula(fields[layout.locator]) if layout.locator < len(fields) else ""
    return structure


def is_remark(layout: Layout, fields: Sequence[str]) -> bool:
    """A rule, a comment, or a row that repeats the usual units. An ID may begin with # too."""
    if not "".join(fields).strip("-=:"):
        return True
    cell = ((index, field_at(fields, column)) for index, (column, _) in layout.parameters.items())
    if fields[0].startswith("#"):
        return (layout.spaced and fields[0] == "#") or not any(field[:1].isdigit() for _, field in cell)
    return all(field and not field[0].isdigit() and columns.unit_factor(index, field) == 1 for index, field in cell)


def read_table(text: str) -> Iterator[Block]:
    sheet = open_sheet(text, is_cell_header)
    if sheet is None:
        raise NoStructures(f"not a table of cells: no header with the columns {', '.join(NAMES)}")
    layout, count = layout_of(sheet), 0
    for line, fields in sheet.rows:
        if not is_remark(layout, fields):
            count += 1
            name = as_text(fields[layout.id]) if layout.id is not None and layout.id < len(fields) else ""
            where = f"line {line} ({name[:60]})" if name else f"line {line}"
            yield Block(name or str(count), where, 0, functools.partial(load_row, layout, fields), bool(name))
    if not count:
        raise InputError("the table has a header but no rows")
