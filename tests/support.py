"""What tests of every kind need."""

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
