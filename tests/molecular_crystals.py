"""Seeded crystals of small molecules, as ASE's Atoms. They are loosely packed, but nothing touches."""

import gemmi
import numpy as np
from ase import Atoms
from ase.geometry import cellpar_to_cell
from ase.neighborlist import neighbor_list
from scipy.spatial.transform import Rotation

SPOKES = np.array([[np.cos(x), np.sin(x), 0] for x in np.radians(range(0, 360, 60))])
BENZENE = Atoms("C6", 1.39 * SPOKES)
WATER = Atoms("O")
METHANOL = Atoms("CO", [[0, 0, 0], [1.42, 0, 0]])


def acid(twist=30, chlorine=2):
    """Chlorobenzoic acid, with its carboxyl group turned by so many degrees."""
    oxygens = Rotation.from_euler("x", twist, degrees=True).apply([[3.5, 1.1, 0], [3.5, -1.1, 0]])
    return BENZENE + Atoms("CClO2", [2.88 * SPOKES[0], 3.12 * SPOKES[chlorine], *oxygens])


def placed(molecule, cell, group, rng, centre=None):
    """At a random place and turn, with its copies."""
    points = Rotation.from_quat(rng.normal(size=4)).apply(molecule.positions - molecule.positions.mean(axis=0))
    positions = points @ np.linalg.inv(cell) + (rng.random(3) if centre is None else centre)
    operators = gemmi.SpaceGroup(group).operations()
    copies = [(positions @ np.array(x.rot).T + x.tran) / x.DEN for x in operators]
    return Atoms(list(molecule.symbols) * len(copies), scaled_positions=np.vstack(copies), cell=cell, pbc=True)


def with_guest(host, molecule, rng, group="P 1", centre=None):
    """Each molecule's atoms get a tag of their own."""
    for _ in range(2000):
        guests = placed(molecule, host.cell.array, group, rng, centre)
        guests.set_tags(host.get_tags().max(initial=-1) + 1 + np.arange(len(guests)) // len(molecule))
        both = host + guests
        first, second, cells = neighbor_list("ijS", both, 2.8)
        if ((both.get_tags()[first] == both.get_tags()[second]) & ~cells.any(axis=1)).all():
            return both
    raise AssertionError("there is no room")


def packed(molecules, rng, group="P 1 21 1", cell=(9, 10.5, 12, 90, 103, 90)):
    crystal = Atoms(cell=cellpar_to_cell(cell), pbc=True)
    for molecule in molecules:
        crystal = with_guest(crystal, molecule, rng, group)
    return crystal


def warmed(crystal, rng, growth=1.02, noise=0.03):
    """The molecules keep their size."""
    warm = crystal.copy()
    warm.cell = crystal.cell.array * growth
    for tag in np.unique(warm.get_tags()):
        own = warm.get_tags() == tag
        warm.positions[own] += (growth - 1) * warm.positions[own].mean(axis=0)
    warm.positions += rng.normal(0, noise, warm.positions.shape)
    return warm


def write_cif(path, crystal, shares=None, energy=None):
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    lines = ["data_x", "_space_group_name_H-M_alt 'P 1'"] + [f"_lattice_energy {energy}"] * (energy is not None)
    lines += [f"_cell_{tag} {x:.6f}" for tag, x in zip(tags, crystal.cell.cellpar(), strict=True)]
    lines += [
        "loop_",
        *(f"_atom_site_{x}" for x in ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy")),
    ]
    shares = np.ones(len(crystal)) if shares is None else shares
    for element, (x, y, z), share in zip(crystal.symbols, crystal.get_scaled_positions(), shares, strict=True):
        lines.append(f"{element}{len(lines)} {element} {x:.6f} {y:.6f} {z:.6f} {share}")
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path
