"""The cell that the namelist &SYSTEM of a pw.x input describes, by its ibrav or its space_group."""

import re

import gemmi
import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.arithmetic import value_of
from latdist_cli.support.errors import InputError

SETTING = re.compile(r"(\w+(?:\s*\(\s*\d+\s*\))?)\s*=\s*((?:(?![a-z]\w*+\s*+[=(])[^\s,/]++[\s,]*+)*)")

# The edges for each ibrav, as rows of multiples of half the conventional cell's edges.
SIMPLE = (2, 0, 0, 0, 2, 0, 0, 0, 2)
HALVES = {
    **dict.fromkeys((1, 4, 6, 8, 12, -12, 14), SIMPLE),
    2: (-1, 0, 1, 0, 1, 1, -1, 1, 0),
    3: (1, 1, 1, -1, 1, 1, -1, -1, 1),
    -3: (-1, 1, 1, 1, -1, 1, 1, 1, -1),
    7: (1, -1, 1, 1, 1, 1, -1, -1, 1),
    9: (1, 1, 0, -1, 1, 0, 0, 0, 2),
    -9: (1, -1, 0, 1, 1, 0, 0, 0, 2),
    91: (2, 0, 0, 0, 1, -1, 0, 1, 1),
    10: (1, 0, 1, 1, 1, 0, 0, 1, 1),
    11: (1, 1, 1, -1, 1, 1, -1, -1, 1),
    13: (1, 0, -1, 0, 2, 0, 1, 0, 1),
    -13: (1, 1, 0, -1, 1, 0, 0, 0, 2),
}
# Which celldm holds each cosine, where it is not zero.
COSINES = {
    **{ibrav: {"cosab": 4} for ibrav in (5, -5, 12, 13)},
    **{ibrav: {"cosac": 5} for ibrav in (-12, -13)},
    14: {"cosbc": 4, "cosac": 5, "cosab": 6},
}
CONVENTIONAL = {"triclinic": 14, "monoclinic": 12, "orthorhombic": 8, "tetragonal": 6, "cubic": 1}  # the rest are 4
UNIQUE_C = "P112 P1121 B112 P11m P11b B11m B11b P112/m P1121/m B112/m P112/b P1121/b B112/b"  # groups 3 to 15
OBVERSE = np.array([[1, -1, 0], [0, 1, -1], [1, 1, 1]])  # hexagonal axes from rhombohedral ones


def settings_in(text: str) -> dict[str, str]:
    """Of the namelist that the text begins with."""
    namelist = re.split(r"/|&end", re.sub(r"'.*?'|\".*?\"", "x", text.lower()), maxsplit=1)[0]
    settings: dict[str, str] = {}
    for key, values in SETTING.findall(namelist):
        key, words = re.sub(r"\s", "", key), values.replace(",", " ").split()
        if re.fullmatch(r"celldm(?:\(1\))?", key) and len(words) > 1:  # Fortran fills the array from there on
            settings |= {f"celldm({k})": word for k, word in enumerate(words, start=1)}
        else:
            settings["celldm(1)" if key == "celldm" else key] = ",".join(words)
    return settings


def setting(settings: dict[str, str], key: str, default: float | None = None) -> float:
    if key not in settings and default is None:
        raise InputError(f"&SYSTEM does not set {key}")
    return value_of(key, settings.get(key, str(default)))


def bravais_edges(ibrav: int, settings: dict[str, str]) -> Floats:
    """In units of the lattice parameter, on the axes that pw.x documents."""
    if ibrav not in (5, -5, *HALVES):
        raise InputError(f"there is no ibrav = {ibrav}")
    by_lengths = bool(setting(settings, "a", 0))
    ratios = [1.0, 1.0, 1.0]
    for axis in (1, 2) if abs(ibrav) > 7 else (2,) if ibrav in (4, 6, 7) else ():
        key, unit = ("abc"[axis], setting(settings, "a")) if by_lengths else (f"celldm({axis + 1})", 1.0)
        ratios[axis] = setting(settings, key) / unit
    stated = {
        key: setting(settings, key if by_lengths else f"celldm({k})", 0) for key, k in COSINES.get(ibrav, {}).items()
    }
    bc, ac, ab = (stated.get(key, 0.0) for key in ("cosbc", "cosac", "cosab"))
    if abs(ibrav) == 5:
        bc = ac = ab
    ab = -0.5 if ibrav == 4 else ab
    try:
        directions = np.linalg.cholesky([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]])
    except np.linalg.LinAlgError:
        raise InputError("impossible cell: no three edges have these cosines") from None
    if abs(ibrav) == 5:
        x, y, z = np.sqrt([(1 - ab) / 2, (1 - ab) / 6, (1 + 2 * ab) / 3])
        about_z = np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]])
        return about_z if ibrav == 5 else (z + np.sqrt(2) * y * (1 - 3 * np.eye(3))) / np.sqrt(3)
    edges: Floats = np.reshape(HALVES[ibrav], (3, 3)) / 2 @ (directions * np.c_[ratios])
    return edges


def is_true(settings: dict[str, str], key: str, default: str) -> bool:
    return settings.get(key, default).lstrip(".").startswith("t")


def conventional_cell(settings: dict[str, str]) -> tuple[Floats, gemmi.SpaceGroup]:
    """The edges that `crystal_sg` refers to, in units of the lattice parameter, and the group in that setting."""
    if (index := setting(settings, "space_group")) not in range(1, 231):
        raise InputError(f"there is no space_group = {index:g}")
    group = gemmi.find_spacegroup_by_number(int(index))
    ibrav = CONVENTIONAL.get(group.crystal_system_str(), 4)
    if ibrav == 12 and not is_true(settings, "uniqueb", "f"):
        return bravais_edges(12, settings), gemmi.SpaceGroup(UNIQUE_C.split()[group.number - 3])
    if group.hm.startswith("R"):
        has_angle = not settings.keys().isdisjoint(("cosab", "celldm(4)"))
        if is_true(settings, "rhombohedral", "t"):
            if not has_angle:
                raise InputError("rhombohedral axes need cosAB or celldm(4); or else set rhombohedral = .false.")
            return bravais_edges(5, settings), gemmi.SpaceGroup(f"{group.hm}:R")
        return OBVERSE @ bravais_edges(5, settings) if has_angle else bravais_edges(4, settings), group
    if group.ext in ("1", "2"):
        group = gemmi.SpaceGroup(f"{group.hm}:{2 if setting(settings, 'origin_choice', 1) == 2 else 1}")
    return bravais_edges(-12 if ibrav == 12 else ibrav, settings), group
