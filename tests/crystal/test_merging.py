"""Like sites within 0.1 Å become one, with a warning, alike in every copy of a crystal."""

import itertools

import numpy as np
import pytest
from ase import Atoms
from crystals import cif, cube, entry_of, refusal, warned, write

from latdist_cli import match
from latdist_cli.crystal.merging import merged

pytestmark = pytest.mark.filterwarnings("ignore:.*were merged")


def with_oxygens(*positions):
    return Atoms("C" + "O" * len(positions), [(0, 0, 0), *positions], cell=[4, 5, 6], pbc=True)


def test_a_chain_merges_at_its_mean_in_any_order_and_cell():
    chain = np.array([(2, 2, 2), (1.94, 2.06, 2), (2, 2.12, 2), (2.07, 2.17, 2)])
    for order in itertools.permutations(chain):
        assert match(with_oxygens(*order).repeat((3, 1, 1)), with_oxygens(chain.mean(axis=0))).max_shift < 1e-6


def test_a_chain_around_the_cell_is_left_alone():
    positions, kinds = np.outer(np.arange(50) / 50, [1, 0, 0]), np.zeros(50, int)
    assert len(merged(positions, kinds, np.diag([4, 5, 6]).tolist(), (4, 5, 6), 0.1)[0]) == 50


def test_symmetry_merges_as_its_expansion_does(tmp_path):
    rows = [("C", 0, 0, 0), ("O", 0.5, 0.009, 0.5), ("O", 2.095 / 4, 0, 0.5)]
    mirror = write(tmp_path / "m.cif", cif((4, 5, 6, 90, 90, 90), "P 1 m 1", rows))
    assert match(mirror, with_oxygens((2, 0.045, 3), (2, -0.045, 3), (2.095, 0, 3))).max_shift < 1e-6


def test_it_is_said_unless_digits_explain_it(tmp_path):
    warned(write(tmp_path / "a.cif", cube(5, atoms=[("O", 0, 0, 0), ("O", 0.99, 0, 0)])), "were merged")
    entry_of(write(tmp_path / "b.cif", cube(5, atoms=[("O", 0, 0, 0), ("O", 1, 0, 0)])))
    entry_of(write(tmp_path / "c.cif", cif((9, 9, 5, 90, 90, 120), "P -3", [("O", 0.333, 0.667, 0.1)])))


def test_noise_can_part_two_sites_that_are_just_within_reach():
    """The limit that the manual states: such a crystal can miss its own noisy supercell."""
    parent = with_oxygens((2, 2, 2), (2.095, 2, 2))
    noisy = parent.repeat((2, 1, 1))
    assert match(parent, noisy)
    noisy.positions[-1, 0] += 0.01
    assert match(parent, noisy) is None


def test_too_many_atoms_by_symmetry(tmp_path):
    rows = [("C", *position) for position in np.random.default_rng(0).random((2500, 3))]
    assert "more than the limit" in refusal(write(tmp_path / "x.cif", cube(60, group="P m -3 m", atoms=rows)))


@pytest.mark.parametrize("edges", [(3, 4, 5), (0.7, 9, 33), (150, 20, 2000)])
def test_near_atoms_are_found_across_every_face(edges):
    rng = np.random.default_rng(1)
    for _ in range(200):
        first, step = np.where(rng.random(3) < 0.5, 0, rng.random(3)), rng.normal(size=3)
        length = rng.choice([0.099, 0.101])
        positions = np.array([first, first + length * step / np.linalg.norm(step) / edges]) % 1
        assert len(merged(positions, np.full(2, 5), np.diag(edges).tolist(), edges, 0.1)[0]) == 1 + (length > 0.1)
