import csv
import json
import os
import subprocess
import sys

import numpy as np
import oracle
import pytest
from helpers import LATDIST, SAMPLES, random_lattices, run, write_table

CUBIC, FCC, BETA, DELTA = (SAMPLES / f"{name}.cif" for name in ("cubic", "fcc", "T2_beta", "T2_delta"))


def test_both_metrics_are_labelled_and_one_is_bare():
    assert run("pair", CUBIC, FCC).stdout == "d_H\t4.330127\nd_s\t0.693147\n"
    assert run("pair", CUBIC, FCC, "--metric", "d_H").stdout == "4.330127\n"
    quiet = run("pair", FCC, CUBIC, "--metric", "ds", "-q")
    assert (quiet.stdout, quiet.stderr) == ("0.693147\n", "")


def test_json_bounds_and_rotations_check_out():
    report = json.loads(run("pair", BETA, DELTA, "--json", "--tol", "1e-5").stdout)
    cells = {role: oracle.Cell(np.array(report[role]["basis"])) for role in ("first", "second")}
    for metric, unit in (("d_H", max(cell.radius for cell in cells.values())), ("d_s", 1)):
        found = report[metric]
        inner, outer = (cells[role] for role in sorted(cells, key=lambda role: role != found["rotated"]))
        assert oracle.fit(inner, outer, metric, np.array(found["rotation"])) == pytest.approx(found["value"], abs=1e-9)
        assert oracle.fit(outer, inner, metric, np.array(found["reverse_rotation"])) <= found["value"] + 1e-9
        assert found["value"] - 1e-5 * unit <= found["lower"] <= found["upper"] == found["value"]


def test_the_digits_are_those_of_the_matrix(tmp_path):
    run("matrix", SAMPLES, "-o", tmp_path, "--no-png")
    for line in run("pair", DELTA, BETA).stdout.splitlines():
        metric, value = line.split("\t")
        rows = {row["ID"]: row for row in csv.DictReader((tmp_path / f"{metric}.csv").read_text().splitlines())}
        assert rows["T2_beta"]["T2_delta"] == value


def test_the_grid_claims_no_proof():
    grid = json.loads(run("pair", BETA, DELTA, "--json", "--method", "grid").stdout)["d_H"]
    assert grid["lower"] is None
    assert grid["value"] > float(run("pair", BETA, DELTA, "--metric", "dh").stdout)


def test_the_work_limit_is_reported_with_bounds(tmp_path):
    table = write_table(tmp_path / "t.csv", random_lattices(2, 50))
    done = run("pair", f"{table}::s0", f"{table}::s1", "--metric", "dh", "--json", "--work-limit", 1, "-q")
    found = json.loads(done.stdout)["d_H"]
    assert found["work_limit_reached"]
    assert f"between {found['lower']:.6f} and {found['upper']:.6f}" in done.stderr


def test_plane_lattices():
    assert run("pair", CUBIC, SAMPLES / "hexagonal.cif", "--plane", "ab").stdout == "d_H\t1.830127\nd_s\t0.311905\n"


def test_plot(tmp_path):
    run("pair", CUBIC, FCC, "--plot", tmp_path / "fit.svg")
    assert "d_s$ = 0.693147" in (tmp_path / "fit.svg").read_text()
    assert "cannot write" in run("pair", CUBIC, FCC, "--plot", tmp_path / "no" / "fit.png", status=1).stderr


def test_both_bad_inputs_are_named(tmp_path):
    (tmp_path / "empty.cif").write_text("data_x\n")
    done = run("pair", tmp_path / "missing.cif", tmp_path / "empty.cif", status=1)
    assert "missing.cif" in done.stderr and "empty.cif" in done.stderr and not done.stdout


@pytest.mark.parametrize(
    "options",
    [("--tol", "1e-7"), ("--tol", "0.2"), ("--tol", "nan"), ("--metric", "x"), ("--samples", 2), ("--plot", "a.gif")],
)
def test_wrong_usage(options):
    assert options[0] in run("pair", CUBIC, FCC, *options, status=2).stderr


@pytest.mark.parametrize("arguments", [("pair", CUBIC, CUBIC, "-q"), ("cells", SAMPLES, "-q")])
def test_a_closed_pipe_ends_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([LATDIST, *arguments], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_log_does_not_stop_the_run(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    subprocess.run([LATDIST, "matrix", SAMPLES, "-o", tmp_path, "--no-png"], stderr=writing, check=True)
    os.close(writing)
    assert (tmp_path / "run.json").exists()


@pytest.mark.parametrize("arguments", [("--help",), ("matrix", "-h"), ("pair", CUBIC, FCC)])
def test_start_up_imports_nothing_heavy(arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", LATDIST, *arguments], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "click" in imported
    assert not imported & {"numba", "scipy", "matplotlib"}


@pytest.mark.parametrize("arguments", [("--help",), ("pair", CUBIC, CUBIC), ("cells", CUBIC)])
def test_a_full_disk_behind_standard_output_is_an_error(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([LATDIST, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith("error: standard output: No space left on device\n")
