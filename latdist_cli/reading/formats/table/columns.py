"""What the headings of a table mean."""

import math
import re
from collections.abc import Sequence

from latdist_cli.crystal.energies import energy_names, several_energies
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.reading.formats.table.sheet import Sheet, as_text, is_empty, sheet_number
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain, printable, quoted

DERIVED_COLUMNS = ("volume", "lattice_points", "faces", "vertices", "inradius", "circumradius")  # of our own table
ID_HEADINGS = (  # the likeliest first
    *("id", "identifier", "structureid", "materialid", "name", "structurename"),
    *("refcode", "filename", "file", "structure", "label", "title"),
)
CENTRING_HEADING = re.compile(r"(?:lattice|cell)?cente?ring(?:type|symbol)?|bravais(?:lattice)?(?:type|symbol)?")
GROUP = r"(?:symmetry)?(?:spacegr?(?:ou)?p|spc?gr?p?|sgr?|hms?|hermannmauguin)"
GROUP_HEADING = re.compile(GROUP + r"(?:name|symbol)?(?:hm)?(?:alt)?")
GROUP_NUMBER_HEADING = re.compile(GROUP + r"(?:it)?(?:number|num|no|nr)|(?:symmetry)?(?:it|inttables)number")
SYMMETRY_HEADINGS = (CENTRING_HEADING, GROUP_HEADING, GROUP_NUMBER_HEADING)
RECOGNISED = {
    "energy": re.compile(
        r"(?:lattice|latt|total|relative|rel|final|free|formation|dft)*(?:energy|enthalpy)(?:peratom)?"
        r"(?:k?j|kcal|m?ev)?(?:per)?(?:mol|atom)?|e|elatt?|etot|erel"
    ),
    "density": re.compile(r"(?:calc|calculated|crystal|mass)?density(?:calc)?(?:gcm3|gcc)?|rho"),
}
PARAMETER = re.compile(r"(?:unit|cell|lattice|length|angle|parameter|[\W_])*(alpha|beta|gamma|a|b|c)(?:[\W_](.*))?")
GREEK = str.maketrans({"α": "alpha", "β": "beta", "γ": "gamma", "ρ": "rho", "°": " deg", "º": " deg"})
LENGTH_UNITS = dict.fromkeys(("", "a", "å", "ang", "angstrom", "ångström", "ångstrom", "length"), 1.0) | {
    "nm": 10.0,
    "pm": 0.01,
    "bohr": 0.529177210903,
}
ANGLE_UNITS = dict.fromkeys(("", "deg", "degree", "angle"), 1.0) | dict.fromkeys(("rad", "radian"), 180 / math.pi)
NOT_A_NUMBER = "a value in a numeric column is not a number, and was left out"


def key_of(heading: str) -> str:
    """Only the letters and digits, without a unit."""
    name = re.split(r"[(\[/]", plain(heading).lower().translate(GREEK))[0]
    return re.sub(r"[\W_]", "", name)


def unit_factor(parameter: int, unit: str) -> float | None:
    unit = re.sub(r"[\W_]", "", unit.lower().translate(GREEK).removeprefix("in ")).removesuffix("s")
    return (LENGTH_UNITS if parameter < 3 else ANGLE_UNITS).get(unit)


def parameter_of(heading: str) -> tuple[int, float] | None:
    """Which of the six a heading names, and the factor to ångströms or degrees."""
    match = PARAMETER.fullmatch(plain(heading.translate(GREEK)).lower().translate(GREEK)) if len(heading) < 60 else None
    if not match:
        return None
    factor = unit_factor(NAMES.index(match[1]), match[2] or "")
    return (NAMES.index(match[1]), factor) if factor else None


def column_named(header: Sequence[str], keys: Sequence[str]) -> int | None:
    present = [key_of(heading) for heading in header]
    return next((present.index(key) for key in keys if key in present), None)


def column_matching(header: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    return next((column for column, heading in enumerate(header) if pattern.fullmatch(key_of(heading))), None)


def has_digits(fields: Sequence[str]) -> bool:
    return any(map(str.isdigit, "".join(fields)))


def property_columns(sheet: Sheet, id_column: int | None) -> dict[str, int]:
    """The numeric columns that describe neither the cell nor what we work out from it."""
    reserved = {key_of(name) for name in (*DERIVED_COLUMNS, "id", "source", "locator")}
    columns: dict[str, int] = {}
    for column, heading in enumerate(sheet.header):
        key, name = key_of(heading), printable(as_text(heading))
        describes_cell = parameter_of(heading) or any(pattern.fullmatch(key) for pattern in SYMMETRY_HEADINGS)
        is_energy = "energy" in key and RECOGNISED["energy"].fullmatch(key)  # whose odd values deserve a warning
        numeric = key in RECOGNISED or sheet.is_numeric(column) or (is_energy and has_digits(sheet.values(column)))
        if name and key not in reserved and column != id_column and not describes_cell and numeric:
            if name in columns:
                raise InputError(f"two columns are headed {quoted(name)}")
            columns[name] = column
    for meaning, pattern in RECOGNISED.items():
        names = sorted(
            (name for name in columns if pattern.fullmatch(key_of(name))), key=lambda x: key_of(x) != meaning
        )
        if names and meaning not in columns:
            columns[meaning] = columns.pop(names[0])
    filled = energy_names(name for name, column in columns.items() if sheet.values(column))
    enthalpy = next((name for name in filled[:1] if "enthalpy" in name.lower()), None)
    if "energy" not in columns and filled:  # cells differ in size, so a share compares better than its total
        shares = [name for name in filled if key_of(name).startswith(key_of(filled[0]) + "per")]
        columns["energy"] = columns[(shares or filled)[0]]
    elif enthalpy and is_under_pressure(sheet, columns):
        displaced = energy_name(sheet.header, columns)
        columns["internal_energy" if displaced == "energy" else displaced] = columns["energy"]
        columns["energy"] = columns[enthalpy]
    return columns


def is_ours(header: Sequence[str]) -> bool:
    return {"lattice_points", "locator"}.issubset(header)


def is_under_pressure(sheet: Sheet, columns: dict[str, int]) -> bool:
    """In our own table the energy has been chosen already."""
    stated = (x for name, column in columns.items() if "pressure" in key_of(name) for x in sheet.values(column))
    return not is_ours(sheet.header) and any(re.match(r"[^eE]*[1-9]", field) for field in stated)


def rival_energies(sheet: Sheet, properties: dict[str, int]) -> list[str]:
    """A warning, unless the heading `energy` has settled it."""
    if (taken := energy_name(sheet.header, properties)).lower() == "energy":
        return []
    others = [name for name, column in properties.items() if column != properties["energy"] and sheet.values(column)]
    return several_energies(taken, energy_names(others))


def energy_name(header: Sequence[str], properties: dict[str, int]) -> str:
    """The heading, as written, of the column that became `energy`."""
    return printable(as_text(header[properties["energy"]])) if "energy" in properties else "energy"


def properties_in(
    fields: Sequence[str], columns: dict[str, int], decimal_mark: str, warnings: list[str]
) -> dict[str, float]:
    properties = {}
    for name, column in columns.items():
        if column < len(fields) and not is_empty(fields[column]):
            try:
                value = sheet_number(fields[column], decimal_mark)
            except InputError:
                value = None
            if value is None:
                warnings.append(NOT_A_NUMBER)
            else:
                properties[name] = value
    return properties
