"""The atoms of many pairs of crystals, compared on every core."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latdist_cli.geometry.arrays import Floats
from latdist_cli.matching.calls import Fit, Flag, Log, call_on, give_tasks, run, stop_flag, stretch_of
from latdist_cli.matching.cells import SITES, Atoms, Cell
from latdist_cli.matching.crystals import Crystal, Crystals, crystal_of
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.records import MIRRORED, PAIR, RESOLUTION, SPACINGS
from latdist_cli.support.threads import on_threads

ENOUGH_WORK = 30_000_000  # pairs of atoms; a match that is known by then is not improved further
PATIENCE = 3_000_000  # likewise, for a search that may give up
TASKS_A_CORE = 16
WORK_A_TASK = 500_000  # at the least, in squares of a pair's sites; threads cost more than they save on less

Pairs = NDArray[np.void]


class Shifts(NamedTuple):
    rmsd: float
    max_shift: float
    mirrored: bool


class Match(Shifts):
    """(rmsd, max_shift, mirrored), in Å. `mirrored` is true if only a mirror image matches.

    Beside the tuple stands `strain`: the largest principal stretch between the cells, as |ln|.
    """

    strain: float = math.nan


MATCH_FIELDS = (*Match._fields, "strain")


def match_in(pair: np.void) -> Match | None:
    _, _, outcome, rmsd, max_shift, stretch = pair.item()
    if outcome < MIRRORED:
        return None
    found = Match(rmsd, max_shift, outcome == MIRRORED)
    found.strain = math.log(stretch) / 2
    return found


def match_fields(found: Match | None) -> list[str]:
    """For MATCH_FIELDS."""
    if not found:
        return [""] * len(MATCH_FIELDS)
    return [f"{found.rmsd:.4f}", f"{found.max_shift:.4f}", f"{found.mirrored:d}", f"{found.strain:.4f}"]


def pairs_of(moved: ArrayLike, fixed: ArrayLike) -> Pairs:
    pairs = np.zeros(np.size(moved), PAIR)
    pairs["moved"], pairs["fixed"] = moved, fixed
    return pairs


def reach_of(shift: float, strain: float) -> float:
    """The longest that twice the shift, in the mean of two cells, can be in one of them."""
    return 2 * shift / math.sqrt((1 + 1 / stretch_of(strain)) / 2) + RESOLUTION


def spacings_of(cells: Floats, atoms: Atoms) -> Floats:
    """For each cell, mean distances between its rarest sites: to the nearest, to the second nearest, and so on.

    A match pairs the sites, and turns each distance d into at most e^strain × d + `reach_of` its limits. So the same
    holds for the k-th shortest, and for the mean of that over the sites.
    """
    spacings = np.zeros(len(cells), SPACINGS)
    call = call_on(rows := Cell(cells, atoms), rows)
    give_tasks(call, spacings)
    run("space", call)
    return spacings["means"]


def call_for(moved: Crystals, fixed: Crystals, pairs: Pairs, limits: AtomLimits, shift: float | None = None) -> Any:
    for crystals, numbers in ((moved, pairs["moved"]), (fixed, pairs["fixed"])):
        if numbers.min(initial=0) < 0 or numbers.max(initial=-1) >= len(crystals):
            raise IndexError("a pair names a crystal that is not there")
    call = call_on(moved, fixed)
    give_tasks(call, pairs)
    call.shift, call.stretch, call.enough = shift or limits.shift, stretch_of(limits.strain), ENOUGH_WORK
    call.mirror, call.same_volume = limits.mirror, limits.same_volume
    call.reach = reach_of(call.shift, limits.strain)
    return call


class Matcher(NamedTuple):
    """`stop` is from `stop_flag`. `watch` is called now and then while the work goes on."""

    limits: AtomLimits
    stop: Flag
    jobs: int = 1
    watch: Callable[[], object] = lambda: None

    def fill(self, moved: Crystals, fixed: Crystals, pairs: Pairs, first_only: bool = False) -> None:
        """The untried pairs. With `first_only`, a run of pairs with one fixed crystal ends at its first match."""

        def fill_part(part: Pairs) -> None:
            call = call_for(moved, fixed, part, self.limits)
            call.first_only = first_only
            run("match", call, self.stop, self.watch)

        work = np.square(fixed.cells[fixed.starts[pairs["fixed"]], SITES]).sum() if self.jobs > 1 else 0
        cuts = np.linspace(0, len(pairs), min(TASKS_A_CORE * self.jobs, int(work / WORK_A_TASK)) + 2).astype(int)
        if first_only and len(pairs):
            cuts[:-1] = pairs["fixed"].searchsorted(pairs["fixed"][cuts[:-1]])
        parts = [pairs[start:stop] for start, stop in itertools.pairwise(cuts.tolist()) if start < stop]
        for _ in on_threads(fill_part, parts, self.jobs):
            self.watch()


def best_fit(first: Crystal, second: Crystal, limits: AtomLimits, gives_up: bool = False) -> tuple[Match, Fit] | None:
    """The match with the least largest shift. A search that `gives_up` takes a moment at most, and may miss it."""
    pairs = pairs_of(first.number, second.number)
    call = call_for(first.among, second.among, pairs, limits)
    call.gives_up, call.enough = gives_up, PATIENCE if gives_up else ENOUGH_WORK
    log = Log(call, 1, max(cell.sites for cell in first.cells))
    with stop_flag() as stop:
        run("match", call, stop)
    found = match_in(pairs[0])
    return found and (found, next(log.fits(first.among.cell(log.heads["cells"][0, 0]).sites)))


def every_fit(moved: Cell, fixed: Cell, limits: AtomLimits, shift: float | None = None) -> list[Fit]:
    """One for each map and origin under which all sites pair up. `shift` may exceed what `limits` can state."""
    room = 64
    while True:
        call = call_for(crystal_of([moved]).among, crystal_of([fixed]).among, pairs_of(0, 0), limits, shift)
        call.every, log = True, Log(call, room, moved.sites)
        run("match", call)
        if call.fit_count <= room:
            return list(log.fits())
        room = call.fit_count
