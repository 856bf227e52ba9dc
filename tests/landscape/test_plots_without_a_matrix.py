"""`plot` draws a folder of `dedupe` or `cluster`, with a point for each cluster."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, random_lattices, rows_of, write_table
from scipy.spatial.distance import pdist
from test_page_data import page_of
from tied_landscapes import invoke

import latdist_cli
from latdist_cli.cli.cells import cells
from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.dedupe import dedupe
from latdist_cli.cli.matrix import matrix
from latdist_cli.cli.plot import plot
from latdist_cli.landscape import page, projection
from latdist_cli.landscape.distinct import distinct_survey
from latdist_cli.landscape.survey import matrix_survey
from latdist_cli.pictures import figures
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener

OUT = Path("out")
BATCH = {"a": (3, -1), "b": (3.001, -2), "c": (4, -3), "d": (4.001, -2.5), "e": (4.002, -2.75), "f": (5, -1.5)}


def write_cubes(folder, cubes):
    Path(folder).mkdir(exist_ok=True)
    for name, (edge, energy) in cubes.items():
        Path(folder, f"{name}.xyz").write_text(
            f'1\nLattice="{edge} 0 0 0 {edge} 0 0 0 {edge}" energy={energy}\nC 0 0 0\n'
        )


@pytest.fixture(autouse=True)
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_cubes("batch", BATCH)


@pytest.fixture
def drawn(monkeypatch):
    """The main axes of each picture, by its name."""
    axes = {}

    def save(figure, path):
        axes[path.stem] = figure.axes[0]
        path.touch()

    monkeypatch.setattr(figures, "save_figure", save)
    return axes


def mapped(*columns, metric="d_s"):
    return [tuple(row[x] for x in columns) for row in rows_of((OUT / f"{metric}_map.csv").read_text())]


def test_the_landscape_has_the_best_of_each_crystal_and_needs_no_files(drawn):
    write_cubes("known", {"f": (3, -9)})  # it shares its ID with another crystal
    invoke(dedupe, "batch", "--against", "known", "-o", OUT)
    for folder in ("batch", "known"):
        shutil.rmtree(folder)
    invoke(plot, OUT, "--highlight", "e")
    assert mapped("ID", "copies", "known") == [("b", "2", "1"), ("c", "3", "0"), ("f", "1", "0")]
    assert pdist(np.array(mapped("x", "y"), float)) == pytest.approx(pdist(np.log([[3.001], [4], [5]])), abs=1e-3)
    axes = drawn["energy_density"]
    dots, rings = axes.collections
    expected = np.array([(12.011 * 1.66054 / edge**3, above) for edge, above in ((4, 0), (3.001, 1), (5, 1.5))])
    assert np.asarray(dots.get_offsets()) == pytest.approx(expected, rel=1e-3)
    assert np.asarray(rings.get_offsets()) == pytest.approx(expected[:1], rel=1e-3)
    assert dots.get_sizes() / dots.get_sizes()[-1] == pytest.approx([3, 2, 1])
    for looks in ([len(x) for x in dots.get_paths()], dots.get_facecolors().tolist()):
        assert looks[0] == looks[2] != looks[1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("density (g/cm³)", "energy above the lowest (eV/atom)")
    assert drawn.keys() == {"energy_density", "d_s_map"}


def test_one_crystal_that_was_known_is_drawn_too():
    invoke(dedupe, "batch/a.xyz", "--against", "batch", "-o", OUT)
    invoke(plot, OUT)
    assert mapped("ID", "known") == [("a", "1")]
    assert page_of(OUT)[1] == {"a"}


@pytest.mark.parametrize(
    ("table", "options", "labels"),
    [
        ("ID,Lattice energy (kJ/mol)", (), ("density (g/cm³)", "Lattice energy above the lowest (kJ/mol)")),
        ("ID,energy", (), ("density (g/cm³)", "energy above the lowest")),
        ("ID,score", ("--energy", "score"), ("density (g/cm³)", "score above the lowest")),
        ("ID,density (kg/m3)", (), ("density", "energy above the lowest (eV/atom)")),
    ],
)
def test_no_unit_is_claimed_that_a_joined_table_has_overruled(table, options, labels):
    Path("more.csv").write_text(table + "".join(f"\n{name},{900 + k}" for k, name in enumerate(BATCH)))
    invoke(cluster, "batch", "--within", 0.01, "--properties", "more.csv", *options, "-o", OUT)
    survey, _ = distinct_survey(OUT, None, Listener())
    assert (survey.label("density"), survey.shown(survey.energy)[0]) == labels
    if not options:
        invoke(cluster, "batch", "--within", 0.01, "-o", OUT)
        survey, _ = distinct_survey(OUT, None, Listener())
        survey.join("more.csv", Listener())
        assert (survey.label("density"), survey.shown(survey.energy)[0]) == labels


def test_a_table_of_cells_gives_only_the_units_that_it_names():
    rows = "x,3,4,5,90,90,90,-1,2\ny,3,4,6,90,90,90,-3,1\n"
    Path("cells.csv").write_text(f"ID,a,b,c,alpha,beta,gamma,energy [kcal/mol],density\n{rows}")
    invoke(matrix, "cells.csv", "-o", OUT, "--no-png")
    survey = matrix_survey("out", None, Listener())
    label, values = survey.shown(survey.energy)
    assert (survey.label("density"), label, values.tolist()) == (
        "density",
        "energy above the lowest [kcal/mol]",
        [2, 0],
    )


@pytest.mark.parametrize("command", [(dedupe,), (cluster, "--within", 0.01)])
def test_a_folder_of_an_earlier_release_is_drawn_through_its_locators(command, drawn):
    invoke(*command, "batch", "-o", OUT)
    invoke(plot, OUT)
    expected, lines = (OUT / "d_s_map.csv").read_text(), (OUT / "clusters.csv").read_text().splitlines()
    (OUT / "clusters.csv").write_text("".join(",".join(line.split(",")[:9]) + "\n" for line in lines))
    (OUT / ".latdist.marks").unlink()
    invoke(plot, OUT)
    assert (OUT / "d_s_map.csv").read_text() == expected
    assert drawn["energy_density"].get_ylabel() == "energy above the lowest (eV/atom)"
    Path("batch/c.xyz").unlink()
    with pytest.raises(InputError, match=r"cannot read batch/c\.xyz again"):
        invoke(plot, OUT)


def test_the_map_of_planes_by_d_h_is_in_angstroms(drawn):
    lattices = random_lattices(3, 1, 2)
    invoke(cluster, write_table(Path("p.csv"), lattices), "--plane", "ab", "--metric", "dh", "--within", 0, "-o", OUT)
    invoke(plot, OUT)
    assert drawn.keys() == {"d_H_map"} and drawn["d_H_map"].get_xlabel() == "$d_H$ (Å)"
    assert pdist(np.array(mapped("x", "y", metric="d_H"), float)) == pytest.approx(
        latdist_cli.pdist(lattices, "d_H"), abs=1e-3
    )


def test_landmarks_give_nearly_the_map_of_the_matrix_and_its_true_stress(monkeypatch):
    monkeypatch.setattr(projection, "MOST_LANDMARKS", 80)
    invoke(cluster, write_table(Path("cells.csv"), lattices := random_lattices(160, 3)), "--within", 0, "-o", OUT)
    flat, true = distinct_survey(OUT, None, Listener())[0].flat, latdist_cli.pdist(lattices, "d_s")
    assert flat.stress == pytest.approx(np.linalg.norm(pdist(flat.points) - true) / np.linalg.norm(true), abs=0.005)
    assert flat.stress < projection.flat_map(projection.Matrix(true, 160)).stress + 0.02


def test_a_large_page_has_the_lowest_and_the_highlighted(monkeypatch):
    monkeypatch.setattr(page, "MOST_CLUSTERS", 2)
    invoke(dedupe, "batch", "-o", OUT)
    data, with_atoms, header = page_of(OUT, "--highlight", "f")
    assert with_atoms == {"c", "f"} and "2 lowest of 3 distinct crystals" in header
    assert (data["ids"], data["clusters"], data["properties"]["copies"]["values"]) == (["c", "f"], [1, 3], [3, 1])
    assert data["distances"] == pytest.approx(np.log([[5 / 4]] * 2), abs=2e-4)
    assert len(mapped("ID")) == 3


def test_other_energies_remove_the_plots_and_the_folder_is_no_input(drawn, capsys):
    for energy, stays in ((-1.5, None), (-1.5, True), (-1.4, False)):
        write_cubes("batch", {"f": (5, energy)})
        invoke(cluster, ".", "--within", 0.01, "-o", OUT)
        assert (OUT / "energy_density.png").exists() == bool(stays)
        invoke(plot, OUT)
    capsys.readouterr()
    invoke(cells, ".")
    assert [row["ID"] for row in rows_of(capsys.readouterr().out)] == list(BATCH)


def test_plot_colours_by_the_duplicates(drawn, capsys):
    invoke(dedupe, ROOT / "docs/zinc_sulfide", "-o", OUT)
    invoke(plot, OUT)
    invoke(matrix, ROOT / "docs/zinc_sulfide", "-o", OUT, "--no-png")
    assert not (OUT / "d_s_map.png").exists()
    capsys.readouterr()
    invoke(plot, OUT, "--color", "cluster")
    assert "warning" not in capsys.readouterr().err
    assert mapped("ID", "cluster") == [("blende", "1"), ("relaxed", "1"), ("rock_salt", "2"), ("wurtzite", "3")]


@pytest.mark.parametrize("command", [(dedupe,), (cluster, "--within", 0.01, "--plane", "bc")])
def test_the_page_keeps_the_options_of_the_run(command):
    Path("batch/long.xyz").write_text('2\nLattice="3 0 0 0 4 0 0 0 10" energy=0\nC 0 0 0\nC 0 0 5\n')
    invoke(*command, "batch", "--same-volume", "--lattice", "cell", "-o", OUT)
    data, with_atoms, header = page_of(OUT)
    assert with_atoms == {"c", "long"} and "Shapes at unit" in header
    assert data["cellColumns"][0] == ("a" if command[0] is dedupe else "b")
