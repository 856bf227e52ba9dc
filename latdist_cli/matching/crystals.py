"""Many crystals as three long arrays. Workers hand these back, kernels read them, and an index stores them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.cells import COPIES, FIRST_ATOM, ROW_LENGTH, SITES, Atoms, Cell, species_of


def starts_of(counts: Integers | Sequence[int]) -> Integers:
    """One more than the counts: the last is their sum."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def spans(starts: Integers, counts: Integers) -> Integers:
    """The ranges of so many numbers from each start, one after another."""
    return np.asarray(np.arange(counts.sum()) + (starts - starts_of(counts)[:-1]).repeat(counts))


def atom_counts(cells: Floats) -> Integers:
    return np.asarray(cells[:, SITES] * np.where(cells[:, COPIES] > 1, cells[:, COPIES] + 1, 1), np.int64)


@dataclass(frozen=True, eq=False, slots=True)
class Crystals:
    """Crystal k has the rows of `cells` from `starts[k]` to `starts[k + 1]`, and each row says where its atoms are.

    All of a crystal's cells hold the same real atoms: that of its true lattice is first, then those of near repeats.
    """

    starts: Integers
    cells: Floats
    atoms: Atoms

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, number: int) -> "Crystal":
        return Crystal(self, range(len(self))[number])

    @property
    def owners(self) -> Integers:
        """The crystal of each cell."""
        return np.arange(len(self)).repeat(np.diff(self.starts))

    def cells_of(self, numbers: Integers) -> Integers:
        return spans(self.starts[numbers], self.starts[numbers + 1] - self.starts[numbers])

    def cell(self, number: int) -> Cell:
        row = self.cells[number].copy()
        first, row[FIRST_ATOM] = int(row[FIRST_ATOM]), 0
        return Cell(row, self.atoms[first : first + int(row[SITES] * (row[COPIES] + (row[COPIES] > 1)))])

    def only(self, numbers: Integers) -> "Crystals":
        """A copy of some."""
        cells = self.cells[self.cells_of(numbers)]
        counts = atom_counts(cells)
        atoms = self.atoms.take(spans(cells[:, FIRST_ATOM].astype(np.int64), counts), axis=0)
        cells[:, FIRST_ATOM] = starts_of(counts)[:-1]
        return Crystals(starts_of(np.diff(self.starts)[numbers]), cells, atoms)


class Crystal(NamedTuple):
    """One of many. Its basis, positions and elements are those of its first cell."""

    among: Crystals
    number: int

    @property
    def cells(self) -> list[Cell]:
        return list(map(self.among.cell, range(*self.among.starts[self.number : self.number + 2])))

    @property
    def cell(self) -> Cell:
        return self.among.cell(self.among.starts[self.number])

    @property
    def basis(self) -> Floats:
        return self.cell.basis

    @property
    def positions(self) -> Floats:
        return self.cell.positions % 1

    @property
    def elements(self) -> list[str]:
        return [species_of(kind)[0] for kind in self.cell.kinds.tolist()]

    @property
    def composition(self) -> tuple[tuple[tuple[str, float], int], ...]:
        """Each element and occupancy with its count of sites, in lowest terms."""
        counts = self.cell.counts
        divisor = math.gcd(*(count for _, count in counts))
        return tuple(sorted((species_of(kind), count // divisor) for kind, count in counts))

    @property
    def formula(self) -> str:
        """Such as "Fe0.5 Ni0.5 O1": the sites in lowest terms, each counted by its occupancy."""
        amounts: dict[str, float] = {}
        for (name, share), count in self.composition:
            amounts[name] = amounts.get(name, 0) + share * count
        return " ".join(f"{name}{amount:.10g}" for name, amount in amounts.items())


def crystal_of(cells: Sequence[Cell]) -> Crystal:
    if len(cells) == 1:
        return Crystal(Crystals(np.array([0, 1]), cells[0].row[None], cells[0].atoms), 0)
    rows = np.array([cell.row for cell in cells])
    rows[:, FIRST_ATOM] = starts_of([len(cell.atoms) for cell in cells])[:-1]
    return Crystal(Crystals(np.array([0, len(cells)]), rows, np.concatenate([cell.atoms for cell in cells])), 0)


def gathered(crystals: Sequence[Crystal]) -> Crystals:
    """In the order given."""
    places: dict[Crystals, list[int]] = {}
    for place, crystal in enumerate(crystals):
        places.setdefault(crystal.among, []).append(place)
    if not places:
        return Crystals(np.zeros(1, np.int64), np.zeros((0, ROW_LENGTH)), np.zeros((0, 4), np.int32))
    parts = []
    for among, own in places.items():
        own.sort(key=lambda place: crystals[place].number)
        numbers = [crystals[place].number for place in own]
        is_all = len(numbers) == len(among) and numbers == list(range(len(among)))
        parts.append(among if is_all else among.only(np.array(numbers)))
    cells = np.concatenate([part.cells for part in parts])
    cells[:, FIRST_ATOM] += starts_of([len(part.atoms) for part in parts])[:-1].repeat([len(x.cells) for x in parts])
    counts = np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])
    joined = Crystals(starts_of(counts), cells, np.concatenate([part.atoms for part in parts]))
    order = np.argsort([place for own in places.values() for place in own])
    return Crystals(starts_of(counts[order]), cells[joined.cells_of(order)], joined.atoms)
