import hashlib
import itertools
import json
import os
import shutil

import numpy as np
import pytest
from helpers import random_lattices, rows_of, run, write_table
from matplotlib.image import imread
from matrix_support import COUNT, command, logs, matrices, results, run_here, unbroken
from scipy.spatial.distance import squareform

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import METRICS, Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.matrix.finished import open_finished
from latdist_cli.support.errors import LatdistError

HEADER = "ID,a,b,c,alpha,beta,gamma\n"


def computed(lattices, metric, method=None):
    return distances(shapes_of(lattices), *np.triu_indices(len(lattices), 1), metric, method or Method())


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    done = run(*command(folder)[:-1], "-j", 2, "-q")
    assert (done.stdout, done.stderr) == ("", "")
    return folder / "out"


@pytest.mark.parametrize("metric", METRICS)
def test_csv_holds_each_pair_in_natural_order(out, metric):
    ids, square = [f"s{k}" for k in range(COUNT)], squareform(computed(random_lattices(COUNT, 1), metric).values)
    rows = [[name, *(f"{value:.6f}" for value in row)] for name, row in zip(ids, square, strict=True)]
    assert (out / f"{metric}.csv").read_text().splitlines() == list(map(",".join, [["ID", *ids], *rows]))


@pytest.mark.parametrize("metric", METRICS)
def test_pgm_scales_the_csv(out, metric):
    values = np.array([[*row.values()][1:] for row in rows_of((out / f"{metric}.csv").read_text())], float)
    pixels = np.rint(values / values.max() * 255).astype(np.uint8)
    assert (out / f"{metric}.pgm").read_bytes() == b"P5\n28 28\n255\n" + pixels.tobytes()
    assert json.loads((out / "run.json").read_text())["pgm_ranges"][metric] == [0, values.max()]


def test_record_lists_every_file(out):
    files = results(out)
    record = json.loads(files.pop("run.json"))
    assert set(files) == {"lattices.csv", *(f"{m}.{kind}" for m in METRICS for kind in ("csv", "pgm", "png"))}
    assert record["files"] == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert (record["format_version"], record["options"]["tol"], record["work_limit_reached"]) == (1, 1e-4, [])
    assert files["lattices.csv"].decode() == run("cells", out.parent / "cells.csv").stdout


def test_cores_and_order_of_inputs_change_nothing(out, tmp_path):
    header, *rows = (out.parent / "cells.csv").read_text().splitlines(keepends=True)
    (tmp_path / "reversed.csv").write_text("".join([header, *reversed(rows)]))
    run_here("matrix", tmp_path / "reversed.csv", "-o", tmp_path / "out", "-j", 1)
    assert matrices(tmp_path / "out") == matrices(out)


def test_another_format_is_written_without_computing(tmp_path):
    arguments, out = command(tmp_path), tmp_path / "out"
    run_here(*arguments)
    before, from_csv = logs(out), open_finished(out).condensed("d_H")
    run_here(*arguments, "--format", "npy")
    assert logs(out) == before
    assert set(matrices(out)) == {"d_H.npy", "d_s.npy", "d_H.pgm", "d_s.pgm"}
    exact = computed(random_lattices(COUNT, 1), "d_H").values
    assert np.load(out / "d_H.npy").tolist() == open_finished(out).condensed("d_H").tolist() == exact.tolist()
    assert from_csv.tolist() == [round(value, 6) for value in exact.tolist()]


def test_lattices_csv_serves_as_input_to_its_own_folder(tmp_path):
    run_here(*command(tmp_path))
    run_here("matrix", tmp_path / "out/lattices.csv", "-o", tmp_path / "out", "--no-png", "--metric", "ds")
    assert matrices(tmp_path / "out") == {name: unbroken()[name] for name in ("d_s.csv", "d_s.pgm")}


@pytest.mark.parametrize("count", [1, 2, 3, 7])
@pytest.mark.parametrize("kind", ["csv", "npy"])
def test_tiny_runs(tmp_path, count, kind):
    run_here(*command(tmp_path, count=count), "--format", kind)
    wanted = computed(random_lattices(count, 1), "d_s").values
    np.testing.assert_allclose(open_finished(tmp_path / "out").condensed("d_s"), wanted, rtol=0, atol=5e-7)


def test_plane_lattices_and_the_grid(tmp_path):
    lattices = random_lattices(8, 2, dimension=2)
    table = write_table(tmp_path / "slabs.csv", lattices)
    run_here("matrix", table, "-o", tmp_path, "--plane", "ab", "--method", "grid", "--format", "npy", "--no-png")
    finished = open_finished(tmp_path)
    assert finished.condensed("d_H").tolist() == computed(lattices, "d_H", Method(samples=3)).values.tolist()
    options = finished.record["options"]
    assert (options["method"], options["samples"], options["tol"], options["plane"]) == ("grid", 3, None, "ab")


def test_one_lattice_in_many_bases_is_black(tmp_path):
    rows = ["p,4,5,6,80,85,95\n", "q,5,6,4,85,95,80\n", "r,4.00000001,5,6,80,85,95\n"]
    (tmp_path / "same.csv").write_text(HEADER + "".join(rows))
    run_here("matrix", tmp_path / "same.csv", "-o", tmp_path / "out", "--format", "npy", "--metric", "dh")
    assert 0 < np.load(tmp_path / "out/d_H.npy").max() < 5e-7
    assert (tmp_path / "out/d_H.pgm").read_bytes() == b"P5\n3 3\n255\n" + bytes(9)


def test_odd_ids_in_a_hostile_environment(tmp_path):
    names = ["$\\frac{$", "=1+1", 'a,"b"', "x" * 200, "晶格"]
    rows = ['"' + name.replace('"', '""') + f'",{4 + k},5,6,90,90,90\n' for k, name in enumerate(names)]
    (tmp_path / "odd.csv").write_text(HEADER + "".join(rows), encoding="utf-8")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    homeless = {"MPLCONFIGDIR": str(tmp_path / "odd.csv/config"), "MPLBACKEND": "no such backend"}
    done = run("matrix", "odd.csv", "-o", "out", "--metric", "ds", "-q", cwd=tmp_path, env=os.environ | homeless)
    assert done.stderr == ""
    rows = rows_of((tmp_path / "out/d_s.csv").read_text(encoding="utf-8"))
    header, table = list(rows[0]), [list(row.values()) for row in rows]
    assert header[1:] == [row[0] for row in table] == [name.replace("=", "'=") for name in names]
    assert imread(tmp_path / "out/d_s.png").std() > 0.1
    finished = open_finished(tmp_path / "out")
    assert finished.ids == names
    assert finished.condensed("d_s").tolist() == squareform(np.array([row[1:] for row in table], float)).tolist()


def test_skipped_inputs_are_recorded_until_they_are_mended(tmp_path):
    arguments, out = command(tmp_path, count=3), tmp_path / "out"
    assert "--skip-bad" in run(*arguments, tmp_path / "absent.cif", status=1).stderr
    assert not out.exists()
    run_here(*arguments, tmp_path / "absent.cif", "--skip-bad")
    assert [row["source"] for row in rows_of((out / "skipped.csv").read_text())] == [str(tmp_path / "absent.cif")]
    run_here(*arguments, "--skip-bad")
    assert not (out / "skipped.csv").exists()


def test_pairs_at_the_work_limit_are_reported_whoever_computed_them(tmp_path, capsys):
    arguments = [*command(tmp_path), "--work-limit", 1, "--tol", 1e-6, "-q"]
    run_here(*arguments, "--shard", "1/1")
    capsys.readouterr()
    run_here(*arguments)
    pairs, method = list(itertools.combinations(range(COUNT), 2)), Method(1e-6, work_limit=1)
    wanted = [
        (metric, f"s{pairs[index][0]}", f"s{pairs[index][1]}", lower, upper)
        for metric in METRICS
        for index, lower, upper in computed(random_lattices(COUNT, 1), metric, method).limited
    ]
    listed = open_finished(tmp_path / "out").record["work_limit_reached"]
    assert sorted(tuple(pair.values()) for pair in listed) == sorted(wanted)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 101
    assert "{metric} of {first} and {second} reached the work limit".format(**listed[0]) in lines[0]
    assert f"{len(wanted) - 100:,} more" in lines[-1]


@pytest.mark.parametrize("option", [("--shard", "0/4"), ("--shard", "5/4"), ("--shard", "2"), ("-o", "")])
def test_wrong_usage(option):
    assert option[0] in run("matrix", "cells.csv", "-o", "out", *option, status=2).stderr


@pytest.mark.parametrize("out", ["cells.csv", "cells.csv/out"])
def test_unwritable_out(tmp_path, out):
    with pytest.raises(LatdistError, match=f"{out}: cannot write: .* is not a folder"):
        run_here(*command(tmp_path, out))


def test_only_finished_results_can_be_opened(out, tmp_path):
    with pytest.raises(LatdistError, match="no such folder"):
        open_finished(tmp_path / "absent")
    (tmp_path / "run.json").write_text('{"steps": 3}')
    with pytest.raises(LatdistError, match="not a result of `latdist matrix`"):
        open_finished(tmp_path)
    copy = shutil.copytree(out, tmp_path / "copy")
    (copy / "d_s.csv").write_bytes((out / "d_H.csv").read_bytes())
    with pytest.raises(LatdistError, match=r"d_s\.csv: has changed"):
        open_finished(copy).condensed("d_s")
    (copy / "run.json").write_text((out / "run.json").read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(LatdistError, match="upgrade"):
        open_finished(copy)
    run_here(*command(tmp_path, "second"))
    run_here(*command(tmp_path, "second", seed=2), "--shard", "1/2")
    with pytest.raises(LatdistError, match="unfinished"):
        open_finished(tmp_path / "second")
