import gemmi
import numpy as np
import pytest
from crystals import (
    BOX,
    BOX_VOLUME,
    HEXAGONAL,
    cif,
    cube,
    entry_of,
    lattice_near,
    random_atoms,
    random_cell,
    refusal,
    supercell,
    warned,
    write,
)

from latdist_cli.crystal.structure import MAX_ATOMS

GRAPHENE = [("C", 1 / 3, 2 / 3, 0.5), ("C", 2 / 3, 1 / 3, 0.5)]


@pytest.mark.parametrize("seed", range(20))
def test_any_supercell_gives_the_primitive_lattice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cell, atoms = random_cell(rng), random_atoms(rng)
    multiples = np.diag(rng.integers(1, 4, 3)) + np.triu(rng.integers(-1, 2, (3, 3)), 1)
    large, copies = supercell(cell, atoms, multiples)
    entry = entry_of(write(tmp_path / "x.cif", cif(large, atoms=[copies[i] for i in rng.permutation(len(copies))])))
    assert entry.lattice.parameters == lattice_near(cell)
    assert entry.lattice_points == multiples.diagonal().prod()
    assert entry.properties == pytest.approx(
        entry_of(write(tmp_path / "y.cif", cif(cell, atoms=atoms))).properties, rel=1e-5
    )


@pytest.mark.parametrize("number", [5, 15, 43, 70, 88, 148, 167, 194, 206])
def test_a_space_group_and_its_expansion_agree(tmp_path, number):
    group = gemmi.find_spacegroup_by_number(number)
    cell = (21, 21, 17, 90, 90, 120) if 142 < number < 195 else (21, 21, 21, 90, 90, 90)
    atoms = [("C", 0.11, 0.23, 0.37), ("N", 0.07, 0.41, 0.19)]
    expanded = [(atom[0], *operation.apply_to_xyz(atom[1:])) for operation in group.operations() for atom in atoms]
    named = entry_of(write(tmp_path / "named.cif", cif(cell, group.xhm(), atoms)))
    listed = entry_of(write(tmp_path / "listed.cif", cif(cell, atoms=expanded)))
    assert named.lattice.parameters == listed.lattice.parameters == lattice_near(cell, group.hm[0])
    assert named.properties["density"] == pytest.approx(listed.properties["density"])


def test_the_three_kinds_of_lattice(tmp_path):
    path = write(tmp_path / "x.cif", cif(group="C 1", atoms=[("C", 0.1, 0.2, 0.1), ("C", 0.1, 0.2, 0.6)]))
    for lattice, points in (("atoms", 4), ("symmetry", 2), ("cell", 1)):
        entry = entry_of(path, lattice=lattice)
        assert (entry.lattice_points, entry.lattice.volume) == (points, pytest.approx(BOX_VOLUME / points))


@pytest.mark.parametrize(
    ("corner", "centre", "points"),
    [
        ([("Fe", 1)], [("Fe", 1)], 2),
        ([("Fe2+", 1)], [("Fe3+", 1)], 2),
        ([("Fe", 1)], [("Co", 1)], 1),
        ([("Fe", 1)], [("Fe", 0.5)], 1),
        ([("Fe", 1)], [("Fe", 0)], 1),
        ([("Fe", 0.3), ("Co", 0.7)], [("Co", 0.7), ("Fe", 0.3)], 2),
        ([("Fe", 0.3), ("Co", 0.7)], [("Co", 0.3), ("Fe", 0.7)], 1),
    ],
)
def test_elements_and_occupancies_are_respected(tmp_path, corner, centre, points):
    atoms = [(name, x, x, x, share) for x, site in ((0, corner), (0.5, centre)) for name, share in site]
    assert entry_of(write(tmp_path / "x.cif", cube(3, atoms=atoms))).lattice_points == points


@pytest.mark.parametrize(("off", "symprec", "points"), [(0.002, 0.01, 2), (0.03, 0.01, 1), (0.03, 0.1, 2)])
def test_symprec_is_in_angstroms(tmp_path, off, symprec, points):
    path = write(tmp_path / "x.cif", cube(10, atoms=[("C", 0, 0, 0), ("C", 0.5 + off / 10, 0.5, 0.5)]))
    assert entry_of(path, symprec=symprec).lattice_points == points


def test_the_metric_is_not_idealised(tmp_path):
    cell = (5, 5.002, 5.004, 90.01, 89.98, 90.03)
    entry = entry_of(write(tmp_path / "x.cif", cif(cell, atoms=[("W", 0, 0, 0), ("W", 0.5, 0.5, 0.5)])))
    assert entry.lattice.parameters == lattice_near(cell, "I")


def test_a_vacancy_breaks_the_repeat(tmp_path):
    cell, atoms = supercell(BOX, [("C", 0, 0, 0)], np.diag([3, 3, 3]))
    assert entry_of(write(tmp_path / "x.cif", cif(cell, atoms=atoms[1:]))).lattice_points == 1


def test_broken_atoms_are_not_used_in_part(tmp_path):
    atoms = [("C", 0, 0, 0), ("C", 0.5, 0.5, 0.5), ("O", 0.1, "?", 0.3)]
    assert warned(write(tmp_path / "x.cif", cif(atoms=atoms)), "atoms cannot be read").lattice_points == 1


def test_a_repeat_beyond_the_space_group_is_warned_of(tmp_path):
    path = write(tmp_path / "x.cif", cif(group="P -1", atoms=[("C", 0.25, 0, 0)]))
    assert warned(path, "repeat more often").lattice_points == 2


def test_too_many_atoms(tmp_path):
    path = write(tmp_path / "x.cif", cif(atoms=[("C", 0, 0, 0)]) + "C 0 0 0 1\n" * MAX_ATOMS)
    assert "100,001 atoms are more than the limit of 100,000; --lattice symmetry" in refusal(path)
    assert entry_of(path, lattice="symmetry").lattice.volume == pytest.approx(BOX_VOLUME)


@pytest.mark.parametrize(
    ("group", "plane", "area", "points"),
    [
        ("P 1", "ab", 4.1 * 5.3, 1),
        ("C 1", "ab", 4.1 * 5.3, 2),
        ("C 1", "bc", 5.3 * 6.7, 1),
        ("A 1", "bc", 5.3 * 6.7, 2),
        ("B 1", "ac", 4.1 * 6.7, 2),
        ("I 1", "ab", 4.1 * 5.3, 1),
        ("F 1", "ac", 4.1 * 6.7, 2),
    ],
)
def test_a_plane_holds_only_the_translations_within_it(tmp_path, group, plane, area, points):
    entry = entry_of(write(tmp_path / "x.cif", cif(group=group)), plane=plane)
    assert (entry.lattice.dimension, entry.lattice_points) == (2, points)
    assert entry.lattice.volume == pytest.approx(area / points)


def test_rhombohedral_stacking_leaves_the_layer_whole(tmp_path):
    entry = entry_of(write(tmp_path / "x.cif", cif(HEXAGONAL, "R 3")), plane="ab")
    assert entry.lattice.parameters == (4.6, 4.6, 120)


@pytest.mark.parametrize("vacuum", [15, 5e4])
def test_a_slab_gives_its_sheet_whatever_the_vacuum(tmp_path, vacuum):
    cell, atoms = supercell((2.46, 2.46, vacuum, 90, 90, 120), GRAPHENE, [[2, 1, 0], [0, 3, 0], [0, 0, 1]])
    entry = entry_of(write(tmp_path / "x.cif", cif(cell, atoms=atoms)), plane="ab")
    assert (entry.lattice.parameters, entry.lattice_points) == (pytest.approx((2.46, 2.46, 120)), 6)
    assert "density" not in entry.properties
