"""The symmetry to believe, where a file's operators, Hall symbol, name and number may disagree."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import CENTRED_CELLS
from latdist_cli.geometry.parameters import Vector, dot, norm, parameters_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted
from latdist_cli.symmetry.operators import IDENTITY, UNROTATED, Operator, Rotation
from latdist_cli.symmetry.settings import LENGTH_SLACK, fits, is_hexagonal, is_rhombohedral
from latdist_cli.symmetry.space_groups import Group, group_of_hall, group_of_name, group_of_number
from latdist_cli.symmetry.translations import PRIMITIVE, Translations, centred, pure_translations

MOST_ROTATIONS = 48
CENTRING_WORDS = {"PRIMITIVE": "P", "BODY": "I", "FACE": "F", "RHOMBOHEDRAL": "R", "H": "R", "BCC": "CI", "FCC": "CF"}
RIGHT_ANGLES = {"A": 0, "M": 2, "O": 3, "T": 3, "H": 0, "C": 3}  # of each crystal family

UNDECLARED = "no symmetry is declared, so no centring was assumed"
MISFIT = "the space group does not fit the cell's angles, so its centring was not applied"
WRONG_AXES = "the symmetry operators do not fit the cell's lengths and angles; only their centring was used"
INCOMPLETE = "the operators or Hall symbol leave out the centring of the space group's name, which was applied"
CONFLICT = "the statements of symmetry disagree on the centring; operators and Hall symbols overrule names"
NUMBER_ONLY = "only the space group's number is given, so the centring of its standard setting was assumed"
GUESSED = "the space group's name is in no table, so its first letter was taken for the centring"
UNREADABLE = "a statement of symmetry cannot be read, so the others were used"


@dataclass(frozen=True)
class Declared:
    """Every statement of symmetry in a file. They need not agree."""

    operators: tuple[Operator, ...] = ()
    operators_damaged: bool = False
    hall: str = ""
    name: str = ""
    number: str = ""
    centring: str = ""


@dataclass(frozen=True)
class Symmetry:
    """`operators` surely hold, and are none if the atoms should not be used.

    Unless `complete`, they may not fill the cell, and the crystal may also have `further_rotations`.
    """

    translations: Translations
    operators: tuple[Operator, ...] = ()
    complete: bool = False
    further_rotations: frozenset[Rotation] = frozenset()
    warnings: tuple[str, ...] = ()


@functools.lru_cache(maxsize=256)
def changes_of_metric(rotations: frozenset[Rotation]) -> Floats:
    """For each rotation, the matrix that takes the nine elements of a metric to their changes."""
    return np.array([np.kron(rotation, rotation).T - np.eye(9) for rotation in rotations])


def keeps_lengths(operators: Sequence[Operator], basis: Sequence[Vector]) -> bool:
    if not (rotations := frozenset(operator.rotation for operator in operators) - {UNROTATED}):
        return True
    lengths = list(map(norm, basis))
    changes = changes_of_metric(rotations) @ [dot(u, v) for u in basis for v in basis]
    return bool((abs(changes) < [2 * LENGTH_SLACK * a * b for a in lengths for b in lengths]).all())


@functools.lru_cache(maxsize=256)
def is_closed(rotations: frozenset[Rotation]) -> bool:
    if len(rotations) > MOST_ROTATIONS:
        return False
    matrices = np.array(list(rotations))
    products = (matrices[:, None] @ matrices).reshape(-1, 1, 9)
    return bool((abs(products - matrices.reshape(-1, 9)).max(axis=2).min(axis=1) < 1e-6).all())


def family_and_letter(text: str) -> tuple[str, str]:
    """Of a letter, a word, or a Bravais symbol such as cF. Only the last has a family."""
    word = re.split(r"[-\s]", text.upper())[0]
    word = CENTRING_WORDS.get(word, word)
    return (word[0], word[1]) if len(word) == 2 and word[0] in RIGHT_ANGLES else ("", word)


@functools.lru_cache(maxsize=256)
def group_of_bravais(text: str) -> Group | None:
    """None unless the symbol says what angles to expect."""
    family, letter = family_and_letter(text)
    known = RIGHT_ANGLES.get(family) and letter in CENTRED_CELLS and letter != "R"
    return Group(centred(letter), RIGHT_ANGLES[family]) if known else None


def of_centring(text: str, cell: Sequence[float], warnings: list[str]) -> Translations:
    letter = family_and_letter(text)[1]
    if letter not in CENTRED_CELLS:
        raise InputError(f"unknown centring {quoted(text)}: use one of {', '.join(CENTRED_CELLS)}")
    if letter == "R" and not is_hexagonal(cell):
        if not is_rhombohedral(cell):
            raise InputError("centring R needs hexagonal or rhombohedral axes")
        return PRIMITIVE
    if (group := group_of_bravais(text)) and not fits(group, cell):
        warnings.append(MISFIT)
        return PRIMITIVE
    return centred(letter)


def named_groups(declared: Declared, cell: Sequence[float], warnings: list[str]) -> list[Group]:
    """The groups that the file names and the cell allows, the most trusted first."""
    hexagonal = is_hexagonal(cell)
    hall = group_of_hall(declared.hall) if declared.hall else None
    name = group_of_name(declared.name, hexagonal) if declared.name else None
    groups = [group for group in (hall, name) if group]
    listed = bool(declared.operators) and not declared.operators_damaged
    if not groups and not (listed and len(declared.operators) > 1):
        numbered = group_of_number(declared.number, hexagonal) or group_of_number(declared.name, hexagonal)
        if numbered:
            groups = [numbered]
            if numbered.translations.points == 2 and not numbered.setting_known and fits(numbered, cell):
                warnings.append(NUMBER_ONLY)
    if not listed:
        unread = [text for text, group in ((declared.name, name), (declared.hall, hall)) if text and not group]
        if not groups and declared.operators_damaged:
            raise InputError("the symmetry operators are damaged, and no space group is named")
        if not groups and (unread or declared.number):
            raise InputError(f"cannot tell the centring of space group {quoted([*unread, declared.number][0])}")
        if declared.operators_damaged or any(not group_of_number(text, hexagonal) for text in unread):
            warnings.append(UNREADABLE)
        if not groups:
            warnings.append(UNDECLARED)
        elif groups[0].guessed:
            warnings.append(GUESSED)
    allowed = [group for group in groups if fits(group, cell)]
    if len(allowed) < len(groups):
        warnings.append(MISFIT)
    return allowed


def agreed_translations(operators: Sequence[Operator], groups: Sequence[Group], warnings: list[str]) -> Translations:
    translations = pure_translations(operators) if operators or not groups else groups[0].translations
    for group in groups:
        reverse_setting = group.rhombohedral and group.translations.points == translations.points
        if group.translations == translations or reverse_setting:
            continue
        if group.translations.includes(translations):
            translations = group.translations
            warnings.append(INCOMPLETE)
        else:
            warnings.append(CONFLICT)
    return translations


def resolve(declared: Declared, basis: Sequence[Vector], with_atoms: bool) -> Symmetry:
    if declared.centring == "P":
        return Symmetry(PRIMITIVE, (IDENTITY,), complete=True)
    cell = parameters_of(basis)
    warnings: list[str] = []
    if declared.centring:
        translations = of_centring(declared.centring, cell, warnings)
        return Symmetry(translations, (IDENTITY,), complete=True, warnings=tuple(warnings))
    groups = named_groups(declared, cell, warnings)
    translations = agreed_translations(declared.operators, groups, warnings)
    misplaced = len(declared.operators) > 1 and not keeps_lengths(declared.operators, basis)
    if misplaced:
        warnings.append(WRONG_AXES)
    if not with_atoms or declared.operators_damaged or misplaced:
        return Symmetry(translations, warnings=tuple(warnings))

    operators, complete = declared.operators, bool(declared.operators)
    group = next((group for group in groups if group.operators and keeps_lengths(group.operators, basis)), None)
    named = frozenset(operator.rotation for operator in group.operators) if group else frozenset()
    listed = frozenset(operator.rotation for operator in operators)
    if listed and not is_closed(listed):  # a slip of the pen, or only generators
        operators, complete, named = (IDENTITY,), False, named or listed
    elif listed:
        complete = len(named) <= len(listed)
    elif group and group.setting_known:
        operators, complete = group.operators, True
    elif group or UNDECLARED in warnings:
        operators = (IDENTITY,)
    return Symmetry(translations, operators, complete, frozenset() if complete else named, tuple(warnings))
