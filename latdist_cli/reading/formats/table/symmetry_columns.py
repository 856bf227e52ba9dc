"""The columns of a table that name a space group or a centring, and whether its cells are primitive all the same."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from latdist_cli.reading.formats.table import columns
from latdist_cli.reading.formats.table.sheet import Sheet, field_at
from latdist_cli.support.text import printable, quoted
from latdist_cli.symmetry.declared import Declared, group_of_bravais
from latdist_cli.symmetry.settings import fits, is_hexagonal, may_be_primitive
from latdist_cli.symmetry.space_groups import Group, group_of_hall, group_of_name, group_of_number

ENOUGH_EVIDENCE = 5000  # rows
CENTRED_SYMBOL = re.compile(r"[amothc]?[ABCFIRS]\d*|(?i:(?:body|face|base)\W?cent.*|[bf]cc)")
# These are believed only above space groups, as they may also head a crystal system or a count.
LIKELY_HEADING = re.compile(
    r"(?:crystal|structure|output|final|relaxed|spglib|it|int|international)*"
    rf"(?:{columns.GROUP}|sym(?:m|metry)?(?:gr(?:ou)?p)?|international|int(?=n)|ita)"
    r"(?:it|ita|int|intl|international|short|full|hm|symbol|name|number|num|no|nr|id|index|final|relax|relaxed)*"
    r"|(?:group|grp)(?:number|num|no|symbol)(?:it|hm)|inttables?(?:num|no)"
)
HALL_HEADING = re.compile(rf"(?:{columns.GROUP}|symmetry)?(?:name)?hall(?:symbol)?")
HINT = re.compile(r"space.?gr|spg|(?<![a-z])sg(?![a-z])", re.I)
FOREIGN_HINT = re.compile(r"raumgr|espac|spazial", re.I)
OTHER_MEANING = re.compile(  # the group of another cell, or something else about this one's
    r"init|input|start|parent|orig|target|proto|unrelax|seed|sub|mag|hall|point|order|count|mult|ops|oper|rank|freq"
)

UNUSED = "the column {} looks like symmetry but was not used; head it space_group or centring if it is"
NOT_A_GROUP = "a value that is no space group was passed over, and no centring assumed"
TAKEN_AS_PRIMITIVE = (
    "other rows show that the table lists primitive cells, so a cell that could be either was not centred; "
    "a column headed centring settles it"
)
CENTRED_ALL_THE_SAME = (
    "other rows list primitive cells, but this one fits its space group's centred cell, and was taken for that; "
    "a column headed centring settles it"
)


class SymmetryColumns(NamedTuple):
    centring: int | None = None
    name: int | None = None
    number: int | None = None
    hall: int | None = None
    by_guess: bool = False

    @property
    def used(self) -> list[int]:
        return [column for column in (self.centring, self.name, self.number, self.hall) if column is not None]

    def declared_in(self, fields: Sequence[str], warnings: list[str]) -> Declared:
        name, number, hall = (field_at(fields, column) for column in (self.name, self.number, self.hall))
        if self.by_guess and (name or hall) and not group_in(name, number, hall, True):
            warnings.append(NOT_A_GROUP)
            name = hall = ""
        centring = field_at(fields, self.centring) or ("" if name or number or hall else "P")
        return Declared(hall=hall, name=name, number=number, centring=centring)


NO_SYMMETRY = SymmetryColumns()


@functools.lru_cache(maxsize=1024)
def group_in(name: str, number: str, hall: str, hexagonal: bool) -> Group | None:
    named = (group_of_hall(hall) if hall else None) or group_of_name(name, hexagonal)
    return named or group_of_number(number, hexagonal) or group_of_number(name, hexagonal)


def looks_centred(field: str) -> bool:
    group = group_of_name(field, True) if field[:1].isupper() else None
    return bool(CENTRED_SYMBOL.fullmatch(field) or (group and group.operators and group.translations.points > 1))


def looks_like_symmetry(heading: str, fields: Sequence[str]) -> bool:
    """Symbols of lattices or space groups throughout, and some that would change a cell."""
    if (HINT.search(heading) or FOREIGN_HINT.search(heading)) and mostly_groups(fields):
        return True
    others = {field for field in fields if not re.match(r"[amothc]?P|(?i:prim|simple|sc$|hcp$)", field)}
    return bool(others) and all(map(looks_centred, others))


def mostly_groups(fields: Sequence[str]) -> bool:
    groups = (group_in(field, "", "", True) for field in fields)
    return 2 * sum(bool(group and group.operators) for group in groups) > len(fields)


def symmetry_columns(sheet: Sheet) -> SymmetryColumns:
    centring, name, number = (columns.column_matching(sheet.header, pattern) for pattern in columns.SYMMETRY_HEADINGS)
    if (centring, name, number) != (None, None, None):
        return SymmetryColumns(centring, name, number)
    keys = list(enumerate(map(columns.key_of, sheet.header)))
    likely = [column for column, key in keys if LIKELY_HEADING.fullmatch(key)]
    hinted = [k for k, key in keys if HINT.search(sheet.header[k]) and not OTHER_MEANING.search(key)]
    for candidates in (likely, hinted):
        if found := [column for column in candidates if mostly_groups(sheet.values(column))]:
            return SymmetryColumns(name=min(found, key=sheet.is_numeric), by_guess=True)  # a name gives the setting too
    for column, key in keys:
        if HALL_HEADING.fullmatch(key) and not sheet.is_numeric(column):
            return SymmetryColumns(hall=column, by_guess=True)
    return NO_SYMMETRY


def unused_symmetry(sheet: Sheet, id_column: int | None) -> list[str]:
    return [
        printable(UNUSED.format(quoted(heading)))
        for column, heading in enumerate(sheet.header)
        if column != id_column and not columns.parameter_of(heading)
        if looks_like_symmetry(heading, sheet.values(column))
    ]


def group_named(declared: Declared, hexagonal: bool) -> Group | None:
    if declared.centring:
        return group_of_bravais(declared.centring)
    return group_in(declared.name, declared.number, declared.hall, hexagonal)


def is_never_centred(declared: Declared) -> bool:
    group = group_named(declared, True)
    return declared.centring == "P" or bool(group and group.translations.points == 1)


@functools.lru_cache(maxsize=1024)
def names_centred_group(declared: Declared) -> bool:
    """A bare letter names no group, and so says nothing of the angles."""
    return group_named(declared, True) is not None and not is_never_centred(declared)


def kind_of_cell(declared: Declared, cell: Sequence[float]) -> str:
    """Under a centred group: primitive, conventional or either. Empty if the row tells nothing."""
    group = group_named(declared, is_hexagonal(cell))
    if group and not fits(group, cell):
        return "primitive"
    if not group or group.translations.points == 1:
        return ""
    return "either" if may_be_primitive(group, cell) else "conventional"


def kind_of_table(kinds: Iterable[str]) -> str:
    """Primitive only by the majority of the rows that leave no doubt, so that one slip does not change a table."""
    counts: Counter[str] = Counter()
    for kind in kinds:
        counts[kind] += 1
        if counts["primitive"] + counts["conventional"] >= ENOUGH_EVIDENCE:
            break
    if counts["primitive"] > counts["conventional"]:
        return "primitive"
    return "mixed" if counts["primitive"] else "conventional"
