import numpy as np
import pytest
from crystals import (
    edges,
    entries_of,
    entry_of,
    ids,
    lattice_near,
    random_atoms,
    random_cell,
    read,
    refusal,
    warned,
    write,
)

from latdist_cli.geometry.parameters import basis_of

POSCAR = "{name}\n{scale}\n1 0 0\n0 1 0\n0 0 1\n{kinds}\nDirect\n0 0 0\n0.5 0.5 0.5\n"
FRAME = '2\nLattice="{0} 0 0 0 {0} 0 0 0 {0}" Properties=species:S:1:pos:R:3 {1}\nCs 0 0 0\nCl 1 1 1\n'


def rows(array):
    return [" ".join(f"{x:.12f}" for x in row) for row in array]


@pytest.mark.parametrize("seed", range(12))
def test_any_poscar_gives_its_lattice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cell, scale = random_cell(rng), rng.uniform(0.5, 3)
    basis = np.array(basis_of(cell)) @ np.linalg.qr(rng.normal(size=(3, 3)))[0] / scale
    positions = np.array([atom[1:] for atom in random_atoms(rng)])
    lines = [rng.choice(["", "a title"]), str(scale), *rows(basis)]
    lines.append(rng.choice(["C N O\n2 1 1", "2 1 1", "C N\nO\n2 1\n1", "C_s/a1 N O\n2 1 1 ! counts"]))
    lines += ["Direct", *rows(positions)] if seed % 2 else ["Cartesian", *rows(positions @ basis)]
    lines += ["", *rows(rng.normal(size=(4, 3)))]  # velocities
    path = write(tmp_path / rng.choice(["POSCAR", "CONTCAR-3", "x.vasp"]), "\n".join(lines))
    assert entry_of(path).lattice.parameters == lattice_near(cell)


@pytest.mark.parametrize(("scale", "kinds", "volume"), [(3, "Fe\n2", 13.5), (3, "1 1", 27), (-64, "Cs Cl\n1 1", 64)])
def test_scale_and_elements(tmp_path, scale, kinds, volume):
    path = write(tmp_path / "POSCAR", POSCAR.format(name="x", scale=scale, kinds=kinds))
    assert entry_of(path).lattice.volume == pytest.approx(volume)


def test_poscars_in_a_row(tmp_path):
    text = "".join(
        POSCAR.format(name=f"EA{edge} 1.0 Sym.group: 221", scale=edge, kinds="Cs Cl\n1 1") for edge in (3, 4, 5)
    )
    entries = entries_of(write(tmp_path / "gathered", text))
    assert (ids(entries), edges(entries)) == (["gathered:EA3", "gathered:EA4", "gathered:EA5"], [3, 4, 5])


def test_frames_with_their_energies(tmp_path):
    entries = entries_of(write(tmp_path / "run.extxyz", "".join(FRAME.format(x, f"energy=-{x}.5") for x in (3, 4))))
    assert (ids(entries), edges(entries)) == (["run:1", "run:2"], [3, 4])
    assert [entry.properties["energy"] for entry in entries] == [-3.5, -4.5]


def test_a_bad_frame_leaves_the_others(tmp_path):
    text = FRAME.format(3, "") + FRAME.format("nan", "") + FRAME.format(5, "") + "2\ncut off\nCs 0 0 0\n"
    reading = read(write(tmp_path / "run.xyz", text))
    assert edges(reading.entries) == [3, 5]
    assert ["frame 4" in str(reading.problems[0]), reading.problems[1].where] == [True, "frame 2 (line 5)"]


def test_an_open_axis_asks_for_a_plane(tmp_path):
    path = write(tmp_path / "x.xyz", FRAME.format(3, 'pbc="T T F"'))
    assert warned(path, "not periodic").lattice.dimension == 3
    assert entry_of(path, plane="ab").lattice.parameters == (3, 3, 90)
    path = write(tmp_path / "x.xyz", '1\nLattice="3 0 0 0 4 0 0 0 0"\nC 0 0 0\n')
    assert "use --plane ab" in refusal(path)
    assert entry_of(path, plane="ab").lattice.parameters == (3, 4, 90)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("x.xyz", "1\nmethane\nC 0 0 0\n", "needs Lattice="),
        ("x.xyz", '1\nLattice="1 0 0 0 1 0 1 1 0"\nC 0 0 0\n', "enclose no volume"),
        ("POSCAR", POSCAR.format(name="x", scale=3, kinds="Fe\n9"), "ends before the last"),
        ("POSCAR", POSCAR.format(name="x", scale="big", kinds="Fe\n2"), "not valid POSCAR"),
    ],
)
def test_refusals(tmp_path, name, text, cause):
    assert cause in refusal(write(tmp_path / name, text))
