"""A crystal taken apart: its molecules, its framework if it has one, and what is left out."""

import math
from typing import NamedTuple

import gemmi
import numpy as np

from latdist_cli.crystal.comparable import without
from latdist_cli.crystal.repeats import repeats_within
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.cells import Cell, species_of
from latdist_cli.molecules.bonds import ELEMENTS, IS_METAL, RADII, Bonds, Flags, bonds_of, colours_of, pieces_of

EXACT = 0.01  # Å; a cell that repeats so closely is taken apart only once
SAME_SITE = 0.2  # Å
OVERLAP = 0.7  # of a bond's length; nearer sites are never occupied together


class Molecule(NamedTuple):
    """Or all of a framework, whose size is infinite. Equal molecules have one `graph`.

    A `loose` one has more sites than atoms, as no part of its disorder is the major one. Only its formula is certain.
    """

    points: Floats
    numbers: Integers
    colours: Integers  # 0 for a minor site
    graph: str
    formula: str
    counts: Integers  # by atomic number
    size: float
    loose: bool


class Parts(NamedTuple):
    basis: Floats
    molecules: list[Molecule]  # the largest first
    strays: list[str]  # disorder that belongs to no molecule
    dropped: list[str]

    @property
    def is_molecular(self) -> bool:
        return 1 < self.molecules[0].size < math.inf

    @property
    def formula(self) -> str:
        counts = np.sum([molecule.counts for molecule in self.molecules], axis=0)
        return formula_of(counts // np.gcd.reduce(counts))


def formula_of(counts: Integers) -> str:
    named = sorted((number != 6, ELEMENTS[number].name, counts[number]) for number in np.flatnonzero(counts).tolist())
    return "".join(f"{name}{count}" if count > 1 else name for _, name, count in named)


def counts_of(numbers: Integers, shares: Floats | None = None) -> Integers:
    return (np.bincount(numbers, shares, len(ELEMENTS)) + 0.501).astype(np.int64)


def sites_of(cell: Cell) -> tuple[Integers, Floats]:
    """Atomic numbers and occupancies."""
    kinds, which = np.unique(cell.kinds, return_inverse=True)
    names, shares = zip(*map(species_of, kinds.tolist()), strict=True)
    return np.array([gemmi.Element(name).atomic_number for name in names])[which], np.array(shares)[which]


def heavy_atoms(cell: Cell) -> Cell:
    """A metal's hydride keeps its hydrogen, which is most of its structure."""
    heavy = {gemmi.Element(species_of(kind)[0]).atomic_number for kind, _ in cell.counts} - {1}
    is_hydride = not heavy or (IS_METAL[list(heavy)].any() and heavy.isdisjoint((6, 7, 8)))
    return cell if is_hydride else without(cell, frozenset("HD"))


def major_sites(bonds: Bonds, shares: Floats) -> Flags:
    """Those at least half occupied. Of elements that share a site, the commonest stands for all."""
    first, second = bonds.first[bonds.lengths < SAME_SITE], bonds.second[bonds.lengths < SAME_SITE]
    totals = shares + np.bincount(first, shares[second], len(shares))
    totals[first[shares[second] > shares[first]]] = 0
    return np.asarray(totals >= min(0.5, totals.max()))


def with_own_minors(bonds: Bonds, is_major: Flags) -> Flags:
    """And the minor sites that hang on one molecule alone. Others would join what is separate."""
    count = len(is_major)
    (wholes, _, is_endless), (cores, _, _) = pieces_of(bonds, count), pieces_of(bonds.among(is_major), count)
    core_counts = np.bincount(wholes[is_major][np.unique(cores[is_major], return_index=True)[1]], minlength=count)
    return np.asarray(is_major | ((core_counts[wholes] == 1) & ~is_endless))


def molecule_of(points: Floats, numbers: Integers, colours: Integers, shares: Floats | None) -> Molecule:
    is_major = colours != 0
    major, counts = counts_of(numbers[is_major]), counts_of(numbers, shares)
    counts = counts if counts.any() else major
    kept = is_major | (major < counts)[numbers]
    graph, formula, loose = f"{colours.sum():x}", formula_of(counts), bool((major != counts).any())
    return Molecule(points[kept], numbers[kept], colours[kept], graph, formula, counts, counts.sum(), loose)


def taken_apart(whole: Cell) -> Parts:
    heavy = heavy_atoms(whole)
    cell = repeats_within(heavy, EXACT).cell
    (numbers, shares), basis, positions = sites_of(cell), cell.basis, cell.positions
    bonds = bonds_of(basis, positions, numbers)
    is_major = major_sites(bonds, shares)
    is_kept = is_major.copy() if is_major.all() else with_own_minors(bonds, is_major)
    pieces, cells, is_endless = pieces_of(bonds.among(is_kept), len(numbers))
    is_stray = ~np.isin(pieces, pieces[is_major])
    is_stray[bonds.first[is_major[bonds.second]]] = False
    # Solvent that is smeared along a channel looks endless, but its sites are less full than the host's.
    is_host = ~is_endless & (shares > 0.5) & (np.bincount(pieces)[pieces] > 1)
    for piece in np.unique(pieces[is_endless]).tolist() if is_host.any() else ():
        if np.median(shares[own := pieces == piece]) <= 0.5:
            is_stray[own], is_kept[own], is_endless[own] = True, False, False
    colours, points = colours_of(bonds.among(is_major), numbers) * is_major, (positions + cells) @ basis
    overlapping = pieces[bonds.first[bonds.lengths < OVERLAP * RADII[numbers[[bonds.first, bonds.second]]].sum(axis=0)]]

    molecules = []
    for piece in np.unique(pieces[is_kept & ~is_endless]).tolist():
        own = np.flatnonzero(pieces == piece)
        is_ordered = np.ptp(shares[own]) == 0 and piece not in overlapping  # though its place may be partly empty
        molecules.append(molecule_of(points[own], numbers[own], colours[own], None if is_ordered else shares[own]))
    if len(own := np.flatnonzero(is_endless)):
        counts = counts_of(numbers[own])
        name = f"({formula_of(counts // np.gcd.reduce(counts))})n"
        molecules.append(Molecule(points[own], numbers[own], numbers[own], name, name, counts, math.inf, False))
    molecules.sort(key=lambda molecule: (-molecule.size, molecule.graph))
    strays = ["disordered " + "/".join(sorted({ELEMENTS[x].name for x in numbers[is_stray]}))] * bool(is_stray.any())
    has_minors = sum(len(molecule.points) for molecule in molecules) + is_stray.sum() < len(numbers)
    return Parts(basis, molecules, strays, ["hydrogens"] * (heavy is not whole) + ["minor disorder"] * bool(has_minors))
