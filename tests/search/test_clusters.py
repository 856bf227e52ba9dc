import numpy as np
import pytest
from helpers import rows_of, run, write_table
from processes import file_size_limit
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from tied_landscapes import ignore, invoke, landscape, printed_matrix, ruler_of

from latdist_cli.cli.cells import cells
from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.matrix import matrix
from latdist_cli.search.cluster import linkages as clusters
from latdist_cli.search.cluster.linkages import representatives_of
from latdist_cli.search.pruning import candidates
from latdist_cli.support.errors import LatdistError

FILES = ("clusters.csv", "representatives.txt")


def greedy(distances, limit):
    leaders = []
    for index, row in enumerate(distances):
        leaders.append(next((k for k in range(index) if leaders[k] == k and row[k] <= limit), index))
    return leaders


def by_scipy(distances, method, limit):
    """Ties go to the earlier pair, which scipy has to be told."""
    values = squareform(distances)
    values = values + np.linspace(0, 1e-8, len(values))
    labels = fcluster(linkage(values, method), limit + 1e-7, "distance").tolist()
    return [labels.index(label) for label in labels]


@pytest.mark.parametrize("small_batches", [False, True])
@pytest.mark.parametrize(("dimension", "metric"), [(3, "d_s"), (2, "d_H")])
def test_linkages_agree_with_the_full_matrix(dimension, metric, small_batches, monkeypatch):
    if small_batches:
        monkeypatch.setattr(candidates, "PAIRS_A_BATCH", 100)
        monkeypatch.setattr(clusters, "LEADERS_AT_A_TIME", 9)
        monkeypatch.setattr(clusters, "LINKS_AT_A_TIME", 9)
    distances, ruler = printed_matrix(dimension, metric), ruler_of(landscape(dimension), metric)
    for limit in np.unique(distances)[[0, 20, 100, 400, -1]]:
        assert representatives_of(ruler, "representative", limit, ignore).tolist() == greedy(distances, limit)
        for method in ("single", "complete"):
            assert representatives_of(ruler, method, limit, ignore).tolist() == by_scipy(distances, method, limit)


def cube(name, edge):
    lengths = "".join(f"_cell_length_{axis} {edge}\n" for axis in "abc")
    angles = "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma"))
    return f"data_{name}\n{lengths}{angles}_symmetry_space_group_name_H-M 'P 1'\n"


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """A chain of cubes 0.095 apart, and a loner."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.cif").write_text(cube("a", 10) + cube("b", 11) + cube("c", 12.1))
    (tmp_path / "far.cif").write_text(cube("x", 30))
    (tmp_path / "energies.csv").write_text("ID,energy\nrun:a,-1\nrun:b,-2\nrun:c,-3\n")
    return ["run.cif", "far.cif", "--within", 0.1, "-o", "out"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_lowest_energy_represents_and_reads_back(inputs, tmp_path, capsys):
    done = run("cluster", *inputs, "--properties", "energies.csv")
    assert "no energy for 1 structure" in done.stderr
    assert (tmp_path / "out/clusters.csv").read_text().split() == [
        "ID,cluster,representative,d_s",
        "far,3,far,0.000000",
        "run:a,2,run:a,0.000000",
        "run:b,1,run:c,0.095310",
        "run:c,1,run:c,0.000000",
    ]
    invoke(cells, "--from-file", "out/representatives.txt")
    assert {row["ID"]: row["a"] for row in rows_of(capsys.readouterr().out)} == {
        "far": "30",
        "run:a": "10",
        "run:c": "12.1",
    }


def test_single_linkage_gives_the_true_distance_beyond_the_limit(inputs, tmp_path):
    invoke(cluster, *inputs, "--linkage", "single")
    assert (tmp_path / "out/clusters.csv").read_text().split()[-1] == "run:c,2,run:a,0.190620"


@pytest.mark.parametrize("method", ["representative", "single", "complete"])
def test_the_order_of_the_input_does_not_matter(tmp_path, method):
    table = write_table(tmp_path / "cells.csv", landscape(2))
    results = []
    for _ in range(2):
        invoke(cluster, table, "--plane", "ab", "--within", 0.05, "--linkage", method, "-o", tmp_path / "out")
        results.append([(tmp_path / "out" / name).read_text() for name in FILES])
        header, *rows = table.read_text().splitlines()
        table.write_text("\n".join([header, *reversed(rows)]))
    assert results[0] == results[1]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("was_ours", [False, True])
def test_a_users_file_is_never_replaced(inputs, tmp_path, name, was_ours):
    (tmp_path / "out").mkdir()
    if was_ours:
        invoke(cluster, *inputs)
    (tmp_path / "out" / name).write_text("my notes")
    before = contents(tmp_path / "out")
    with pytest.raises(LatdistError, match=f"{name}: is not from this command, or was changed"):
        invoke(cluster, *inputs)
    assert contents(tmp_path / "out") == before


def test_a_matrix_and_clusters_share_a_folder(inputs, tmp_path):
    (tmp_path / "bad.cif").write_text("data_bad\n_cell_length_a 3\n")
    matrix_args = ("run.cif", "far.cif", "bad.cif", "--skip-bad", "--no-png", "-o", "out")
    invoke(matrix, *matrix_args)
    of_matrix = contents(tmp_path / "out")
    invoke(cluster, "bad.cif", "--skip-bad", *inputs)
    invoke(cluster, *inputs)
    both = contents(tmp_path / "out")
    assert of_matrix.items() < both.items()
    invoke(matrix, *matrix_args)
    assert contents(tmp_path / "out") == both


def test_skipped_inputs_are_recorded_for_their_own_run_only(inputs, tmp_path):
    invoke(cluster, "absent.cif", "--skip-bad", *inputs)
    assert [row["source"] for row in rows_of((tmp_path / "out/skipped.csv").read_text())] == ["absent.cif"]
    invoke(cluster, *inputs)
    assert not (tmp_path / "out/skipped.csv").exists()


def test_results_beside_the_inputs_are_not_read_as_input(tmp_path):
    write_table(tmp_path / "cells.csv", landscape(3)[:5])
    for _ in range(2):
        invoke(cluster, tmp_path, "--within", 0.1, "-o", tmp_path)
        assert len(rows_of((tmp_path / "clusters.csv").read_text())) == 5


def test_a_failed_write_leaves_the_last_results(tmp_path):
    table, out = write_table(tmp_path / "t.csv", landscape(3)), tmp_path / "out"
    run("cluster", table, "--within", 0, "-o", out)
    before, limit = contents(out), 600  # enough for representatives.txt, but not for clusters.csv
    done = run("cluster", table, "--within", 9, "-o", out, status=1, **file_size_limit(limit))
    assert f"{out}/clusters.csv: cannot write" in done.stderr
    assert contents(out) == before and len(list(out.iterdir())) == len(before)
