"""Delimited text as spreadsheets and people save it: finding the header, and reading its numbers."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, plain, quoted, unguard_formula

DELIMITERS = (",", "\t", ";", "|", " ")
MAX_TITLE_ROWS = 50
SAMPLE_ROWS = 500
HEAD_SIZE = 1 << 16
EMPTY = {"", "-", "--", "—", "?", ".", "na", "n/a", "#n/a", "nan", "null", "none"}
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)[,.]\d+)?", re.A)
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([,.])\d{3}", re.A)

Row = tuple[int, list[str]]  # a line number and the fields


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank, with trimmed fields."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            fields = [field.strip().strip("\u200b") for field in fields]
            if any(fields):
                yield line, fields
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def is_empty(field: str) -> bool:
    return field.lower() in EMPTY


def as_text(field: str) -> str:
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


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    delimiter: str
    decimal_mark: str
    sample: list[list[str]]
    rows: Iterator[Row]

    def is_numeric(self, column: int) -> bool:
        """Whether numbers are the rule in this column; an empty one may yet hold some."""
        fields = [row[column] for row in self.sample if column < len(row) and not is_empty(row[column])]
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


def open_sheet(text: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    found = find_header(text, is_header)
    if not found:
        return None
    delimiter, title_rows = found
    below_title = itertools.islice(rows_of(text, delimiter), title_rows, None)
    header = next(below_title)[1]
    rows = (row for row in below_title if row[1] != header)  # joined tables repeat it
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    fields = [row for _, row in sample]
    decimal_mark = decimal_mark_of([field for row in fields for field in row])
    return Sheet(
        without_comment_mark(header, delimiter), delimiter, decimal_mark, fields, itertools.chain(sample, rows)
    )
