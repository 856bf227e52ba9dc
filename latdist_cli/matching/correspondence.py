"""A match, spelt out atom by atom in a cell common to both crystals."""

from typing import Any

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.matching.calls import Fit
from latdist_cli.matching.cells import COPIES, Cell, box_of, in_box, species_of
from latdist_cli.symmetry.translations import Rows, hermite_basis

MOST_ATOMS = 100_000


def hermite_of(*rows: Floats) -> Rows:
    return hermite_basis(np.rint(np.vstack(rows)).astype(int).tolist())


def described(cell: Cell, rows: Rows) -> dict[str, Any]:
    positions = cell.real_atoms(rows) @ np.linalg.inv(rows)
    return {
        "basis": (rows @ cell.basis).tolist(),
        "elements": [species_of(kind)[0] for kind in cell.kinds.repeat(positions.shape[1]).tolist()],
        "positions": (positions.reshape(-1, 3).round(9) % 1).tolist(),
    }


def correspondence(moved: Cell, fixed: Cell, fit: Fit) -> dict[str, Any] | None:
    """None if the common cell is vast. The periods that both share are dual to the sums of their duals."""
    points = moved.row[COPIES] * fixed.row[COPIES]
    duals = (points * np.linalg.inv(periods).T for periods in (moved.periods @ fit.map, np.array(fixed.periods)))
    theirs = hermite_of(points * np.linalg.inv(hermite_of(*duals)).T)
    if (count := round(np.linalg.det(theirs))) * fixed.sites > MOST_ATOMS:
        return None
    ours, to_common = hermite_of(theirs @ np.linalg.inv(fit.map)), np.linalg.inv(theirs)
    landed = np.rint(moved.positions @ fit.map + fit.translation + fit.shifts - fixed.positions[fit.partners])
    met = in_box(landed.astype(np.int64)[:, None] + box_of(ours) @ fit.map, theirs)
    return {
        "first": described(moved, ours),
        "second": described(fixed, theirs),
        "map": np.rint(ours @ fit.map @ to_common).astype(int).tolist(),
        "keeps_hand": bool(np.linalg.det(fit.map @ fixed.basis) * np.linalg.det(moved.basis) > 0),
        "translation": ((fit.translation @ to_common).round(9) % 1).tolist(),
        "partners": (fit.partners[:, None] * count + met).ravel().tolist(),
    }
