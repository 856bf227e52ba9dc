"""The kernels give the answers of the plain definition, also where their shortcuts are tightest."""

import itertools

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from disguises import mirrored, random_crystal, rattled, rewritten, strained
from plain_matcher import plain_match

from latdist_cli import dedupe, match, neighbors
from latdist_cli.geometry.parameters import basis_of
from latdist_cli.matching import calls
from latdist_cli.matching.cells import cell_of
from latdist_cli.matching.matcher import spacings_of

LIMITS = [(0.3, 0.1), (0.05, 0.0), (0.3, 0.2), (0.35, 0.05)]


def agrees(first, second, **limits):
    """Gives whether they match."""
    found, wanted = match(first, second, **limits), plain_match(first, second, **limits)
    assert (found and (found.max_shift, found.strain, found.mirrored)) == (wanted and pytest.approx(wanted, abs=5e-5))
    return found is not None


def at_the_limits(parent, shift, strain, rng):
    """Half of the atoms move one way and half the other, along the axis that the strain shortens most."""
    other, factor = parent.copy(), np.exp(strain)
    moves = rng.permutation(np.resize([1, -1], len(other))) * shift * np.sqrt(2 / (1 + factor**-2))
    other.positions[:, 0] += moves
    return strained(other, [1 / factor, factor, rng.choice([factor, 1 / factor])])


@pytest.mark.parametrize(("shift", "strain"), LIMITS)
@pytest.mark.parametrize(("of_shift", "of_strain"), [(0.999, 0.999), (1.001, 0.999), (0.5, 1.001)])
def test_at_the_limits(shift, strain, of_shift, of_strain):
    rng = np.random.default_rng(1)
    for count in (4, 6, 12):
        parent = random_crystal(rng, count, ["C", "O", "N", "N"])
        other = at_the_limits(parent, of_shift * shift, of_strain * strain + 1e-5 * (of_strain > 1), rng)
        for pair in itertools.permutations([rewritten(parent, rng), rewritten(other, rng)]):
            assert agrees(*pair, shift=shift, strain=strain) == (max(of_shift, of_strain) < 1)
            rows = dedupe(pair, shift=shift, strain=strain, within=1)  # the spacings must let it through
            assert (rows[1].representative == "0") == (max(of_shift, of_strain) < 1)


@pytest.mark.parametrize("mirror", [True, False])
def test_mirror_images(mirror):
    rng = np.random.default_rng(2)
    chiral = random_crystal(rng, 7)
    for crystal, is_chiral in ((chiral, True), (rattled(chiral[:3] + mirrored(chiral[:3]), 0.08, rng), False)):
        image = rewritten(rattled(mirrored(crystal), 0.1, rng), rng)
        assert agrees(crystal, image, mirror=mirror) == (mirror or not is_chiral)


@pytest.mark.parametrize(
    "cell",
    [
        [4, 4.1, 4.2, 61, 60, 59],
        [5, 5, 5, 109, 110, 109.5],
        [4, 4, 9, 90, 91, 119],
        [2.5, 2.7, 30, 88, 91, 95],
        [3, 20, 21, 80, 90, 92],
        [1.25, 9, 10, 90, 100, 90],
    ],
)
def test_oblique_needle_and_narrow_cells(cell):
    rng, matches = np.random.default_rng(3), []
    parent = Atoms("CON", scaled_positions=[[0, 0, 0], [0.3, 0.2, 0.4], [0.6, 0.7, 0.15]], cell=cell, pbc=True)
    for most in (0.05, 0.28, 0.6):
        other = strained(rattled(parent, most, rng), 1 + rng.uniform(-0.03, 0.03, 3))
        matches.append(agrees(rewritten(parent, rng), rewritten(other, rng)))
    assert matches[:2] == [True, True]


@pytest.mark.parametrize(
    "parent",
    [
        bulk("In", "bct", 3.25, c=4.7),
        bulk("Mg"),
        bulk("ZnS", "wurtzite", 3.8),
        bulk("CaF2", "fluorite", 5.4),
        Atoms("SrTiO3", scaled_positions=[[0] * 3, [0.5] * 3, *(0.5 - np.eye(3) / 2)], cell=[3.9] * 3, pbc=True),
    ],
    ids=lambda atoms: atoms.get_chemical_formula(),
)
def test_high_symmetry_gives_the_least_shift_and_then_the_least_strain(parent):
    rng = np.random.default_rng(4)
    first, second = (rattled(parent, 0.1, rng) if len(parent) > 1 else parent for _ in range(2))
    assert agrees(rewritten(first, rng), rewritten(strained(second, [1.01, 0.98, 1.02]), rng))


def test_one_crystal_against_many_on_its_lattice():
    """After a few trials, all origins are tested at once. No answer may depend on whether they were."""
    rng, pool = np.random.default_rng(5), []
    for _ in range(14):
        ordering = bulk("Cu", cubic=True).repeat((2, 1, 1))
        ordering.symbols[rng.permutation(8)[:3]] = "Au"
        pool.append(rewritten(strained(rattled(ordering, 0.2, rng), 1 + rng.uniform(-0.03, 0.03, 3)), rng))
    rows = neighbors(pool, k=13, atoms=True, jobs=1)
    assert 5 < sum(row.max_shift is not None for row in rows) < 120
    for row in rows[:26]:
        wanted = plain_match(pool[int(row.query)], pool[int(row.neighbor)])
        assert row.max_shift == (wanted and pytest.approx(wanted[0], abs=5e-5))
    for row in rows:
        alone = match(pool[int(row.neighbor)], pool[int(row.query)])
        assert row.max_shift == (alone and alone.max_shift)


def test_scratch_memory_that_runs_out_changes_nothing(monkeypatch):
    rng = np.random.default_rng(6)
    pair = [rattled(bulk("Cu", cubic=True).repeat(2), 0.2, rng) for _ in range(2)]
    wanted = match(*pair, shift=1)
    monkeypatch.setattr(calls, "_idle", [])
    monkeypatch.setattr(calls, "FIRST_ROOM", 2)
    assert match(*pair, shift=1) == wanted is not None


@pytest.mark.parametrize("cell", [[4, 4.1, 4.2, 61, 60, 59], [1.25, 9, 10, 90, 100, 90], [14, 15, 30, 80, 95, 100]])
@pytest.mark.parametrize("kinds", [[1], [1, 1, 1], [1, 2, 2, 3, 3, 3]])
def test_spacings_are_mean_distances_to_the_nearest(cell, kinds):
    kinds, basis = np.array(kinds), np.array(basis_of(cell))
    positions = np.random.default_rng(7).random((len(kinds), 3))
    images = np.indices((17, 17, 17)).reshape(3, -1).T - 8
    lengths = np.linalg.norm((positions[:, None, None] - positions[:, None] + images) @ basis, axis=3)
    lengths[lengths == 0] = np.inf
    wanted = np.zeros((3, 4))
    for row, (one, other) in enumerate([(1, 1), (1, 2), (2, 2)][: 3 if 2 in kinds else 1]):
        among = lengths[kinds == one][:, kinds == other].reshape((kinds == one).sum(), -1)
        wanted[row] = np.minimum(np.sort(among)[:, :4], 12).mean(axis=0)
    row, atoms = cell_of(basis.tolist(), positions, kinds)
    assert spacings_of(row[None], atoms)[0] == pytest.approx(wanted.ravel(), abs=1e-6)
