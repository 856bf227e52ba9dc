"""What a space group's name, Hall symbol or number says, however it is spelt."""

import functools
import re
from dataclasses import dataclass

import gemmi

from latdist_cli.support.text import plain
from latdist_cli.symmetry.operators import Operator, parse_operator
from latdist_cli.symmetry.translations import PRIMITIVE, Translations, centred, pure_translations

PREAMBLE = re.compile(r"^(?:(?:no\.?|#)?\s*\d+\b|\w+(?:clinic|rhombic|gonal|hedral)\b|cubic\b)[\s,:(]*")
SYMBOL = re.compile(r"([pabcifrh])([-1-6/abcdemn]+)(.*)")
REMARK = re.compile(r"$|[^a-z]|[szrh]{1,2}(?![a-z])|origin")
ORIGIN = re.compile(r":([12])|origin(?:choice)?([12])|^([sz])(?![a-z])")
NEW_AXES = re.compile(r"\(([^(),]*[abcxyz][^(),]*,[^(),]+,[^(),]+)\)")
SHIFT = re.compile(r"[-+]?[\d/.]+(?![\d/.]*\*?[abcxyz])|\+")
SCHOENFLIES = re.compile(r"c\{?(?:[2346][hv]|3i)")  # C2h^5 is P21/c, with no C centring
CUBIC_LATTICES = {"bcc": "I", "fcc": "F"}
LAST_ORTHORHOMBIC = 74


@dataclass(frozen=True)
class Group:
    """A space group on conventional axes. `operators` is empty if only the centring is known."""

    translations: Translations
    right_angles: int = 0  # the fewest that its cell can have
    operators: tuple[Operator, ...] = ()
    setting_known: bool = False  # else only the operators' rotations can be trusted
    rhombohedral: bool = False
    guessed: bool = False  # from the first letter of a name that is in no table
    unique_axis: int | None = None  # of a monoclinic setting


def operators_of(operations: gemmi.GroupOps) -> tuple[Operator, ...]:
    return tuple(parse_operator(operation.triplet()) for operation in operations)


def right_angles_of(group: gemmi.SpaceGroup | None) -> int:
    system = group.crystal_system_str() if group else "triclinic"
    return {"monoclinic": 2, "orthorhombic": 3, "tetragonal": 3, "cubic": 3}.get(system, 0)


def unique_axis_of(group: gemmi.SpaceGroup | None) -> int | None:
    return "abc".index(group.monoclinic_unique_axis()) if group and right_angles_of(group) == 2 else None


def tabulated(group: gemmi.SpaceGroup, setting_known: bool, hexagonal_axes: bool) -> Group:
    rhombohedral = group.hm.startswith("R")
    if rhombohedral:
        group = gemmi.SpaceGroup(f"{group.hm}:{'H' if hexagonal_axes else 'R'}")
    operators = operators_of(group.operations())
    translations, axis = pure_translations(operators), unique_axis_of(group)
    return Group(translations, right_angles_of(group), operators, setting_known, rhombohedral, unique_axis=axis)


@functools.lru_cache(maxsize=1024)
def group_of_hall(symbol: str) -> Group | None:
    try:
        operations = gemmi.symops_from_hall(plain(symbol).replace("_", " ").strip())
        operators = operators_of(operations)
    except (RuntimeError, ValueError):
        return None
    translations = pure_translations(operators)
    group = gemmi.find_spacegroup_by_ops(operations)
    rhombohedral = translations == centred("R")
    return Group(translations, right_angles_of(group), operators, True, rhombohedral, unique_axis=unique_axis_of(group))


@functools.lru_cache(maxsize=1024)
def group_of_number(text: str, hexagonal_axes: bool) -> Group | None:
    """After a colon may stand the code of a setting in the International Tables, such as 2, b3 or 1cab."""
    match = re.fullmatch(r"(?:no\.?|#)?\s*([0-9]{1,3})(?:[.,]0*)?(?::([-\w]+))?", text.strip().lower())
    if not match or not 1 <= int(match[1]) <= 230:
        return None
    group = gemmi.find_spacegroup_by_number(int(match[1]))
    for setting in gemmi.spacegroup_table_itb() if match[2] else ():
        code = setting.ext.strip("\0") + setting.qualifier
        if setting.number == group.number and match[2] in (code, f"{code}abc"):
            return tabulated(setting, True, hexagonal_axes)
    one_setting = not 2 < group.number <= LAST_ORTHORHOMBIC and group.ext not in ("1", "2")
    return tabulated(group, one_setting, hexagonal_axes)


def look_up(letter: str, body: str, origin: str) -> gemmi.SpaceGroup | None:
    short = re.sub(r"21?/", "", body) if body.count("/") > 1 else body
    if "3" in body[1:].replace("63", "").replace("43", ""):  # cubic: F 4/m -3 2/m, and the older F m 3 m
        short = re.sub(r"(?<=[a-n])3", "-3", re.sub(r"[24][12]?/", "", body))
    for spelling in (body, short, re.sub(r"21?/", "", body) if body.startswith("-3") else body):
        group = gemmi.find_spacegroup_by_name(letter + spelling)
        if group:
            return gemmi.SpaceGroup(f"{group.hm}:{origin}") if origin and group.ext in ("1", "2") else group
    return None


@functools.lru_cache(maxsize=1024)
def group_of_name(name: str, hexagonal_axes: bool) -> Group | None:
    """None if this is no Hermann-Mauguin symbol, or one whose letter does not give the centring."""
    text = PREAMBLE.sub("", plain(name).lower().strip())
    text = re.sub(r"(\d)\s*(?:bar|[\u0304\u0305])", r"-\1", text)
    text = re.sub(r"\\(?:=|bar|overline)\s*(?:\{(\d)\})?", r"-\1", text)
    text = re.sub(r"(?<=\d)[({](\d)[)}]", r"\1", re.sub(r"[\s_~'\"$]", "", text))
    if text in CUBIC_LATTICES:
        return Group(centred(CUBIC_LATTICES[text]), right_angles=3)
    match = SYMBOL.match(text)
    if not match or SCHOENFLIES.match(text) or not (REMARK.match(match[3]) or re.search(r"\d", match[2])):
        return None
    letter, body, remark = match[1].upper().replace("H", "R"), match[2], match[3]  # the PDB writes H for R
    new_axes = NEW_AXES.search(remark)
    if new_axes and SHIFT.sub("", new_axes[1]) not in ("a,b,c", "x,y,z"):
        return None
    stated = ORIGIN.search(remark)
    origin = (stated[1] or stated[2] or {"s": "1", "z": "2"}[stated[3]]) if stated else ""
    group = look_up(letter, body, origin)
    if group:
        setting_known = not new_axes and not re.match(r":-?[abc]", remark) and (bool(origin) or group.ext not in "12")
        return tabulated(group, setting_known, hexagonal_axes)
    if letter == "R":
        return Group(centred("R") if hexagonal_axes else PRIMITIVE, rhombohedral=True)
    rotation_axes = len(re.findall(r"[a-n]|(?<!/)2(?!1?/)", body))
    return Group(centred(letter), 3 if re.search("[34]", body) or rotation_axes >= 3 else 0, guessed=letter != "P")
