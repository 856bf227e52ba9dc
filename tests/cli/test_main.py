"""How the command starts and ends where its surroundings are odd."""

import os
import subprocess
import sys

import pytest
from helpers import SAMPLES, random_lattices, run, write_table
from processes import cpu_limit

TWO = (SAMPLES / "T2_beta.cif", SAMPLES / "T2_delta.cif")
AS_ON_WINDOWS = """
import signal, sys, click, numpy, subprocess, tempfile
sys.platform = "win32"
sys.modules["fcntl"] = sys.modules["resource"] = None
del signal.SIGXCPU, signal.SIGKILL, signal.SIGPROF
"""


def closing(*descriptors):
    return lambda: [os.close(descriptor) for descriptor in descriptors]


@pytest.mark.parametrize(
    "args", [("pair", *TWO), ("cells", *TWO), ("neighbors", "-k", "1", *TWO), ("--help",), ("pair", "--help")]
)
def test_results_for_a_closed_standard_output_are_an_error(args):
    assert "error: standard output is closed" in run(*args, status=1, preexec_fn=closing(1)).stderr


def test_a_closed_standard_output_by_its_name_is_an_error_too():
    run("neighbors", "-k", "1", *TWO, "-o", "/dev/stdout", status=1, preexec_fn=closing(1))


@pytest.mark.parametrize("closed", [(1,), (0, 1, 2)])
def test_a_command_that_writes_files_needs_no_streams(tmp_path, closed):
    run("matrix", *TWO, "--no-png", "-o", tmp_path, preexec_fn=closing(*closed))
    assert len((tmp_path / "d_H.csv").read_text().splitlines()) == 3


def test_a_closed_standard_input_is_an_empty_one():
    assert "names no inputs" in run("cells", "--from-file", "-", status=1, preexec_fn=closing(0)).stderr


@pytest.mark.parametrize("limits", [(2, 60), (5, 5)], ids=["soft", "hard"])
def test_a_limit_on_cpu_time_ends_the_run_in_order(tmp_path, limits):
    table = write_table(tmp_path / "cells.csv", random_lattices(2000, 1))
    done = run("matrix", table, "-o", tmp_path / "out", "-j", 2, status=152, preexec_fn=cpu_limit(*limits))
    assert "limit of CPU time (ulimit -t)" in done.stderr


@pytest.mark.parametrize(
    ("use", "start"),
    [
        ("from latdist_cli.cli.main import main; main()", "latdist: error: "),
        ("import latdist_cli; latdist_cli.Lattice", "latdist_cli.support.errors.LatdistError: "),
    ],
)
def test_windows_is_pointed_to_wsl(use, start):
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS + use], capture_output=True, text=True)
    last = done.stderr.splitlines()[-1]
    assert done.returncode == 1 and last.startswith(start) and "WSL" in last
