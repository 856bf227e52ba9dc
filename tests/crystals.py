"""Writing crystals in each format, and reading them back."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import basis_of, parameters_of
from latdist_cli.reading.collect import read_inputs

BOX = (4.1, 5.3, 6.7, 90, 90, 90)
BOX_VOLUME = 4.1 * 5.3 * 6.7
HEXAGONAL = (4.6, 4.6, 12.9, 90, 90, 120)
HEADER = "ID,a,b,c,alpha,beta,gamma"
CELL_TAGS = [f"_cell_length_{x}" for x in "abc"] + [f"_cell_angle_{x}" for x in ("alpha", "beta", "gamma")]
ATOM_TAGS = [f"_atom_site_{x}" for x in ("type_symbol", "fract_x", "fract_y", "fract_z", "occupancy")]


def cif(cell=BOX, group="P 1", atoms=(), operators=(), name="x", extra=""):
    """An atom is (element, x, y, z), with its occupancy after that if it is not 1."""
    lines = [f"data_{name}", *(f"{tag} {value}" for tag, value in zip(CELL_TAGS, cell, strict=True))]
    if group:
        lines.append(f"_symmetry_space_group_name_H-M '{group}'")
    if operators:
        lines += ["loop_", "_symmetry_equiv_pos_as_xyz", *(f"'{operator}'" for operator in operators)]
    if atoms:
        lines += ["loop_", *ATOM_TAGS, *(" ".join(map(str, (*atom, 1)[:5])) for atom in atoms)]
    return "\n".join([*lines, extra, ""])


def cube(edge, **others):
    return cif((edge, edge, edge, 90, 90, 90), **others)


def write(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def read(*inputs, **options):
    return read_inputs(list(map(str, inputs)), ReadOptions(**options))


def entries_of(*inputs, **options):
    """Those of inputs that give no cause for complaint."""
    reading = read(*inputs, **options)
    assert (reading.problems, reading.warnings) == ([], []), (reading.problems, reading.warnings)
    return reading.entries


def entry_of(path, **options):
    (entry,) = entries_of(path, **options)
    return entry


def warned(path, words, **options):
    """The one entry of a file that gives one warning, with these words in it."""
    reading = read(path, **options)
    assert not reading.problems, reading.problems
    assert [words in warning for warning in reading.warnings] == [True], reading.warnings
    (entry,) = reading.entries
    return entry


def refusal(path, **options):
    reading = read(path, **options)
    assert not reading.entries
    (problem,) = reading.problems
    return str(problem)


def ids(entries):
    return [entry.id for entry in entries]


def edges(entries):
    """The shortest edge of each: enough to tell cubes apart."""
    return [entry.lattice.parameters[0] for entry in entries]


def lattice_near(cell, centring="P"):
    """Compares equal to the parameters of this cell's lattice."""
    return pytest.approx(Lattice.from_parameters(*cell, centring).parameters, rel=1e-6)


def random_cell(rng):
    return (*rng.uniform(4, 20, 3).round(4).tolist(), *rng.uniform(70, 110, 3).round(3).tolist())


def random_atoms(rng):
    return [(element, *rng.random(3).round(6).tolist()) for element in ("C", "C", "N", "O")]


def supercell(cell, atoms, multiples):
    """The same crystal in the cell whose edges are these whole multiples of the old ones."""
    multiples = np.array(multiples)
    points = round(abs(np.linalg.det(multiples)))
    inverse = np.linalg.inv(multiples)
    reach = abs(multiples).sum(axis=0)
    steps = np.array(list(itertools.product(*map(range, reach))))
    shifts = np.unique(np.rint(points * steps @ inverse) % points, axis=0) / points
    assert len(shifts) == points
    copies = [(atom[0], *((atom[1:4] @ inverse + shift) % 1).tolist(), *atom[4:]) for shift in shifts for atom in atoms]
    return parameters_of((multiples @ basis_of(cell)).tolist()), copies
