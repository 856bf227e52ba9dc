"""An output folder never mixes runs, whether they follow each other, overlap or are cut off."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from crystals import cube, write
from tied_landscapes import invoke

from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.extract import extract
from latdist_cli.cli.matrix import matrix
from latdist_cli.cli.plot import plot
from latdist_cli.landscape.plots import state_of, writing_plots
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.ownership import LEDGER, OurFiles

KILLED = """
import os, pathlib, latdist_cli.support.ownership as ownership
with ownership.OurFiles(pathlib.Path("out")).writing() as stage:
    (stage / "half.cif").touch()
    os.kill(os.getpid(), 9)
"""
OUT, MAP = Path("out"), Path("out/d_s_map.csv")


@pytest.fixture(autouse=True)
def cifs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for side in (3, 4, 5):
        write(f"cifs/x{side}.cif", cube(side))


def draw():
    with writing_plots(OUT, [MAP.name], state_of(OUT)) as stage:
        (stage / MAP.name).write_text("drawn")


def test_old_clusters_are_not_plotted_though_the_store_was_deleted(capsys):
    invoke(cluster, "cifs", "--within", 0.02, "-o", OUT)
    shutil.rmtree(OUT / ".latdist", ignore_errors=True)
    write("cifs/x3.cif", cube(4))
    invoke(matrix, "cifs", "-o", OUT, "--no-png")
    invoke(plot, OUT, "--format", "svg")
    assert "is about other lattices than the matrix" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "change"),
    [((matrix, "--no-png"), ("--properties", "e.csv")), ((cluster, "--within", 0.02), ("--within", 9))],
)
def test_plots_go_when_what_they_show_changes(command, change, capsys):
    write("e.csv", "ID,energy\nx3,-1\n")
    invoke(*command, "cifs", "-o", OUT)
    draw()
    invoke(*command, "cifs", "-o", OUT)
    assert MAP.exists()
    invoke(*command, "cifs", "-o", OUT, *change)
    assert not MAP.exists() and "removed the last run's d_s_map.csv" in capsys.readouterr().err


def test_a_plot_that_is_overtaken_leaves_nothing():
    invoke(matrix, "cifs", "-o", OUT, "--no-png")
    with pytest.raises(LatdistError, match="another run"), writing_plots(OUT, [MAP.name], state_of(OUT)) as stage:
        (stage / MAP.name).write_text("drawn")
        invoke(matrix, "cifs/x3.cif", "cifs/x4.cif", "-o", OUT, "--no-png")
    assert not MAP.exists()


@pytest.mark.parametrize("kept", [30, 64, 68])
def test_a_torn_line_of_the_ledger_harms_no_other(kept):
    invoke(extract, write("x.cif", cube(3)), "-o", OUT)
    (OUT / LEDGER).write_text((line := (OUT / LEDGER).read_text()) + line[:kept])
    for side in (4, 5):
        invoke(extract, write("x.cif", cube(side)), "-o", OUT)
    assert (OUT / "x.cif").read_text() == cube(5)


def test_a_killed_runs_stage_is_cleared_and_a_living_ones_is_not():
    with OurFiles(OUT).writing() as living:
        (living / "slow.txt").touch()
        assert subprocess.run([sys.executable, "-c", KILLED]).returncode == -signal.SIGKILL
        assert len(list(OUT.glob("*.partial"))) == 2
        invoke(extract, "cifs", "-o", OUT)
        assert list(OUT.glob("*.partial")) == [living]
    assert (OUT / "slow.txt").exists()
