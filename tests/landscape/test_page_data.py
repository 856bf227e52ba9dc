import json
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import random_lattices, rows_of, write_table
from scipy.spatial.distance import pdist, squareform
from tied_landscapes import invoke

from latdist_cli.cli.matrix import matrix
from latdist_cli.cli.plot import plot
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.landscape import page, page_atoms
from latdist_cli.landscape.placing import placed_atoms
from latdist_cli.support.errors import LatdistError

MOLECULE = np.array([[0, 0, 0], [1.3, 0, 0], [-0.4, 1.3, 0], [-0.4, -0.5, 1.2]])  # it has a hand
ELEMENTS = ["C", "F", "N", "O"]


def turned_crystal(lattice, seed):
    """With its molecule across a corner of the cell."""
    rng = np.random.default_rng(seed)
    basis = lattice.basis[rng.permutation(3)] @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return basis, MOLECULE @ np.linalg.inv(basis) % 1


@pytest.mark.parametrize("seed", range(6))
def test_a_molecule_is_whole_keeps_its_hand_and_lies_in_the_frame_of_the_voronoi_cell(seed):
    lattice = Lattice.from_basis(1.6 * random_lattices(1, seed)[0].basis)
    basis, fractions = turned_crystal(lattice, seed)
    cell, elements, positions = placed_atoms(lattice, basis, fractions, ELEMENTS)
    assert elements == ELEMENTS
    assert cell == pytest.approx(lattice.basis, abs=1e-6)
    turn = np.linalg.solve(MOLECULE[1:], positions[1:] - positions[0])
    assert turn @ turn.T == pytest.approx(np.eye(3), abs=1e-6)
    assert np.linalg.det(turn) > 0
    steps = basis @ turn @ np.linalg.inv(cell)
    assert steps == pytest.approx(np.rint(steps), abs=1e-6)
    images = positions.mean(axis=0) + (np.indices((5, 5, 5)).reshape(3, -1).T - 2) @ cell
    assert np.linalg.norm(images, axis=1).min() == pytest.approx(np.linalg.norm(positions.mean(axis=0)))


def test_a_centred_cell_and_a_plane_are_filled_and_another_lattice_is_not():
    copper = Lattice.from_parameters(3.6, 3.6, 3.6, 90, 90, 90, "F").basis, np.zeros((1, 3)), ["Cu"]
    _, elements, positions = placed_atoms(Lattice.from_basis(3.6 * np.eye(3)), *copper)
    assert elements == ["Cu"] * 4
    assert pdist(positions) == pytest.approx([3.6 / 2**0.5] * 6)
    cell, elements, _ = placed_atoms(plane := Lattice.from_basis(3.6 * np.eye(2)), *copper)
    assert cell[:2, :2] == pytest.approx(plane.basis, abs=1e-6)
    assert elements == ["Cu"] * 2
    assert placed_atoms(Lattice.from_basis(4 * np.eye(3)), *copper) is None


def xyz(edge, energy):
    atoms = "".join(f"{name} {x} {y} {z}\n" for name, (x, y, z) in zip(ELEMENTS, MOLECULE, strict=True))
    return f'4\nLattice="{edge} 0 0 0 8 0 0 0 9" Properties=species:S:1:pos:R:3 energy={energy}\n{atoms}'


def page_of(out, *options):
    invoke(plot, out, "--format", "html", *options)
    (path,) = out.glob("*.html")
    text = path.read_text(encoding="utf-8")
    data, atoms = map(json.loads, re.findall(r'^<script id="\w+" type="application/json">(.*)</script>$', text, re.M))
    return data, {data["ids"][int(index)] for index in atoms}, text[: text.index("<script")]


def test_atoms_go_to_the_lowest_energies_whose_files_still_hold_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with zipfile.ZipFile("-some.zip", "w") as archive:
        for name, energy in (("high", -1), ("low", -3), ("middle", -2)):
            archive.writestr(f"{name}.xyz", xyz(7 + energy / 10, energy))
    for name in ("changed", "gone"):
        (tmp_path / f"{name}.xyz").write_text(xyz(6, -9))
    write_table(tmp_path / "cells.csv", random_lattices(1, 0))
    out = tmp_path / "out"
    invoke(matrix, "./-some.zip", "changed.xyz", "gone.xyz", "cells.csv", "-o", out, "--no-png", "--metric", "ds")
    (tmp_path / "changed.xyz").write_text(xyz(6.001, -9))
    (tmp_path / "gone.xyz").unlink()

    _, with_atoms, header = page_of(out)
    assert with_atoms == {"high", "low", "middle"}
    assert re.search("atoms for 3 of 6 lattices; 2 whose files have changed .*; 1 without usable atoms", header)
    monkeypatch.setattr(page, "MOST_BYTES", 0)
    monkeypatch.setattr(page, "LEAST_FOR_ATOMS", 400)
    _, with_atoms, header = page_of(out)
    assert with_atoms == {"low", "middle"}
    assert "the lowest energies come first" in header
    monkeypatch.setattr(page_atoms, "MOST_STRUCTURES", 1)
    data, with_atoms, _ = page_of(out, "--highlight", "high")
    assert with_atoms == {"high"} == {data["ids"][data["first"]]}


def test_atoms_are_found_from_another_folder_and_through_our_own_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, edge in (("p", 6), ("q", 7)):
        (tmp_path / f"{name}.xyz").write_text(xyz(edge, 0))
    invoke(matrix, "p.xyz", "q.xyz", "-o", "first", "--no-png", "--metric", "ds")
    invoke(matrix, "first/lattices.csv", "-o", "second", "--no-png", "--metric", "ds")
    monkeypatch.chdir(tmp_path / "second")
    assert page_of(Path("."))[1] == {"p", "q"}


def test_standard_input_is_not_read_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-").write_text("")
    assert not any(map(page_atoms.leads_to_a_file, ["-", "-::block", "/dev/null", "", "."]))


@pytest.mark.parametrize("same_volume", [False, True])
def test_the_page_of_plane_lattices_has_their_neighbours_and_true_cells(tmp_path, same_volume):
    lattices, out = random_lattices(8, 1, 2), tmp_path / "out"
    options = ["--plane", "ab", "--metric", "dh", "--no-png", "--format", "npy", *["--same-volume"] * same_volume]
    invoke(matrix, write_table(tmp_path / "cells.csv", lattices), "-o", out, *options)
    data, _, header = page_of(out, "--color", "cluster")
    distances = squareform(np.load(out / "d_H.npy"))
    assert data["neighbours"] == np.argsort(distances)[:, 1:6].tolist()
    assert data["distances"] == pytest.approx(np.sort(distances)[:, 1:6], abs=1e-6)
    assert data["properties"]["area (Å²)"]["values"] == pytest.approx([lattice.volume for lattice in lattices])
    assert data["properties"]["d_H map x"]["values"] == [
        float(row["x"]) for row in rows_of((out / "d_H_map.csv").read_text())
    ]
    assert (data["metric"], "unit area" in header) == ("d_H" if same_volume else "d_H (Å)", same_volume)
    assert ("units" in data["properties"]["d_H map x"]) != same_volume
    for lattice, (radius, corners, faces) in zip(lattices, data["cells"], strict=True):
        x, y, _ = radius / 1000 * np.array(corners)[data["faceLists"][faces][0]].T
        assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(lattice.volume, rel=5e-3)


def test_without_chemiscope_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chemiscope", None)
    with pytest.raises(LatdistError, match=r"latdist\[html\].*pip install .chemiscope"):
        invoke(plot, tmp_path, "--format", "html")


def test_the_energies_of_unlike_cells_compare_per_atom(tmp_path):
    (tmp_path / "large.xyz").write_text(xyz(7, -8))
    (tmp_path / "small.xyz").write_text('1\nLattice="3 0 0 0 4 0 0 0 5" energy=-3\nC 0 0 0\n')
    invoke(matrix, *tmp_path.glob("*.xyz"), "-o", out := tmp_path / "out", "--no-png", "--metric", "ds")
    data, _, _ = page_of(out)
    assert data["ids"][data["first"]] == "small"
    assert data["settings"]["map"]["color"]["property"] == (label := "energy above the lowest (eV/atom)")
    assert data["properties"][label]["values"] == [1, 0]
