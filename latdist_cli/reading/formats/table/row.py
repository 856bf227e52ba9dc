"""The structure in one row of a table."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from latdist_cli.crystal.options import plane_columns
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.parameters import NAMES, PLANES, Vector, basis_of, check_angle, check_length
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.cif.reader import read_cif
from latdist_cli.reading.formats.shelx.reader import read_shelx
from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.cell_fields import parameters_in
from latdist_cli.reading.formats.table.layout import Layout
from latdist_cli.reading.formats.table.sheet import field_at, holds_structure, is_empty, kind_of_structure, sheet_number
from latdist_cli.reading.formats.table.symmetry_columns import CENTRED_ALL_THE_SAME, TAKEN_AS_PRIMITIVE, kind_of_cell
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted, unguard_formula
from latdist_cli.symmetry.declared import Declared

SUMMARY_NAMES = ("total", "sum", "mean", "average", "median")
LIKE_RADIANS = (0.3, math.pi)
SUMMARY_ROW = "a row that looks like a total or a mean was read as a cell"
SHORT_ROW = "a row has fewer fields than the header; the last ones were taken to be empty"
RADIANS = "the angles were read as degrees but look like radians; if they are, add (rad) to their headings"
CIF_UNUSED = "the lattice is that of the row's parameters, not of its CIF's atoms; remove those columns to use the CIF"


def parameter_texts(layout: Layout, fields: Sequence[str]) -> list[str]:
    places = [column for column, _ in layout.parameters.values()]
    if layout.separate:
        return [fields[column] if column < len(fields) else "" for column in places]
    texts = []
    for column in dict.fromkeys(places):
        field, indices = field_at(fields, column), [index for index, place in enumerate(places) if place == column]
        texts += parameters_in(field, indices) if field else [""] * len(indices)
    return texts


def cell_of(layout: Layout, fields: Sequence[str]) -> dict[int, float]:
    cell = {}
    for (index, (_, unit)), text in zip(layout.parameters.items(), parameter_texts(layout, fields), strict=True):
        if (value := sheet_number(text, layout.decimal_mark)) is not None:
            cell[index] = value * unit
        elif not is_empty(text):
            raise InputError(f"{NAMES[index]} is not a number: {quoted(text)}")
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


def believed(layout: Layout, declared: Declared, cell: Sequence[float], warnings: list[str]) -> Declared:
    """The row's symmetry, in the light of the other rows."""
    kind = "" if layout.cells == "conventional" else kind_of_cell(declared, cell)
    if (layout.cells, kind) == ("primitive", "either"):
        warnings.append(TAKEN_AS_PRIMITIVE)
        return Declared(centring="P")
    if (layout.cells, kind) in (("primitive", "conventional"), ("mixed", "either")):
        warnings.append(CENTRED_ALL_THE_SAME)
    return declared


def is_summary(first_field: str) -> bool:
    return first_field.lower().rstrip(":") in SUMMARY_NAMES


def locator_in(layout: Layout, fields: Sequence[str]) -> str:
    return (
        unguard_formula(fields[layout.locator]) if layout.locator is not None and layout.locator < len(fields) else ""
    )


@dataclass(slots=True)
class Row:
    """Calling it gives the structure."""

    layout: Layout
    fields: list[str]

    def __call__(self) -> Structure:
        layout, fields = self.layout, self.fields
        for field in fields if layout.row_word == "line" else ():
            if "\n" in field and field.count("\n") < sum(map(field.count, ",;\t")) / 4 and not holds_structure(field):
                raise InputError("a quote is left open, and has swallowed the rows below")
        if any(fields[layout.width :]) or (layout.spaced and len(fields) < layout.width):
            raise InputError(f"{len(fields)} fields under {layout.width} headings")
        structure = self.of_parameters() if layout.parameters else self.cif_block().load()
        structure.warnings += layout.warnings
        if len(fields) < layout.width:
            structure.warnings.append(SHORT_ROW)
        properties = columns.properties_in(fields, layout.properties, layout.decimal_mark, structure.warnings)
        if "energy" in layout.properties:  # one column must not mix the table's energies with the CIFs'
            structure.properties.pop("energy", None)
            structure.properties.pop("energy_per_atom", None)
            structure.energy_name, structure.energy_is_total = layout.energy_name, False
        structure.properties |= properties
        structure.axes_reduced, structure.stands_for = layout.locator is not None, locator_in(layout, fields)
        return structure

    @property
    def has_spare_cif(self) -> bool:
        return bool(self.layout.parameters and field_at(self.fields, self.layout.cif))

    def of_parameters(self) -> Structure:
        layout, fields = self.layout, self.fields
        cell = cell_of(layout, fields)
        basis, only_plane = written_basis(cell)
        warnings: list[str] = []
        declared = layout.symmetry.declared_in(fields, warnings)
        if not only_plane:
            declared = believed(layout, declared, [cell[index] for index in range(6)], warnings)
        if all(LIKE_RADIANS[0] < value < LIKE_RADIANS[1] for index, value in cell.items() if index >= 3):
            warnings.append(RADIANS)
        if is_summary(fields[0]):
            warnings.append(SUMMARY_ROW)
        if self.has_spare_cif:
            warnings.append(CIF_UNUSED)
        return Structure(basis, declared, warnings=warnings, only_plane=only_plane)

    def own_text(self) -> tuple[str, str]:
        text = field_at(self.fields, self.layout.cif)
        if not text:
            raise InputError("the row has no CIF")
        kind = kind_of_structure(text) or "cif"
        text = text if "\n" in text or kind == "json" else text.replace("\\n", "\n").rstrip()
        lacks_end = kind == "res" and not re.search(r"(?im)^END\b", text)  # yet a field is whole
        return kind, text + "\nEND" * lacks_end + "\n"

    def cif_block(self) -> Block:
        """Of the column of structures, whatever their format."""
        kind, text = self.own_text()
        if kind == "json":
            from latdist_cli.reading.formats.objects.dicts import dict_in
            from latdist_cli.reading.formats.objects.finding import structures_of_document

            blocks = [Block("", "", len(text), held.load) for held in structures_of_document(dict_in(text))]
        else:
            blocks = list(read_cif(text) if kind == "cif" else read_shelx(text, None))
        if len(blocks) != 1:
            raise InputError(f"the row's {kind.upper()} holds {len(blocks)} structures; is a quote left open?")
        return blocks[0]
