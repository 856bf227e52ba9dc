"""Seeded sets of lattices for the benchmarks."""

import numpy as np

from latdist_cli import InputError, Lattice

# The crystal systems and centrings that predictions for a rigid molecule favour, with rough shares.
SETTINGS = {"aP": 0.2, "mP": 0.3, "mC": 0.25, "oP": 0.17, "oF": 0.02, "tP": 0.03, "hP": 0.03}


def molecular_cell(rng, setting):
    system, centring = setting
    a, b, c = rng.lognormal(np.log(15), 0.35, 3) * {"P": 1, "C": 2, "F": 4}[centring] ** (1 / 3)
    angles = {"a": rng.uniform(60, 120, 3), "m": (90, rng.uniform(90, 130), 90), "h": (90, 90, 120)}
    return Lattice.from_parameters(a, a if system in "th" else b, c, *angles.get(system, (90, 90, 90)), centring)


def seeded(count, seed, settings=SETTINGS):
    rng, lattices = np.random.default_rng(seed), []
    while len(lattices) < count:
        try:
            lattices.append(molecular_cell(rng, rng.choice(list(settings), p=list(settings.values()))))
        except InputError:
            continue  # three angles that don't close
    return lattices


def triclinic(count, seed):
    return seeded(count, seed, {"aP": 1})


def sample(lattices, count, seed):
    return [lattices[k] for k in np.random.default_rng(seed).permutation(len(lattices))[:count]]
