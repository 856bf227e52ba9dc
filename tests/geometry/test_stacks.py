"""Many cells at once give the bits of one cell at a time."""

import copy
import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from helpers import random_lattices, special_lattices

from latdist_cli import InputError, Lattice
from latdist_cli.geometry.parameters import basis_of, dot, norm, plus
from latdist_cli.geometry.stacks import bases_of, in_twelve_digits, reduced_parameters, volumes_of
from latdist_cli.geometry.voronoi import voronoi_cells


def cells_of_kind(kind, count, rng):
    ordinary = np.hstack([rng.uniform(3, 25, (count, 3)), rng.uniform(65, 115, (count, 3))])
    angles = [60, 90, 90, 120, np.degrees(np.arccos(-1 / 3)), 100]
    special = np.hstack([rng.choice([4, 4, 4 * 2**0.5, 8, 10], (count, 3)), rng.choice(angles, (count, 3))])
    return {
        "ordinary": ordinary.round(4),
        "special": special,
        "nearly special": special + rng.normal(size=(count, 6)) * 10.0 ** rng.integers(-13, -3, (count, 1)),
        "wild": np.hstack(
            [10 ** rng.uniform(-3.3, 3, (count, 1)) * 10 ** rng.uniform(0, 4, (count, 3)), ordinary[:, 3:]]
        ),
        "flat": np.hstack([ordinary[:, :3], np.full((count, 2), 90), 180 - 10 ** rng.uniform(-7, 1, (count, 1))]),
    }[kind]


@pytest.mark.parametrize("kind", ["ordinary", "special", "nearly special", "wild", "flat"])
def test_a_stack_is_reduced_as_its_cells_are(kind):
    cells = cells_of_kind(kind, 1500, np.random.default_rng(1))
    possible = left = 0
    for cell, found in zip(cells.tolist(), reduced_parameters(bases_of(cells)), strict=True):
        try:
            expected = Lattice.from_basis(basis_of(cell)).parameters
        except InputError:
            assert np.isnan(found).all(), cell
            continue
        possible += 1
        left += np.isnan(found).all()
        assert np.isnan(found).all() or tuple(found) == expected, cell
    assert possible > 300
    assert left <= (0 if kind == "ordinary" else possible / 10)


def test_skewed_and_impossible_bases_disturb_no_other_row():
    rng = np.random.default_rng(3)
    bases = bases_of(cells_of_kind("ordinary", 200, rng))
    bases = (np.eye(3) + np.tril(rng.integers(-20, 20, (200, 3, 3)), -1)) @ bases
    bases[0], bases[1, 2], bases[2, 2], bases[3, 0] = np.nan, 0, bases[2, 0] + bases[2, 1], np.inf
    found = reduced_parameters(bases)
    assert np.isnan(found[:4]).all()
    assert list(map(tuple, found[4:])) == [Lattice.from_basis(basis).parameters for basis in bases[4:]]


def test_an_impossible_lattice_gets_no_voronoi_cell():
    with pytest.raises(InputError, match="enclose no volume"):
        voronoi_cells([Lattice((3, 4, 5, 90, 90, 90)), Lattice((3, 4, 5, 30, 40, 90))])


def test_twelve_digits_are_those_that_print():
    rng = np.random.default_rng(2)
    ties = (rng.integers(10**11, 10**12, 3000) + 0.5) / 10.0 ** rng.integers(6, 15, 3000)
    marks = np.concatenate([ties, 10.0 ** np.arange(-3, 7), 10 ** rng.uniform(-3, 6, 3000)])
    values = np.concatenate([marks, np.nextafter(marks, 0), np.nextafter(marks, np.inf)])
    assert in_twelve_digits(values).tolist() == [float(f"{value:.12g}") for value in values]


def obtuse_superbase(basis):
    closing = (0.0, 0.0, 0.0)
    for edge in basis:
        closing = plus(closing, -1, edge)
    vectors, share = [*basis, closing], 2 / (len(basis) - 1)
    while True:
        for (i, u), (j, v) in itertools.combinations(enumerate(vectors), 2):
            if dot(u, v) > 1e-14 * norm(u) * norm(v):
                vectors = [w if k == j else plus(w, -2 if k == i else share, u) for k, w in enumerate(vectors)]
                break
        else:
            return vectors


@pytest.mark.parametrize("dimension", [2, 3])
def test_bases_volumes_and_superbases_have_the_same_bits(dimension):
    lattices = random_lattices(200, 3, dimension) + (special_lattices() if dimension == 3 else [])
    bases = [basis_of(lattice.parameters) for lattice in lattices]
    stack = bases_of(np.array([lattice.parameters for lattice in lattices]))
    assert stack.tobytes() == np.array(bases).tobytes()
    assert volumes_of(stack).tolist() == [lattice.volume for lattice in lattices]
    assert voronoi_cells(lattices).superbase.tobytes() == np.array(list(map(obtuse_superbase, bases))).tobytes()


def test_a_lattice_is_a_value_of_its_parameters():
    small, large = Lattice((3, 4, 5, 90, 90, 90)), Lattice(parameters=(3.5, 4, 90))
    assert repr(large) == "Lattice(parameters=(3.5, 4.0, 90.0))"
    assert dataclasses.asdict(small) == {"parameters": (3, 4, 5, 90, 90, 90)}
    assert small < large
    assert {small, copy.deepcopy(small), pickle.loads(pickle.dumps(small))} == {small}
    with pytest.raises(dataclasses.FrozenInstanceError):
        small.parameters = large.parameters


@pytest.mark.parametrize("centring", "PCIF")
@pytest.mark.parametrize("cell", [(5, 5, 6, 90, 90, 179.9999), (5, 5, 6, 90, 90, 0.0001), (6, 5, 5, 179.999, 90, 90)])
def test_a_flat_cell_blames_no_length(cell, centring):
    with pytest.raises(InputError, match=r"^(gamma = (179.9999|0.0001)|alpha = 179.999) leaves the cell nearly flat"):
        Lattice.from_parameters(*cell, centring)
