"""The arrays of a batch's crystals: as they were read, and as each preset compares them."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.comparable import comparable
from latdist_cli.crystal.repeats import repeats_within
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.index.batch import AS_READ, view_of
from latdist_cli.matching.cells import FIRST_ATOM, LATTICE, Cell
from latdist_cli.matching.crystals import Crystal, Crystals, gathered, starts_of
from latdist_cli.matching.limits import PRESETS
from latdist_cli.search.dedupe.offers import invariants_of
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Advance
from latdist_cli.support.workers import map_batches

Arrays = dict[str, NDArray[Any]]

CRYSTALS_A_TASK = 256


def arrays_of_some(as_read: Crystals, symprec: float) -> Arrays:
    """Cells with the same atoms share them. A view is left out if some crystal has nothing to show in it."""
    views: dict[str, list[list[Cell]]] = {name: [] for name in (AS_READ, *map(view_of, PRESETS.values()))}
    for number in range(len(as_read)):
        whole, written = cells = as_read[number].cells
        own, known = Lattice(tuple(written.row[LATTICE].tolist())), repeats_within(whole, symprec)
        views[AS_READ].append(cells)
        for limits in PRESETS.values():
            try:
                views.get(view_of(limits), []).append(comparable(whole, own, limits, symprec, known).cells)
            except InputError:
                views.pop(view_of(limits), None)
    places: dict[bytes, int] = {}
    stored, arrays = 0, {}
    for name, crystals in views.items():
        for cell in (cell for cells in crystals for cell in cells):
            if (atoms := cell.atoms.tobytes()) not in places:
                places[atoms], stored = stored, stored + len(cell.atoms)
            cell.row[FIRST_ATOM] = places[atoms]
        arrays[f"{name}: counts"] = np.array(list(map(len, crystals)))
        arrays[f"{name}: cells"] = np.array([cell.row for cells in crystals for cell in cells])
    arrays["atoms"] = np.frombuffer(b"".join(places), np.int32).reshape(-1, 4)
    for name in views.keys() - {AS_READ}:
        view = Crystals(starts_of(arrays[f"{name}: counts"]), arrays[f"{name}: cells"], arrays["atoms"])
        arrays[f"{name}: invariants"] = invariants_of(view, 1)
    return arrays


def crystal_arrays(crystals: Sequence[Crystal], symprec: float, jobs: int, advance: Advance) -> Arrays:
    tasks = (gathered(crystals[start : start + CRYSTALS_A_TASK]) for start in range(0, len(crystals), CRYSTALS_A_TASK))
    parts, stored = [], 0
    for part in map_batches(functools.partial(arrays_of_some, symprec=symprec), tasks, jobs):
        for name in part:
            if name.endswith(": cells"):
                part[name][:, FIRST_ATOM] += stored
        parts.append(part)
        stored += len(part["atoms"])
        advance(len(part[f"{AS_READ}: counts"]))
    arrays = {}
    for name in sorted(set(parts[0]).intersection(*parts)):
        joined = np.concatenate([part.pop(name) for part in parts])
        arrays[name.replace(": counts", ": starts")] = starts_of(joined) if name.endswith(": counts") else joined
    return arrays
