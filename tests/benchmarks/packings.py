"""Seeded packings of one compound. Their lattices crowd, as those of a real search do."""

import numpy as np
from scipy.spatial.transform import Rotation

SPOKES = np.array([[np.cos(angle), np.sin(angle), 0] for angle in np.arange(6) * np.pi / 3])
ELEMENTS = [*"CCCCCC", *"OHNHHH"] * 4
MOLECULE = np.vstack([1.39 * SPOKES, SPOKES * np.array([2.76, 2.47, 2.79, 2.47, 2.47, 2.47])[:, None]])
FRAME = '48\nLattice="' + "%.5f " * 9 + '"\n' + "".join(f"{name} %.4f %.4f %.4f\n" for name in ELEMENTS)
AT_A_TIME = 2000


def drawn(rng):
    """Four molecules in P2_1/c at about 640 Å³. Those with atoms of two molecules within 0.9 Å are dropped."""
    beta, bases = np.radians(rng.uniform(90, 115, AT_A_TIME)), np.tile(np.eye(3), (AT_A_TIME, 1, 1))
    bases[:, 2, 0], bases[:, 2, 2] = np.cos(beta), np.sin(beta)
    bases *= rng.lognormal(0, 0.3, (AT_A_TIME, 3, 1))
    bases *= np.cbrt(rng.normal(640, 20, AT_A_TIME) / np.linalg.det(bases))[:, None, None]
    turns = Rotation.from_quat(rng.normal(size=(AT_A_TIME, 4))).as_matrix()
    one = MOLECULE @ turns @ np.linalg.inv(bases) + rng.random((AT_A_TIME, 1, 3))
    screwed = one * [-1, 1, -1] + [0, 0.5, 0.5]
    positions = np.hstack([one, screwed, -one, -screwed])
    gaps = (positions[:, 12:, None] - one[:, None]).reshape(AT_A_TIME, -1, 3)
    is_apart = np.square((gaps - np.rint(gaps)) @ bases).sum(axis=2).min(axis=1) > 0.9**2
    return bases[is_apart], positions[is_apart] % 1


def write_packings(path, count, seed):
    """As extended XYZ. Every tenth is the one before it, found again with a little noise and strain."""
    rng = np.random.default_rng(seed)
    with open(path, "w") as file:
        while count:
            bases, positions = drawn(rng)
            size = min(len(bases) // 10 * 10, count)
            again = np.arange(9, size, 10)
            bases[again] = bases[again - 1] * rng.uniform(0.995, 1.005, (len(again), 1, 3))
            positions[again] = positions[again - 1] + rng.random((len(again), 1, 3))
            atoms = positions % 1 @ bases
            atoms[again] += rng.uniform(-0.04, 0.04, (len(again), 48, 3))
            file.writelines(FRAME % tuple(row) for row in np.hstack([bases, atoms])[:size].reshape(size, -1).tolist())
            count -= size
    return path
