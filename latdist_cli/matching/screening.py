"""A quick look at many pairs of crystals, which rules out most of those that don't match."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.matching.cell_maps import stretch_of
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.folding import Folded
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.match import comparable_cells, reach_of
from latdist_cli.matching.records import ATOM, OUTLINE, SCREEN, SCREENED
from latdist_cli.native.machine_code import load_kernels

MOST_TARGETS = 100  # atoms of the rarest kind; with more, the bins of the full search are quicker


def atoms_of(cells: Sequence[Folded], counts: Sequence[int]) -> NDArray[np.void]:
    """Cell after cell, the rarest kind first."""
    kinds, owners = np.concatenate([cell.kinds for cell in cells]), np.arange(len(cells)).repeat(counts)
    keys = owners * (int(kinds.max()) + 1) + kinds
    order, sizes = keys.argsort(kind="stable"), np.bincount(keys)
    keys, atoms = keys[order], np.empty(len(keys), ATOM)
    atoms["position"] = np.concatenate([cell.positions for cell in cells]).take(order, axis=0)
    atoms["stop_of_kind"] = sizes.cumsum()[keys] - (np.cumsum(counts) - counts)[owners]
    atoms["first_of_kind"] = atoms["stop_of_kind"] - sizes[keys]
    return atoms


def may_match(pairs: Sequence[tuple[Crystal, Crystal]], limits: AtomLimits) -> NDArray[np.bool_]:
    """Each pair has one composition, so that cells with equally many atoms have equally many of each kind."""
    numbers: dict[Folded, int] = {}
    rows = [
        (k, *(numbers.setdefault(cell, len(numbers)) for cell in cells))
        for k, pair in enumerate(pairs)
        for cells in comparable_cells(*pair)
    ]
    possible = np.zeros(len(pairs), bool)
    if not rows:
        return possible
    (owners, moved, fixed), counts = np.array(rows).T, [len(cell.kinds) for cell in numbers]
    atoms, starts = atoms_of(list(numbers), counts), np.cumsum(counts) - counts
    outlines = np.empty(len(numbers), OUTLINE)
    outlines["atoms"], outlines["atom_count"] = atoms.ctypes.data + ATOM.itemsize * starts, counts
    outlines["widths"] = [cell.widths for cell in numbers]
    for name, components in zip("xyz", np.array([cell.basis.T for cell in numbers]).swapaxes(0, 1), strict=True):
        outlines["basis"][name] = components

    small = atoms["stop_of_kind"][starts[moved]] <= MOST_TARGETS
    screened, call = np.zeros(small.sum(), SCREENED), np.zeros(1, SCREEN)
    screened["moved"], screened["fixed"] = moved[small], fixed[small]
    call["stretch"], call["reach"] = stretch_of(limits.strain), reach_of(limits)
    call["outlines"], call["pairs"], call["pair_count"] = outlines.ctypes.data, screened.ctypes.data, len(screened)
    load_kernels().call("screen", call.ctypes.data)
    possible[owners[~small]] = possible[owners[small][screened["may_match"] > 0]] = True
    return possible
