"""The cell and the atoms, as pw.x's input and output both state them."""

import re

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.reading.formats.arithmetic import times
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

BOHR, RYDBERG = 0.52917720859, 13.60569193  # in Å and eV, by CODATA 2006


def unit_of(option: str) -> str:
    """Cubic and hexagonal are old options, which name no unit."""
    return re.sub(r"cubic|hexagonal|[\s{}()]", "", option.lower())


def length_of(unit: str, alat: float) -> float:
    if unit.startswith("alat=") and (stated := number(unit[5:])):
        return stated * BOHR
    lengths = {"bohr": BOHR, "angstrom": 1.0, "alat": alat, "": alat or BOHR}
    if unit not in lengths:
        raise InputError(f"unknown unit of length {quoted(unit)}")
    if not lengths[unit]:
        raise InputError("the cell is in units of alat, but &SYSTEM sets neither celldm(1) nor A")
    return lengths[unit]


def cartesian(vectors: Floats, unit: str, alat: float, edges: Floats | None = None) -> Floats:
    return times(vectors, edges if unit == "crystal" and edges is not None else np.eye(3) * length_of(unit, alat))
