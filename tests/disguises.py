"""Seeded crystals as ASE atoms, the same crystals in disguise, and decoys."""

import numpy as np
from ase import Atoms
from ase.build import make_supercell


def random_crystal(rng, count=None, elements=None):
    """No two atoms are nearer than 1.5 Å."""
    count = count or int(rng.choice([5, 8, 14, 30]))
    cell = np.diag(rng.uniform(0.7, 1.4, 3)) + rng.uniform(-0.2, 0.2, (3, 3)) * rng.integers(2)
    cell *= np.cbrt(20 * count / np.linalg.det(cell))
    points = rng.random((1, 3))
    while len(points) < count:
        gaps = points - (new := rng.random(3))
        if np.linalg.norm((gaps - np.rint(gaps)) @ cell, axis=1).min() > 1.5:
            points = np.vstack([points, new])
    names = np.resize(elements or ["C", "O", "N"][: rng.integers(1, 4)], count)
    return Atoms(names.tolist(), scaled_positions=points, cell=cell, pbc=True)


def rewritten(atoms, rng):
    """Turned, in another cell of either hand, about another origin, and in another order."""
    change = np.eye(3, dtype=int)
    for _ in range(4):
        i, j = rng.permutation(3)[:2]
        change[i] += rng.choice([-1, 1]) * change[j]
    other = atoms[rng.permutation(len(atoms))]
    other.set_cell(rng.permutation(change) @ atoms.cell[:])
    other.translate(rng.normal(size=3) * 5)
    other.rotate(rng.uniform(0, 360), rng.normal(size=3), rotate_cell=True)
    return other


def enlarged(atoms, rng):
    multiples = np.diag(rng.permutation([1, rng.integers(1, 3), rng.integers(2, 4)]))
    return make_supercell(atoms, multiples + np.triu(rng.integers(2, size=(3, 3)), 1))


def rattled(atoms, most, rng):
    """The moves have no mean, and the largest is `most`."""
    moves = rng.normal(size=(len(atoms), 3))
    moves -= moves.mean(axis=0)
    other = atoms.copy()
    other.positions += moves * most / np.linalg.norm(moves, axis=1).max()
    return other


def mirrored(atoms):
    other = atoms.copy()
    other.positions *= -1
    return other


def strained(atoms, factors):
    other = atoms.copy()
    other.set_cell(atoms.cell[:] * factors, scale_atoms=True)
    return other


def disguises(atoms, rng):
    copies = [atoms, mirrored(atoms), enlarged(atoms, rng), strained(rattled(atoms, 0.12, rng), [1.01, 1, 0.99])]
    copies += [rattled(enlarged(atoms, rng), most, rng) for most in (0.015, 0.1, 0.1)]
    return [rewritten(copy, rng) for copy in copies]


def decoys(atoms, rng):
    moved, replaced, defective, step = atoms.copy(), atoms.copy(), enlarged(atoms, rng), rng.normal(size=3)
    moved.positions[0] += 0.9 * step / np.linalg.norm(step)
    replaced.symbols[0] = "S"
    defective.positions[-1] += 0.45 * step / np.linalg.norm(step)  # on average over its copies, it has not moved far
    return [rewritten(decoy, rng) for decoy in (moved, replaced, defective, atoms[1:])]
