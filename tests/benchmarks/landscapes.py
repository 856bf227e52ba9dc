"""Seeded sets of lattices for the benchmarks."""

import numpy as np

from latdist_cli import Lattice

# The crystal systems and centrings that predictions for a rigid molecule favour, with rough shares.
SETTINGS = {"aP": 0.2, "mP": 0.3, "mC": 0.25, "oP": 0.17, "oF": 0.02, "tP": 0.03, "hP": 0.03}
LATTICE_POINTS = {"P": 1, "C": 2, "F": 4}


def molecular_cells(count, seed, settings=SETTINGS):
    """Six parameters and a centring for each."""
    rng = np.random.default_rng(seed)
    systems, centrings = np.array(list(map(list, settings)))[rng.choice(len(settings), count, p=[*settings.values()])].T
    edges = rng.lognormal(np.log(15), 0.35, (count, 3)) * np.cbrt([[LATTICE_POINTS[x]] for x in centrings.tolist()])
    edges[:, 1] = np.where(np.isin(systems, ("t", "h")), edges[:, 0], edges[:, 1])
    angles = np.where(systems[:, None] == "a", rng.uniform(60, 120, (count, 3)), 90)
    angles[:, 1] += (systems == "m") * rng.uniform(0, 40, count)
    angles[:, 2] += (systems == "h") * 30
    return zip(*edges.T.tolist(), *angles.T.tolist(), centrings.tolist(), strict=True)


def seeded(count, seed, settings=SETTINGS):
    return [Lattice.from_parameters(*cell) for cell in molecular_cells(count, seed, settings)]


def seeded_table(path, count, seed):
    """The cells as they are drawn: reducing a million would take minutes."""
    row = "s{}," + "{:.6f}," * 6 + "{}\n"
    with path.open("w") as table:
        table.write("ID,a,b,c,alpha,beta,gamma,centring\n")
        table.writelines(row.format(k, *cell) for k, cell in enumerate(molecular_cells(count, seed)))
    return path


def triclinic(count, seed):
    return seeded(count, seed, {"aP": 1})


def sample(lattices, count, seed):
    return [lattices[k] for k in np.random.default_rng(seed).permutation(len(lattices))[:count]]
