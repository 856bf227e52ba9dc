"""Which column of a table of cells holds what."""

from dataclasses import dataclass

from latdist_cli.geometry.parameters import NAMES
from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.cell_fields import has_packed_cells, packed_parameters, structure_columns
from latdist_cli.reading.formats.table.sheet import Sheet
from latdist_cli.reading.formats.table.symmetry_columns import (
    NO_SYMMETRY,
    SymmetryColumns,
    symmetry_columns,
    unused_symmetry,
)
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import printable, quoted

SEVERAL_STRUCTURES = "several columns hold structures, and {} was used; to use another, remove that one"


@dataclass(frozen=True)
class Layout:
    """The cell is that of `parameters` if there are any, and else that of `cif`."""

    width: int
    spaced: bool
    row_word: str  # what a row's number counts
    decimal_mark: str
    parameters: dict[int, tuple[int, float]]  # index among the six: column and unit
    separate: bool  # each parameter has a column of its own
    cif: int | None
    id: int | None
    symmetry: SymmetryColumns
    properties: dict[str, int]
    energy_name: str
    locator: int | None  # only in our own table
    warnings: tuple[str, ...]
    cells: str = "conventional"  # or primitive or mixed, as the rows with centred space groups show


def separate_parameters(sheet: Sheet) -> dict[int, tuple[int, float]]:
    """Columns without a number, such as the sites A and B of a perovskite, give way to others."""
    named = [(column, *found) for column, x in enumerate(sheet.header) if (found := columns.parameter_of(x))]
    numeric = [each for each in named if sheet.values(each[0]) and sheet.is_numeric(each[0])]
    if len({index for _, index, _ in named}) == len(named) in (3, 6):
        numeric = named
    filled = {index for _, index, _ in numeric}
    if len(filled) not in (3, 6):
        numeric += [each for each in named if each[1] not in filled]
    parameters = {}
    for column, index, unit in numeric:
        if index in parameters:
            raise InputError(f"two columns give {NAMES[index]}")
        parameters[index] = (column, unit)
    if len(parameters) not in (3, 6):
        raise InputError(f"no column {', '.join(name for i, name in enumerate(NAMES) if i not in parameters)}")
    return parameters


def id_column_of(sheet: Sheet, cells: set[int], symmetry: SymmetryColumns) -> int | None:
    """The one that is headed so, or else a first column of text."""
    header = sheet.header
    named = columns.column_named(["" if k in cells else x for k, x in enumerate(header)], columns.ID_HEADINGS)
    names_group = not symmetry.by_guess and 0 in (symmetry.centring, symmetry.name)
    if named is not None or 0 in cells or names_group or columns.parameter_of(header[0]):
        return named
    return None if (header[0] and sheet.is_numeric(0)) or not any(row[0] for row in sheet.sample) else 0


def layout_of(sheet: Sheet, separate: bool) -> Layout:
    header, cifs = sheet.header, structure_columns(sheet)
    cif = cifs[0] if cifs else None
    if separate:
        parameters = separate_parameters(sheet)
    else:
        parameters = packed_parameters(header) if cif is None and has_packed_cells(sheet) else {}
    if not parameters and cif is None:
        raise InputError("the column of structures has no heading")
    ours = columns.is_ours(header)  # its cells are primitive, whatever properties it has kept
    symmetry = symmetry_columns(sheet) if parameters else NO_SYMMETRY
    symmetry = NO_SYMMETRY if ours and symmetry.by_guess else symmetry
    id_column = id_column_of(sheet, {*cifs, *(column for column, _ in parameters.values())}, symmetry)
    properties = columns.property_columns(sheet, id_column)
    warnings = unused_symmetry(sheet, id_column) if parameters and not ours and symmetry == NO_SYMMETRY else []
    if len(cifs) > 1:
        warnings.append(printable(SEVERAL_STRUCTURES.format(quoted(header[cifs[0]]))))
    warnings += columns.rival_energies(sheet, properties)
    return Layout(
        width=max(column for column, heading in enumerate(header) if heading) + 1,
        spaced=sheet.delimiter == " ",
        row_word="line" if sheet.delimiter else "row",
        decimal_mark=sheet.decimal_mark,
        parameters=parameters,
        separate=separate,
        cif=cif,
        id=id_column,
        symmetry=symmetry,
        properties=properties,
        energy_name=columns.energy_name(header, properties),
        locator=header.index("locator") if ours else None,
        warnings=tuple(warnings),
    )
