"""Writes docs/molecules: made-up packings of 2-pyridone, from a seeded search with a toy force field.

python tests/molecular_landscape.py docs/molecules
"""

import itertools
import sys
from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np
from ase.geometry import cell_to_cellpar, cellpar_to_cell
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

ELEMENTS = ["N", *"CCCCC", "O", *"HHHHH"]
SPOKES = np.array([[np.cos(x), np.sin(x), 0] for x in np.radians(range(0, 360, 60))])
SHAPE = np.vstack([1.39 * SPOKES, 2.63 * SPOKES[1], 2.40 * SPOKES[0], 2.47 * SPOKES[2:]])
CHARGES = np.array([-0.35, 0.55, -0.25, -0.05, -0.2, 0.05, -0.55, 0.32, 0.12, 0.12, 0.12, 0.12])
RADII = np.array([1.8, *[1.95] * 5, 1.65, 0.6, *[1.4] * 4])  # Å
DEPTHS = np.array([0.7, *[0.36] * 5, 0.85, 0.06, *[0.08] * 4])  # kJ/mol
CUTOFF = 8.0
GROUPS = ("P 1 21/c 1", "P 21 21 21", "P -1", "P 1 21 1", "P n a 21", "P 1 21/c 1")
CELLS = np.array(list(itertools.product(range(-4, 5), repeat=3)))
TRIALS = 48


class Packed(NamedTuple):
    energy: float
    group: str
    cell: np.ndarray
    positions: np.ndarray


def copies(group, positions):
    operators = gemmi.SpaceGroup(group).operations()
    return np.array([(positions @ np.array(x.rot).T + x.tran) / x.DEN for x in operators])


def built(group, x):
    """From the logarithms of the edges, three angles, the molecule's place and its turn."""
    free = {"triclinic": [1, 1, 1], "monoclinic": [0, 1, 0]}.get(gemmi.SpaceGroup(group).crystal_system_str(), 0)
    cell = cellpar_to_cell([*np.exp(x[:3] / 5), *(90 + 25 * np.tanh(x[3:6] / 3) * free)])
    return cell, Rotation.from_rotvec(x[9:] / 2).apply(SHAPE) @ np.linalg.inv(cell) + x[6:9] / 7


def energy(x, group):
    """Lennard-Jones with a soft core, and point charges whose force ends at the cutoff."""
    cell, positions = built(group, x)
    molecules = copies(group, positions)
    molecules -= np.rint(molecules[:, :6].mean(axis=1) - positions[:6].mean(axis=0))[:, None]
    ways = ((molecules[:, :6].mean(axis=1) - positions[:6].mean(axis=0))[:, None] + CELLS) @ cell
    near = np.square(ways).sum(axis=2) < (CUTOFF + 4) ** 2
    near[0, len(CELLS) // 2] = False
    which, cells = np.nonzero(near)
    r = cdist(((molecules[which] + CELLS[cells, None]) @ cell).reshape(-1, 3), positions @ cell).reshape(-1, 12, 12)
    r = np.clip(r, 0.7 + 0.3 * np.minimum(r, 1), CUTOFF)
    ratio = np.square((RADII[:, None] + RADII) / r)
    sixth, last = ratio * ratio * ratio, ((RADII[:, None] + RADII) / CUTOFF) ** 6
    total = np.sqrt(np.outer(DEPTHS, DEPTHS)) * (sixth * (sixth - 2) - last * (last - 2))
    total += 1389 * np.outer(CHARGES, CHARGES) * np.square(1 - r / CUTOFF) / r
    return 100 * np.arcsinh(total.sum() / 200)


def search(rng):
    """Minima of distinct energies, the lowest first. Two of them turn out to be one crystal."""
    found = []
    for group in itertools.islice(itertools.cycle(GROUPS), TRIALS):
        edges = rng.normal(0, 0.25, 3)
        edges += np.log(170 * len(gemmi.SpaceGroup(group).operations())) / 3 - edges.mean()
        starts = [np.r_[5 * edges, rng.normal(size=3), rng.uniform(0, 7, 3), rng.normal(0, 3, 3)] for _ in range(30)]
        start, bounds = min(starts, key=lambda x: energy(x, group)), [(6.4, 16)] * 3 + [(None, None)] * 9
        least = minimize(energy, start, (group,), "L-BFGS-B", bounds=bounds, options={"ftol": 1e-7})
        value = 100 * np.sinh(least.fun / 100)
        if all(abs(value - other.energy) > 0.2 for other in found):
            found.append(Packed(value, group, *built(group, least.x)))
    return sorted(found, key=lambda x: x.energy)


def write(path, packed, elements=ELEMENTS, shares=None):
    lines = [f"data_{path.stem}", "# Made up for latdist's manual."]
    if shares is None:
        lines.append(f"_lattice_energy {packed.energy:.2f}")
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    lines += [f"_cell_{tag} {x:.4f}" for tag, x in zip(tags, cell_to_cellpar(packed.cell), strict=True)]
    lines += [f"_space_group_name_H-M_alt '{packed.group}'", "loop_", "_space_group_symop_operation_xyz"]
    lines += [x.triplet() for x in gemmi.SpaceGroup(packed.group).operations()]
    lines += ["loop_", *(f"_atom_site_{x}" for x in ("label", "type_symbol", "fract_x", "fract_y", "fract_z"))]
    lines += ["_atom_site_occupancy"] * (shares is not None)
    for k, (element, (x, y, z)) in enumerate(zip(itertools.cycle(elements), packed.positions)):
        lines.append(f"{element}{k + 1} {element} {x:.5f} {y:.5f} {z:.5f}" + (f" {shares[k]}" if shares else ""))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")


def again(packed, rng, rows=((1, 0, 0), (1, 1, 0), (0, 0, 1)), gain=0.0):
    """As another run would find it: in P1, in another cell, and not quite converged."""
    positions = copies(packed.group, packed.positions)
    positions += rng.normal(0, 0.01, (len(positions), 1, 3)) @ np.linalg.inv(packed.cell) + rng.random(3)
    doubled = [positions + k * np.eye(3)[0] for k in range(round(np.linalg.det(rows)))]
    positions = np.concatenate(doubled).reshape(-1, 3) @ np.linalg.inv(rows) % 1
    cell = rows @ packed.cell * rng.uniform(0.997, 1.003, 3)
    return Packed(packed.energy + rng.uniform(0.02, 0.08) - gain, "P 1", cell, positions)


def hydrate(packed, rng):
    """Warmer, a little displaced, and with water on two sites in its largest hole. Also the room that the water has."""
    cell = packed.cell * np.array([[1.035], [1.015], [1.025]])
    centre = packed.positions.mean(axis=0)
    shape = Rotation.from_rotvec(rng.normal(0, 0.035, 3)).apply((packed.positions - centre) @ packed.cell)
    host = centre + (shape + rng.normal(0, 0.01, shape.shape) + rng.normal(0, 0.04, 3)) @ np.linalg.inv(cell)
    around, places = CELLS[abs(CELLS).max(axis=1) < 2], rng.random((20_000, 3))
    atoms = (copies(packed.group, host[:7]).reshape(-1, 1, 3) % 1 + around).reshape(-1, 3)
    room = cdist(places @ cell, atoms @ cell).min(axis=1)
    apart = copies(packed.group, places)[1:] - places
    room = np.minimum(room, np.linalg.norm((apart - np.rint(apart)) @ cell, axis=2).min(axis=0))
    water = places[room.argmax()] + np.array([[0, 0, 0], [0.3, 0.3, 0.2]]) @ np.linalg.inv(cell)
    return room.max(), packed._replace(cell=cell, positions=np.vstack([host, water]))


def main(folder):
    rng = np.random.default_rng(0)
    found = search(rng)
    new = [found.pop(k) for k in (10, 7, 4)]
    turned, doubled = ((0, 1, 0), (0, 0, 1), (1, 0, 1)), ((2, 0, 0), (0, 1, 0), (0, 0, 1))
    first = [*found[:10], again(found[0], rng), again(found[0], rng, turned), again(found[4], rng, doubled)]
    first.append(again(found[6], rng, turned))
    second = [*new, again(new[1], rng), again(new[2], rng, turned), again(found[0], rng), again(found[7], rng)]
    second.append(again(found[5], rng, turned, gain=0.2))
    for name, letter, batch in (("batch1", "a", first), ("batch2", "b", second)):
        for number, k in enumerate(rng.permutation(len(batch)), 1):
            write(folder / name / f"{letter}{number:02d}.cif", batch[k])
    room, measured = max((hydrate(packed, rng) for packed in found[1:4]), key=lambda pair: pair[0])
    write(folder / "measured.cif", measured, [*ELEMENTS, "O", "O"], [1] * 12 + [0.7, 0.3])
    print(f"the water is {room:.2f} Å from the nearest heavy atom")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
