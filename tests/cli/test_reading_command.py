import contextlib
import csv
import itertools
import os
import signal
import subprocess
import sys
import tarfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from crystals import BOX, cif, cube, entries_of, supercell, write
from helpers import LATDIST, rows_of, run

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.reading.collect import read_inputs
from latdist_cli.reading.reader import Reader
from latdist_cli.reading.sources.source import Problem
from latdist_cli.support.cores import default_jobs
from latdist_cli.support.errors import InputError
from latdist_cli.support.workers import in_processes
from latdist_cli.writing.tables import skipped_csv

PADDING = "# " + "x" * 99_000  # work is judged by size, so a few such files call for workers


@pytest.fixture
def ctrl_c_enabled():
    """A shell starts its background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_cells_prints_a_table_and_counts_its_warnings(tmp_path):
    for k in range(5):
        write(tmp_path / "in" / f"{k}.cif", cube(4, group="F m -3 m", operators=["x,y,z"]))
    done = run("cells", "in", cwd=tmp_path)
    assert done.stdout.startswith("ID,source,a,b,c,alpha,beta,gamma,volume,lattice_points,")
    assert done.stdout.splitlines()[1].startswith(
        "0,in/0.cif,2.82842712475,2.82842712475,2.82842712475,60,60,60,16,4,12,14,"
    )
    warning, summary = done.stderr.splitlines()
    assert "5 times" in warning and "read 5 structures; 5 cells reduced" in summary


def test_bad_inputs_are_all_listed_and_can_be_skipped(tmp_path):
    paths = [write(tmp_path / "good.cif", cif()), write(tmp_path / "flat.cif", cube(0)), tmp_path / "gone.cif"]
    refused, skipping = run("cells", *paths, status=1), run("cells", "--skip-bad", "-q", *paths)
    assert refused.stdout == "" and "--skip-bad" in refused.stderr
    assert [row["ID"] for row in rows_of(skipping.stdout)] == ["good"]
    for done in (refused, skipping):
        assert "flat.cif: data_x: impossible cell" in done.stderr and "gone.cif: no such file" in done.stderr


def test_standard_input_a_list_and_properties(tmp_path):
    write(tmp_path / "multi.cif", cube(3, name="p") + cube(4, name="q"))
    write(tmp_path / "list.txt", "# chosen\r\nmulti.cif::q\r\n".encode("utf-16"))
    write(tmp_path / "more.csv", "ID,energy\nmulti:q,-7.5\n")
    done = run("cells", "-", "--from-file", "list.txt", "--properties", "more.csv", input=cube(5), cwd=tmp_path)
    assert [(row["ID"], row["a"], row["energy"]) for row in rows_of(done.stdout)] == [
        ("multi:q", "4", "-7.5"),
        ("stdin", "5", ""),
    ]
    assert "only 1 of 2" in done.stderr


@pytest.mark.parametrize("arguments", [[], ["x.cif", "--symprec", "nan"]])
def test_wrong_usage(arguments):
    assert "Usage:" in run("cells", *arguments, status=2).stderr


def test_one_structure_must_be_picked_from_several(tmp_path):
    path = write(tmp_path / "multi.cif", cube(3, name="p") + cube(4, name="q") + cube(0, name="bad"))
    assert Reader().read_one(f"{path}::q").lattice.volume == pytest.approx(64)
    with (
        pytest.raises(InputError, match=r"pick one:\s+\S+multi.cif::p\s+\S+multi.cif::q"),
        pytest.warns(match="data_bad"),
    ):
        Reader(skip_bad=True).read_one(path)


def test_skipped_inputs_as_a_table():
    lines = skipped_csv([Problem("=x.cif", "data_y", 'a is "4,1"\n')])
    assert list(csv.reader(lines)) == [["source", "where", "cause"], ["'=x.cif", "data_y", 'a is "4,1"\\x0a']]


def test_slurm_limits_the_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert default_jobs() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "9999")
    assert 1 <= default_jobs() <= os.cpu_count()


def test_small_cifs_need_no_heavy_library(tmp_path):
    path = write(tmp_path / "x.cif", cif(group="P -1", atoms=[("C", 0.1, 0.2, 0.3)]))
    script = (
        f"import sys; from latdist_cli.reading.reader import Reader; Reader().read_one({path!r}); print(*sys.modules)"
    )
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "gemmi" in modules
    assert modules.isdisjoint({"ase", "joblib", "matplotlib", "numba", "scipy", "spglib", "tqdm"})


def test_workers_give_what_one_process_gives(tmp_path):
    for k in range(80):
        write(tmp_path / f"{k}.cif", cube(k, extra=PADDING))
    asked = []
    reading = read_inputs([str(tmp_path)], ReadOptions(), jobs=lambda: asked.append(True) or 2)
    assert asked and (len(reading.entries), len(reading.problems)) == (79, 1)
    assert reading == read_inputs([str(tmp_path)], ReadOptions(), jobs=1)


def test_a_large_supercell(tmp_path):
    cell, atoms = supercell(BOX, [("C", 0, 0, 0), ("N", 0.1, 0.2, 0.3)], np.diag([8, 10, 10]))
    (entry,) = entries_of(write(tmp_path / "x.cif", cif(cell, atoms=atoms)))
    assert (entry.lattice_points, entry.lattice.parameters) == (800, pytest.approx(BOX))


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_pool_with_a_backlog_ends_quietly_at_ctrl_c(ctrl_c_enabled):
    threading.Timer(1, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        list(in_processes(time.sleep, itertools.repeat(600), 2))


def commands_in_session(session):
    commands = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            state, _, _, its_session, *_ = (process / "stat").read_text().rpartition(")")[2].split()
            if int(its_session) == session and state != "Z":
                commands.append((process / "cmdline").read_text())
    return commands


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="finds the workers in /proc")
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_stopped_run_leaves_no_workers(tmp_path, ctrl_c_enabled, stop, status):
    """The last input is a pipe that stays empty, so the run cannot end by itself."""
    for k in range(100):
        write(tmp_path / "in" / f"{k}.cif", cif(extra=PADDING))
    os.mkfifo(tmp_path / "pipe.cif")
    command = [LATDIST, "cells", "-j", "2", "in", "pipe.cif"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            wait_until(lambda: sum("LokyProcess" in line for line in commands_in_session(process.pid)) == 2)
            (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # a terminal signals the whole group
            messages = process.communicate(timeout=60)[1]
            wait_until(lambda: not commands_in_session(process.pid))
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == status
    assert stop == signal.SIGKILL or messages == "latdist: interrupted\n"


@pytest.mark.parametrize("source", ["r2", "r2/x.cif", "all.tar::r2/x.cif"])
def test_a_row_of_properties_never_goes_to_a_namesake_in_another_folder(tmp_path, source):
    with tarfile.open(tmp_path / "all.tar", "w") as archive:
        for folder in ("r1", "r2"):
            (tmp_path / folder).mkdir()
            archive.add(write(tmp_path / folder / "x.cif", cube(3)), f"{folder}/x.cif")
    write(tmp_path / "both.csv", "ID,energy\nr1/x,-1\n./r2/x.cif,-2\n")
    write(tmp_path / "other.csv", "ID,energy\nr1/x,-1\n")
    assert [
        row["energy"] for row in rows_of(run("cells", source, "--properties", "both.csv", cwd=tmp_path).stdout)
    ] == ["-2"]
    assert "no ID matches" in run("cells", source, "--properties", "other.csv", cwd=tmp_path, status=1).stderr


def test_a_list_given_as_an_input_gets_a_hint(tmp_path):
    assert "--from-file" in run("cells", write(tmp_path / "list.txt", "a.cif\nb.cif\n"), status=1).stderr
