"""What tests of every kind need."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np

from latdist_cli.geometry.lattice import Lattice

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_cifs"
LATDIST = Path(sys.executable).with_name("latdist")


def run(*args, status=0, **options):
    """Run the installed command; `options` go to `subprocess.run`."""
    done = subprocess.run([LATDIST, *map(str, args)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def random_lattices(count, seed, dimension=3):
    """Triclinic or oblique, with edges of 4 to 16 Å."""
    rng = np.random.default_rng(seed)
    lattices = []
    while len(lattices) < count:
        directions = rng.normal(size=(dimension, dimension))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        if abs(np.linalg.det(directions)) > 0.5:
            lattices.append(Lattice.from_basis(directions * rng.uniform(4, 16, (dimension, 1))))
    return lattices


def write_table(path, lattices):
    """A table of cells with the IDs s0, s1, ... A plane lattice becomes the ab plane of a slab."""
    lines = ["ID,a,b,c,alpha,beta,gamma"]
    for k, lattice in enumerate(lattices):
        cell = lattice.parameters
        cell = cell if len(cell) == 6 else (cell[0], cell[1], 30.0, 90.0, 90.0, cell[2])
        lines.append(",".join([f"s{k}", *map(repr, cell)]))
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def special_lattices():
    """Every type of Voronoi cell, most crystal systems, and cells on the verge of another type."""
    cell = Lattice.from_parameters
    return [
        cell(7, 7, 7, 90, 90, 90),
        cell(9, 9, 9, 90, 90, 90, "I"),
        cell(11, 11, 11, 90, 90, 90, "F"),
        cell(8, 8, 6, 90, 90, 120),
        cell(6, 6, 15, 90, 90, 90, "I"),
        cell(5, 8, 12, 90, 90, 90),
        cell(9, 9, 14, 90, 90, 120, "R"),
        cell(6, 9, 11, 90, 104, 90),
        cell(13, 7, 9, 90, 112, 90, "C"),
        cell(7.0001, 7, 6.9998, 90.001, 89.999, 90.002),
        cell(3, 3.4, 40, 88, 95, 101),
        cell(3, 28, 33, 71, 92, 87),
    ]


def in_another_basis(lattice, rng):
    """The same lattice: other edges, turned and perhaps mirrored."""
    basis, dimension = lattice.basis, lattice.dimension
    for _ in range(4):
        changed, added = rng.choice(dimension, 2, replace=False)
        basis[changed] += rng.integers(-2, 3) * basis[added]
    return Lattice.from_basis(rng.permutation(basis) @ np.linalg.qr(rng.normal(size=(dimension, dimension)))[0])


def rows_of(text):
    """Of CSV, as dicts by heading."""
    return list(csv.DictReader(io.StringIO(text)))
