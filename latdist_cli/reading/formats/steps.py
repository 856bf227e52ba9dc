"""What the outputs of all calculations share: the last whole step, with its enthalpy."""

import math

import numpy as np

from latdist_cli.crystal.objects import cartesian_structure
from latdist_cli.crystal.structure import Structure
from latdist_cli.geometry.arrays import Floats
from latdist_cli.support.errors import InputError

GIGAPASCAL = 1 / 160.2176634  # eV/Å³
UNFINISHED = "the calculation has not finished, or its output is cut short; its last whole step was read"
NO_STEP = "it holds no whole step: the calculation has not got that far, or its output is cut short"


def last_step(
    edges: Floats, positions: Floats, elements: list[str], energy: float | None, finished: bool, pressure: float = 0
) -> Structure:
    """The energy is the cell's, in eV. It gains the pV of a pressure, which is in eV/Å³."""
    if len(edges) != 3 or len(positions) != len(elements) or not elements:
        raise InputError("its last step lacks an edge of the cell, or some of its atoms")
    structure = cartesian_structure(edges, positions, elements)
    if energy is not None and math.isfinite(enthalpy := energy + pressure * abs(float(np.linalg.det(edges)))):
        structure.properties["energy"], structure.energy_is_total = enthalpy, True
    if not finished:
        structure.warnings.append(UNFINISHED)
    return structure
