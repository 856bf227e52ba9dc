"""Delimited text as spreadsheets and people save it: finding the header, and reading its numbers."""

import contextlib
import csv
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from latdist_cli.reading.sources.contents import Contents, lines_in
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, plain, quoted, unguard_formula

DELIMITERS = (",", "\t", ";", "|", " ")
MAX_TITLE_ROWS = 50
SAMPLE_ROWS = 500
HEAD_SIZE = 1 << 16
LONG_TEXT = 1 << 17
LONGEST_FIELD = 1 << 27
EMPTY = {"", "-", "--", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none"}
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)[,.]\d+)?", re.A)
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([,.])\d{3}", re.A)
STRUCTURE_SIGNS = {
    "cif": re.compile(r"(?:\n|\\n)[ \t]*_cell[._](?:length|angle)_", re.I),
    "res": re.compile(r"(?:\n|\\n)CELL(?:[ \t]+[\d.]+){7}"),
    "json": re.compile(r"""['"](?:sites|positions|species_at_sites|lattice_vector_a)['"]+: ?[\[{a]"""),
}

Line = tuple[int, list[str]]  # a line number and the fields
Text = str | Contents


def kind_of_structure(text: str) -> str | None:
    """The extension that a file of this field would have."""
    kinds = ("json",) if text.startswith("{") else ("cif", "res")
    return next((kind for kind in kinds if STRUCTURE_SIGNS[kind].search(text)), None)


def holds_structure(text: str) -> bool:
    return len(text) > 20 and kind_of_structure(text) is not None


def may_hold_structures(text: Text) -> bool:
    return any(sign.search(head_of(text)) for sign in STRUCTURE_SIGNS.values())


def head_of(text: Text) -> str:
    return text if isinstance(text, str) else text.head


def rows_of(text: Text, delimiter: str) -> Iterator[Line]:
    """The rows that are not blank, with trimmed fields."""
    line, has_hidden_spaces, has_ended = 1, False, False

    def parts() -> Iterator[Iterable[str]]:
        nonlocal has_hidden_spaces, has_ended
        for part in [text] if isinstance(text, str) else text.parts():
            has_hidden_spaces |= "\u200b" in part
            yield from lines_in(part.replace("\t", " ") if delimiter == " " else part)
        has_ended = True

    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_FIELD))
    reader = csv.reader(itertools.chain.from_iterable(parts()), delimiter=delimiter, skipinitialspace=True)
    try:
        for fields in reader:
            fields = [x.strip().strip("\u200b") for x in fields] if has_hidden_spaces else list(map(str.strip, fields))
            is_long = reader.line_num > line
            if is_long and any(len(x) > LONG_TEXT and "\n" in x and not holds_structure(x) for x in fields):
                raise csv.Error(f"a field has more than {LONG_TEXT:,} characters")
            # Only an open quote makes the reader look beyond the last line.
            if is_long and has_ended and holds_structure(fields[-1]):
                raise InputError(f"line {line}: the file ends inside a CIF; was it cut short?")
            if any(fields):
                yield line, fields
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def is_empty(field: str) -> bool:
    return len(field) < 5 and field.lower() in EMPTY


def field_at(fields: Sequence[str], column: int | None) -> str:
    return "" if column is None or column >= len(fields) or is_empty(fields[column]) else fields[column]


def as_text(field: str) -> str:
    if field[:1] not in "='" and field.isascii():
        return field
    excel_text = re.fullmatch(r'="(.*)"', field)
    return excel_text[1] if excel_text else unguard_formula(field.replace("\xa0", " "))


def sheet_number(field: str, decimal_mark: str) -> float | None:
    """With a decimal point or comma. `decimal_mark` is the table's own, and settles what 1,234 means."""
    if decimal_mark == "." and (value := number(field)) is not None:
        return value
    field = plain(as_text(field)).lstrip("'").rstrip("Å° ")
    ambiguous = AMBIGUOUS.fullmatch(field)
    if ambiguous and ambiguous[1] != decimal_mark:
        raise InputError(f"{quoted(field)} is ambiguous in a table whose decimal mark is '{decimal_mark}'")
    if not ambiguous and (grouped := GROUPED.fullmatch(field)):
        field = field.replace(grouped[1], "")
    return number(field.replace(",", "."))


def decimal_mark_of(fields: Sequence[str]) -> str:
    """The mark of most numbers that leave no doubt, or else of the doubtful ones."""
    marked = [field for field in fields if re.fullmatch(r"[-+−]?[\d., ']*[.,]\d+(?:\(\d+\)|[eE][-+]?\d+)?", field)]
    certain = [field for field in marked if not AMBIGUOUS.fullmatch(field)]
    commas = sum(field.rfind(",") > field.rfind(".") for field in certain or marked)
    return "," if 2 * commas > len(certain or marked) else "."


def rows_below(text: Text, delimiter: str, title_rows: int) -> Iterator[Line]:
    below_title = itertools.islice(rows_of(text, delimiter), title_rows, None)
    header = next(below_title)[1]
    return (row for row in below_title if row[1] != header)  # joined tables repeat it


class Sheet:
    """A table of any format, with its fields as text. Each call of `rows` starts from the top."""

    def __init__(self, header: list[str], rows: Callable[[], Iterator[Line]], delimiter: str = "") -> None:
        self.header, self.rows, self.delimiter = header, rows, delimiter
        self.sample: list[list[str]] = []
        with contextlib.suppress(InputError):  # it is met again, after the rows above it have been read
            self.sample += (fields for _, fields in itertools.islice(rows(), SAMPLE_ROWS))
        self.decimal_mark = decimal_mark_of([field for fields in self.sample for field in fields]) if delimiter else "."

    def values(self, column: int) -> list[str]:
        """Those of the sample that are not empty."""
        return [field for row in self.sample if (field := field_at(row, column))]

    def is_numeric(self, column: int) -> bool:
        """Whether numbers are the rule in this column; an empty one may yet hold some."""
        fields = self.values(column)
        numbers = sum(bool(AMBIGUOUS.fullmatch(x)) or sheet_number(x, self.decimal_mark) is not None for x in fields)
        return 2 * numbers >= len(fields)


def find_header(text: str, is_header: Callable[[list[str]], bool]) -> tuple[str, int] | None:
    """The delimiter, and the count of rows above the header."""
    for delimiter in DELIMITERS:
        try:
            for index, (_, fields) in enumerate(itertools.islice(rows_of(text[:HEAD_SIZE], delimiter), MAX_TITLE_ROWS)):
                if is_header(without_comment_mark(fields, delimiter)):
                    return delimiter, index
        except InputError:
            continue
    return None


def without_comment_mark(header: list[str], delimiter: str) -> list[str]:
    """NumPy writes "# " before a header."""
    return header[1:] if delimiter == " " and header[0] == "#" else header


def sheet_at(text: Text, delimiter: str, title_rows: int) -> Sheet:
    _, header = next(itertools.islice(rows_of(text, delimiter), title_rows, None))
    rows = functools.partial(rows_below, text, delimiter, title_rows)
    return Sheet(without_comment_mark(header, delimiter), rows, delimiter)


def open_sheet(text: Text, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    found = find_header(head_of(text), is_header)
    return sheet_at(text, *found) if found else None
