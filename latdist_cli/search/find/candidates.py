"""The references worth taking apart for a query: those whose cells can hold its molecules, nearest by d_s first."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from latdist_cli.crystal.repeats import repeats_within
from latdist_cli.distance.method import Method
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice, parameter_rows
from latdist_cli.geometry.stacks import bases_of_reduced, volumes_of
from latdist_cli.matching.cells import CONTENTS, SIZE, Cell
from latdist_cli.matching.limits import COARSEST
from latdist_cli.molecules.comparison import Compound
from latdist_cli.molecules.parts import counts_of, heavy_atoms, sites_of
from latdist_cli.reading.model import Entry
from latdist_cli.search.pruning.ruler import Ruler

REACHES = (0.05, 0.08, 0.12, 0.17, 0.25, 0.4)  # of d_s; all within the first are candidates
MOST_KINDS = 4
MOST_COPIES = 4  # of the query's cell, in a reference's that repeats only roughly, or only without its solvent
STRANGERS = 25  # that may turn out to hold other molecules, for each candidate that is asked for
SUPERCELLS = [
    np.array([[a, d, e], [0, b, f], [0, 0, c]])
    for a, b, c in itertools.product(range(1, MOST_COPIES + 1), repeat=3)
    for d, e, f in itertools.product(range(b), range(c), range(c))
    if a * b * c <= MOST_COPIES
]


class Host(NamedTuple):
    """A cell of some of a query's molecules."""

    basis: Floats
    counts: Integers
    has_largest: bool
    atoms_repeat: bool  # and not only the centres


def cell_in(entry: Entry) -> Cell:
    assert entry.crystal
    return entry.crystal.cell


def hosts_of(query: Compound) -> Iterator[Host]:
    """Solvent can hide the translations of the rest, and either part of a cocrystal may be what a reference holds."""
    kinds = query.kinds[:MOST_KINDS]
    choices = [query.kinds, *(kinds[:n] for n in range(len(kinds), 0, -1)), *((kind,) for kind in kinds)]
    for chosen in dict.fromkeys(choices):
        packing = query.packing(chosen)
        counts = np.sum([x.counts for x in packing.molecules], axis=0)
        cells = [x.cell for x in packing.foldings] if query.parts.is_molecular else packing.crystal.cells
        for cell in cells:
            copies = round(abs(np.linalg.det(packing.basis) / np.linalg.det(cell.basis)))
            yield Host(cell.basis, counts // copies, chosen[0] == kinds[0], cell is cells[0])


class Shelf:
    """The references' lattices, by what their cells hold. One far larger than a query's offers a near repeat too."""

    def __init__(self, references: Sequence[Entry], queries: Iterable[Compound], jobs: int) -> None:
        hosts = [list(hosts_of(query)) for query in queries]
        fewest = min(x.counts.sum() for own in hosts for x in own if x.has_largest and x.atoms_repeat)
        volumes = volumes_of(bases_of_reduced(parameter_rows([entry.lattice for entry in references]))).tolist()
        lattices, owners = list[Lattice](), list[int]()
        groups: dict[tuple[float, float], tuple[Integers, Integers, list[int]]] = {}

        def offer(owner: int, lattice: Lattice, cell: Cell, share: float) -> int:
            """The lattice's own cell is that `share` of this one."""
            if (key := (cell.row[CONTENTS], round(share, 5))) not in groups:
                numbers, shares = sites_of(heavy_atoms(cell))
                groups[key] = counts_of(numbers, share * shares), counts_of(numbers, share + 0 * shares), []
            groups[key][2].append(len(lattices))
            lattices.append(lattice)
            owners.append(owner)
            return int(groups[key][0].sum())

        for owner, entry in enumerate(references):
            cell = cell_in(entry)
            if offer(owner, entry.lattice, cell, volumes[owner] / cell.row[SIZE] ** 3) > MOST_COPIES * fewest:
                small = repeats_within(heavy_atoms(cell), COARSEST).cell
                if small.row[SIZE] ** 3 < 0.9 * volumes[owner]:
                    offer(owner, Lattice.from_basis(small.basis), small, 1.0)
        atoms, sites, members = zip(*groups.values(), strict=True)
        self.owners, self.atoms, self.sites = np.array(owners), np.array(atoms), np.array(sites)
        self.groups = np.empty(len(owners), int)
        self.groups[np.concatenate(members)] = np.arange(len(members)).repeat(list(map(len, members)))
        self.hosts = [[(host, self._asking(host, lattices)) for host in own] for own in hosts]
        self.ruler = Ruler(lattices, "d_s", Method(), jobs, lambda *_: None)

    def _fitting(self, host: Host, copies: int, is_pure: bool) -> Integers:
        """The offers with just so many atoms, or else those with room for them beside others."""
        same = (self.atoms == copies * host.counts).all(axis=1) | (self.sites == copies * host.counts).all(axis=1)
        roomy = (self.sites >= copies * host.counts).all(axis=1) & host.has_largest
        formulas = self.atoms * host.counts.sum() == self.atoms.sum(axis=1, keepdims=True) * host.counts
        # One of the same formula but another size has its turn as a supercell.
        return np.flatnonzero((same if is_pure else roomy & ~formulas.all(axis=1))[self.groups])

    def _asking(self, host: Host, lattices: list[Lattice]) -> dict[int, range]:
        """Adds the lattices of its supercells, where some reference may have one. Gives their places, by size."""
        places = {}
        for copies in range(1, MOST_COPIES + 1):
            if any(len(self._fitting(host, copies, is_pure)) for is_pure in (True, False)):
                start = len(lattices)
                lattices += (Lattice.from_basis(x @ host.basis) for x in SUPERCELLS if x.diagonal().prod() == copies)
                places[copies] = range(start, len(lattices))
        return places

    def _nearest(self, query: int, are_larger: bool, is_pure: bool) -> Iterator[tuple[float, int]]:
        pairs, lower = [np.zeros((2, 0), int)], [np.zeros(0)]
        for host, places in self.hosts[query]:
            for copies in (x for x in places if (x > 1) == are_larger):
                offers = self._fitting(host, copies, is_pure)
                for place in places[copies]:
                    pair = np.array([np.full_like(offers, place), offers])
                    bounds = self.ruler.bounds.lower(*pair)
                    pairs.append(pair[:, bounds <= REACHES[-1]])
                    lower.append(bounds[bounds <= REACHES[-1]])
        (first, second), bounds, seen = np.hstack(pairs), np.concatenate(lower), set[int]()
        for reach in REACHES:
            now = np.flatnonzero((bounds <= reach) & ~np.isin(self.owners[second], list(seen)))
            values = self.ruler.measure(first[now], second[now], reach)
            for value, owner in sorted(zip(values.tolist(), self.owners[second[now]].tolist(), strict=True)):
                if value <= reach and owner not in seen:
                    seen.add(owner)
                    yield value, owner

    def candidates(self, query: int, count: int, is_alike: Callable[[int], bool]) -> list[int]:
        """Each sort of reference has places of its own, and one that `is_alike` refuses takes none."""
        found: set[int] = set()
        for are_larger, is_pure in itertools.product((False, True), repeat=2):
            places, last = math.ceil(count / 4) if are_larger else count, REACHES[0]
            for tried, (value, owner) in enumerate(self._nearest(query, are_larger, is_pure)):
                if value > last and (places <= 0 or tried > STRANGERS * count):
                    break
                if is_alike(owner):
                    found.add(owner)
                    places, last = places - 1, max(last, value)
        return sorted(found)
