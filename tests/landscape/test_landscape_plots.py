from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import rows_of, run, write_table
from PIL import Image
from scipy.cluster.hierarchy import dendrogram, leaves_list
from scipy.spatial.distance import pdist, squareform
from tied_landscapes import invoke, landscape

from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.matrix import matrix
from latdist_cli.cli.plot import plot
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.landscape import drawing as plots
from latdist_cli.landscape import projection as landscapes
from latdist_cli.landscape.projection import FlatMap, Matrix, flat_map, main_branches
from latdist_cli.pictures.captions import Measure
from latdist_cli.support.errors import LatdistError

D_S = Measure("d_s")


def points_in(count, dimension):
    return np.random.default_rng(0).normal(size=(count, dimension))


@pytest.mark.parametrize(("count", "dimension"), [(2, 1), (3, 1), (30, 2), (450, 2)])
def test_a_flat_landscape_is_mapped_exactly(count, dimension):
    distances = pdist(points_in(count, dimension))
    flat = flat_map(Matrix(distances, count))
    assert pdist(flat.points) == pytest.approx(distances, abs=1e-6)
    assert flat.stress < 1e-6


def test_the_stress_is_that_of_the_map_over_all_pairs():
    distances = pdist(points_in(450, 4))
    flat = flat_map(Matrix(distances, 450))
    assert flat.stress == pytest.approx(np.linalg.norm(pdist(flat.points) - distances) / np.linalg.norm(distances))
    assert 0.1 < flat.stress < 0.3


def test_a_sample_keeps_its_distances():
    points, kept = points_in(20, 3), np.array([0, 3, 4, 19])
    assert Matrix(pdist(points), 20).restricted_to(kept).condensed == pytest.approx(pdist(points[kept]))


def test_main_branches_keep_near_duplicates_together():
    branches = main_branches(Matrix(pdist([[0], [0.001], [0.002], [1], [1.001], [2]]), 6).dendrogram())
    assert np.diff(branches).astype(bool).tolist() == [False, False, True, False, True]


def test_the_heatmap_its_names_and_its_tree_line_up():
    distances, ids = Matrix(pdist(points_in(10, 3)), 10), [f"s{k}" for k in range(10)]
    tree = distances.dendrogram()
    groups = plots.Groups("", main_branches(tree))
    top, heatmap, _ = plots.dendrogram_figure(distances, tree, plots.Cast(ids, [4], 10), D_S, groups).axes
    order = [ids.index(label.get_text()) for label in heatmap.get_yticklabels()]
    assert order == leaves_list(tree).tolist()
    assert np.array_equal(heatmap.images[0].get_array(), squareform(distances.condensed)[np.ix_(order, order)])
    assert heatmap.collections[0].get_offsets().tolist() == [[order.index(4)] * 2]
    drawn, scipys = top.collections[0].get_segments(), dendrogram(tree, no_plot=True)
    expected = np.stack([(np.array(scipys["icoord"]) - 5) / 10, scipys["dcoord"]], axis=2)
    assert np.allclose(sorted(x.tolist() for x in drawn), sorted(expected.tolist()))


def test_the_dendrogram_marks_its_clusters():
    distances, clusters = Matrix(pdist([[0], [5], [0.1], [5.2], [0.3]]), 5), np.array([7, 2, 7, 2, 7])
    tree, cast = distances.dendrogram(), plots.Cast(list("abcde"), [], 5)
    top = plots.dendrogram_figure(distances, tree, cast, D_S, plots.Groups("", clusters)).axes[0]
    assert [band.get_label() for band in top.patches] == ["cluster 7 (3)", "cluster 2 (2)"]
    for band, number in zip(top.patches, (7, 2), strict=True):
        heights, _, base = band.get_data()
        assert np.array_equal(heights < base, clusters[leaves_list(tree)] == number)
    seven, two = (band.get_facecolor() for band in top.patches)
    assert list(map(tuple, top.collections[0].get_colors())) == [seven, two, seven, (0.2, 0.2, 0.2, 1)]


def test_the_map_colours_and_marks_the_right_points():
    points, values = points_in(5, 2), np.array([3, np.nan, 1, 2, 5])
    cast = plots.Cast(list("abcdefg"), [6], 7).among(np.array([0, 1, 2, 4, 6]))
    figure = plots.map_figure(FlatMap(points, 0.25), Matrix(pdist(points), 5), cast, D_S, plots.Column("e", values))
    grey, coloured, rings = figure.axes[0].collections
    assert np.array_equal(grey.get_offsets(), points[[1]])
    assert np.array_equal(coloured.get_offsets(), points[[4, 0, 3, 2]])
    assert coloured.get_array().tolist() == [5, 3, 2, 1]
    assert np.array_equal(rings.get_offsets(), points[[4]])
    assert "5 of 7 lattices" in figure.axes[0].get_title()
    assert "Stress 0.250" in figure.axes[1].get_title()


def finished(tmp_path, lattices, *options):
    invoke(matrix, write_table(tmp_path / "cells.csv", lattices), "-o", tmp_path / "out", "--no-png", *options)
    return tmp_path / "out"


def with_properties(tmp_path):
    rows = "".join(f"s{k},{-k},{1 + k % 3}\n" for k in range(1, 30))
    (tmp_path / "more.csv").write_text(f"ID,energy,density\n{rows}")
    return "--properties", tmp_path / "more.csv"


def test_three_pictures_use_the_clusters_in_the_folder(tmp_path):
    out = finished(tmp_path, landscape(2)[:6], "--plane", "ab", "--metric", "dh", "--format", "npy")
    invoke(cluster, tmp_path / "cells.csv", "--plane", "ab", "--within", 0.1, "-o", out)
    done = run("plot", out, "--format", "svg", "--highlight", "s3", *with_properties(tmp_path))
    assert "not used" not in done.stderr
    pictures = {path.name: path.read_text() for path in out.glob("*.svg")}
    assert pictures.keys() == {"d_H_dendrogram.svg", "d_H_map.svg", "energy_density.svg"}
    for text in pictures.values():
        assert ElementTree.fromstring(text).tag.endswith("svg")
        assert plots.HIGHLIGHT in text
    assert "clusters.csv" in pictures["energy_density.svg"]


def test_a_sample_of_a_large_matrix_ignores_clusters_of_other_lattices(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(landscapes, "MOST_LATTICES", 4)
    invoke(cluster, write_table(tmp_path / "old.csv", landscape(3)[8:16]), "--within", 0.1, "-o", tmp_path / "out")
    out = finished(tmp_path, landscape(3)[:8])
    invoke(plot, out, "--color", "cluster", "--format", "svg", *with_properties(tmp_path))
    messages = capsys.readouterr().err
    assert "clusters.csv: is about other lattices than the matrix, so it was not used" in messages
    assert "sample of 4 of the 8 lattices" in messages
    assert "branches of the" in (out / "d_s_map.svg").read_text()


def test_equal_lattices_without_energies_give_two_pictures(tmp_path):
    out = finished(tmp_path, landscape(3)[:1] * 3)
    invoke(plot, out)
    assert {path.name: Image.open(path).format for path in out.glob("*.png")} == {
        "d_s_dendrogram.png": "PNG",
        "d_s_map.png": "PNG",
    }


def test_refusals_come_before_any_picture(tmp_path):
    out = finished(tmp_path, landscape(3)[:3], "--metric", "ds")
    (out / "d_s_map.png").write_text("mine")
    for args, message in [
        ((tmp_path,), "not a result of `latdist matrix`"),
        ((out, "--highlight", "S1"), "no structure has the ID 'S1'; did you mean s1"),
        ((out, "--color", "energy"), "no numeric column 'energy'"),
        ((out, "--metric", "dh"), "holds only d_s"),
        ((out,), "d_s_map.png: is not from this command"),
    ]:
        with pytest.raises(LatdistError, match=message):
            invoke(plot, *args)
    header, *rows = (out / "lattices.csv").read_text().splitlines()
    (out / "lattices.csv").write_text("\n".join([header, *reversed(rows)]))
    with pytest.raises(LatdistError, match=r"lattices\.csv: has changed"):
        invoke(plot, out, "--format", "svg")
    assert [path.read_text() for path in out.glob("d_s_*")] == ["mine"]


def test_one_pass_over_a_mapped_file_finds_the_nearest_and_the_columns(tmp_path, monkeypatch):
    monkeypatch.setattr(landscapes, "MOST_MAPPED", 100)
    np.save(tmp_path / "d.npy", pdist(points_in(40, 3)))
    mapped = Matrix(np.asarray(np.load(tmp_path / "d.npy", mmap_mode="r")), 40)
    square, chosen = squareform(mapped.condensed), np.array([0, 7, 8, 39])
    assert np.array_equal(mapped.distances_to(chosen), square[:, chosen])
    np.fill_diagonal(square, np.inf)
    others, distances = mapped.nearest(5)
    assert np.array_equal(others, np.argsort(square)[:, :5])
    assert np.array_equal(distances, np.sort(square)[:, :5])
    assert np.array_equal(mapped.nearest(1, chosen)[0][:, 0], chosen[square[:, chosen].argmin(axis=1)])


def test_the_table_places_lattices_beyond_the_sample(tmp_path, monkeypatch):
    for name, value in (("MOST_LATTICES", 8), ("MOST_LANDMARKS", 6), ("PLACED_AT_A_TIME", 5)):
        monkeypatch.setattr(landscapes, name, value)
    logs = np.array([k % 2 + k / 1000 for k in range(12)])  # two families on a line, as d_s is the log of the scale
    out = finished(tmp_path, [Lattice.from_basis(np.diag([4, 5, 6]) * np.exp(x)) for x in logs], "--metric", "ds")
    (tmp_path / "more.csv").write_text("ID,energy,x\ns1,-1.5,7\n")
    invoke(plot, out, "--format", "html", "--properties", tmp_path / "more.csv")
    rows = rows_of((out / "d_s_map.csv").read_text())
    assert list(rows[0]) == ["ID", "x", "y", "cluster", "energy", "x_property"]
    assert [(row["ID"], row["energy"]) for row in rows] == [(f"s{k}", "-1.5" * (k == 1)) for k in range(12)]
    assert pdist([[float(row["x"]), float(row["y"])] for row in rows]) == pytest.approx(pdist(logs[:, None]), abs=2e-3)
    assert [row["cluster"] for row in rows] in (["1", "2"] * 6, ["2", "1"] * 6)
