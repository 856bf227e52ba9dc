"""Tables that hold a cell in one field: a whole structure, six parameters, or three lengths beside three angles."""

import itertools
import re
from collections.abc import Callable, Sequence

from latdist_cli.crystal.energies import stage_of
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.sheet import (
    DELIMITERS,
    MAX_TITLE_ROWS,
    Sheet,
    Text,
    holds_structure,
    may_hold_structures,
    rows_of,
    sheet_at,
)
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

CELL = r"(?:unit|cell|lattice|latt?)"
HEADINGS = {  # for the parameters that each holds
    range(6): re.compile(
        rf"{CELL}+(?:param(?:eter)?s?|pars?|const(?:ant)?s?|dim(?:ension)?s?|lengthsandangles)?|param(?:eter)?s"
        r"|abcalphabetagamma"
    ),
    range(3): re.compile(rf"{CELL}*(?:lengths|abc)"),
    range(3, 6): re.compile(rf"{CELL}*angles"),
}
DECORATION = re.compile(r"\w+['\"]?\s*[=:]|[Å°\[\]{}'\"]|\A(?:array)?\(|(?<=[\]Å°])\)\Z")
LABEL = re.compile(r"(\w+)['\"]?\s*[=:]")
NUMPY_NUMBER = re.compile(r"np\.float\d+\(([^()]*)\)")


def numbers_in(field: str, count: int) -> list[str]:
    """Commas part them only where spaces do not, as they may be decimal marks."""
    text = DECORATION.sub(" ", NUMPY_NUMBER.sub(r"\1", field)).strip()
    text = text[:-1] if text.count(")") > text.count("(") else text
    spaced = re.split(r",?[\s;]+", text)
    return spaced if len(spaced) == count else re.split(r"[,\s;]+", text)


def parameters_in(field: str, indices: Sequence[int]) -> list[str]:
    """The text of each of these parameters. Labels, as in a=4.1, overrule the usual order."""
    texts = numbers_in(field, len(indices))
    if len(texts) != len(indices):
        raise InputError(f"{quoted(field)} is not {len(indices)} numbers")
    named = [(columns.parameter_of(label) or [None])[0] for label in LABEL.findall(field)]
    if len(named) == len(indices) and set(named) == set(indices):
        return [texts[named.index(index)] for index in indices]
    if any(index is not None for index in named):
        raise InputError(f"the labels in {quoted(field)} are not {', '.join(NAMES[index] for index in indices)}")
    return texts


def holds_numbers(field: str, count: int) -> bool:
    found = numbers_in(field, count) if len(field) < 500 else []
    return len(found) == count and all(number(text.replace(",", ".")) is not None for text in found)


def packed_parameters(header: Sequence[str]) -> dict[int, tuple[int, float]]:
    """For each of the six, its column and unit; or nothing."""
    found: dict[int, tuple[int, float]] = {}
    for indices, pattern in HEADINGS.items():
        if not found.keys() & set(indices) and (column := columns.column_matching(header, pattern)) is not None:
            words = re.findall(r"[^\W\d_]+", re.sub(r"^[^(\[/]*", "", header[column]))
            for index in indices:
                found[index] = column, next(filter(None, (columns.unit_factor(index, x) for x in words)), 1.0)
    return found if len(found) == 6 else {}


def structure_columns(sheet: Sheet) -> list[int]:
    """The likeliest first: the end of a relaxation, and then one headed just `cif`."""
    keys = list(map(columns.key_of, sheet.header))
    found = [column for column in range(len(keys)) if any(map(holds_structure, sheet.values(column)))]
    return sorted(found, key=lambda column: (stage_of(keys[column]), keys[column] != "cif"))


def header_above(text: Text, delimiter: str, is_cell: Callable[[str], bool]) -> tuple[list[str], int] | None:
    """The wordiest row above the first that holds a cell, and the count of rows above it."""
    above: list[list[str]] = []
    try:
        for _, fields in itertools.islice(rows_of(text, delimiter), MAX_TITLE_ROWS):
            if any(map(is_cell, fields)):
                words = [sum(number(field or "0") is None for field in row) for row in above]
                return (above[index := words.index(max(words))], index) if above else None
            above.append(fields)
    except InputError:
        pass
    return None


def sheet_of_fields(text: Text) -> Sheet | None:
    """Headings alone do not show such a table: `cif` may as well head the names of files."""

    def is_packed(field: str) -> bool:
        return holds_numbers(field, 6) or holds_numbers(field, 3)

    for is_cell in (is_packed, holds_structure) if may_hold_structures(text) else (is_packed,):
        found = [(*at, mark) for mark in DELIMITERS if mark != " " and (at := header_above(text, mark, is_cell))]
        for header, title_rows, delimiter in sorted(found, key=lambda each: -len(each[0])):
            if is_cell is holds_structure or packed_parameters(header):
                sheet = sheet_at(text, delimiter, title_rows)
                if is_cell is holds_structure or has_packed_cells(sheet):
                    return sheet
    return None


def has_packed_cells(sheet: Sheet) -> bool:
    places = [column for column, _ in packed_parameters(sheet.header).values()]
    return bool(places) and all(any(holds_numbers(x, places.count(k)) for x in sheet.values(k)) for k in set(places))
