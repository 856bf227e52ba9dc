"""The quick look rules out no pair that the full search matches."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from disguises import disguises, random_crystal, rewritten, strained

from latdist_cli.crystal.objects import structure_of_object
from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.true_lattice import find_lattice
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.match import Match, match
from latdist_cli.matching.screening import may_match


def crystals_of(structures, limits):
    return [find_lattice(structure_of_object(atoms), ReadOptions(atoms=limits)).crystal for atoms in structures]


def at_the_limits(parent, limits, rng):
    """Half of the atoms move one way and half the other, along the axis that the strain shortens most."""
    other, factor = parent.copy(), np.exp(0.999 * limits.strain)
    other.positions[:, 0] += rng.permutation(np.resize([1, -1], len(other))) * 0.999 * limits.shift
    other.positions[:, 0] += (other.positions - parent.positions)[:, 0] * (np.sqrt(2 / (1 + factor**-2)) - 1)
    return strained(other, [1 / factor, factor, rng.choice([factor, 1 / factor])])


@pytest.mark.parametrize("limits", [AtomLimits(), AtomLimits(0.05, 0), AtomLimits(0.3, 0.3), AtomLimits(0.6, 0.05)])
def test_matches_at_the_limits_pass(limits):
    rng, pairs = np.random.default_rng(1), []
    for count in (2, 4, 8, 30) * 3:
        parent = random_crystal(rng, count, ["C", "O", "N", "N"])
        one, other = crystals_of([rewritten(x, rng) for x in (parent, at_the_limits(parent, limits, rng))], limits)
        pairs += [(one, other), (other, one)]
    assert all(isinstance(match(*pair, limits), Match) for pair in pairs)
    assert may_match(pairs, limits).all()


def test_disguises_and_awkward_cells_pass():
    rng, limits = np.random.default_rng(2), AtomLimits()
    parents = [random_crystal(rng), random_crystal(rng, 120, ["C"]), bulk("Mg"), bulk("ZnS", "wurtzite", 3.8)]
    for lengths in ([2.5, 2.7, 90], [3, 3.2, 45], [1.2, 9, 10]):  # too many steps, too many edges, too narrow
        parents.append(Atoms("CO", scaled_positions=[[0, 0, 0], [0.3, 0.2, 0.4]], cell=lengths, pbc=True))
    for parent in parents:
        first, *others = crystals_of([parent, *disguises(parent, rng)[:4]], limits)
        assert may_match([(first, other) for other in others], limits).all()


def test_other_atoms_in_the_same_cell_are_ruled_out():
    rng, limits = np.random.default_rng(3), AtomLimits()
    structures = [random_crystal(rng, 12, ["C", "C", "O"]) for _ in range(20)]
    for atoms in structures:
        atoms.set_cell([6, 6.2, 6.4], scale_atoms=True)
    crystals = crystals_of(structures, limits)
    verdicts = may_match([(one, other) for one in crystals for other in crystals], limits)
    assert (verdicts.reshape(20, 20) == np.eye(20)).all()
