"""The search for translations, with spglib as the oracle."""

import numpy as np
import pytest
import spglib
from ase import Atoms
from ase.build import bulk
from disguises import enlarged, random_crystal, rattled, rewritten
from scipy.spatial.transform import Rotation

from latdist_cli import match, read


def atoms_in_primitive_cell(atoms, **options):
    return round(len(atoms) * read(atoms, **options)["0"].volume / atoms.get_volume())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_spglib_agrees_also_near_the_tolerance():
    rng, reduced = np.random.default_rng(0), []
    for _ in range(150):
        atoms = rewritten(rattled(random_crystal(rng, 5).repeat((2, 1, 1)), rng.uniform(0.002, 0.009), rng), rng)
        cell = (atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers)
        reduced.append(len(spglib.find_primitive(cell, symprec=0.01)[2]))
        assert atoms_in_primitive_cell(atoms) == reduced[-1]
    assert 30 < reduced.count(5) < 120


@pytest.mark.parametrize("seed", range(8))
def test_noise_far_from_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    parent = random_crystal(rng, 30 if seed % 2 else 7)
    large = enlarged(enlarged(parent, rng), rng)
    assert atoms_in_primitive_cell(rewritten(rattled(large, 0.002, rng), rng)) == len(parent)
    assert atoms_in_primitive_cell(rewritten(rattled(large, 0.08, rng), rng)) == len(large)
    assert atoms_in_primitive_cell(rewritten(rattled(large, 0.08, rng), rng), symprec=0.4) == len(parent)


@pytest.mark.parametrize(("noise", "vacancies", "sites"), [(0.002, 0, 1), (0.02, 0, 23_328), (0, 1, 23_327)])
def test_very_large_supercells(noise, vacancies, sites):
    copper = rattled(bulk("Cu", cubic=True).repeat(18), noise, np.random.default_rng(1))
    assert atoms_in_primitive_cell(copper[vacancies:]) == sites


def test_a_slow_wave_is_no_repeat_though_each_step_is_small():
    chain = bulk("Po", "sc", 3.0).repeat((120, 1, 1))
    chain.positions[:, 1] += 0.1 * np.sin(np.arange(120) * np.pi / 60)
    assert atoms_in_primitive_cell(chain) == 120


@pytest.mark.parametrize("seed", [16, 32])
def test_a_second_translation_may_part_the_copies_of_a_site(seed):
    """Four dimers, each turned further: the two copies of one end go to opposite ends."""
    small, turn = np.diag([4.0, 4.3, 9.5]), Rotation.random(random_state=seed).as_matrix()
    angles, corners = np.radians([0, 44, 90, -46]), np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]) @ small
    ends = 0.68 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(4)]) @ turn
    positions = 2 + np.stack([corners + ends, corners - ends], axis=1).reshape(-1, 3)
    supercell = Atoms("C8", positions, cell=small * [[2], [2], [1]], pbc=True)
    parent = Atoms("C2", 2 + np.outer([1, -1], ends.mean(axis=0)), cell=small, pbc=True)
    assert match(supercell, parent, shift=0.7).max_shift == pytest.approx(0.658, abs=0.001)
