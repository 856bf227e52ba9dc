"""The search for translations, with spglib as the oracle."""

import numpy as np
import pytest
import spglib
from ase.build import bulk
from disguises import enlarged, random_crystal, rattled, rewritten

from latdist_cli import read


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
