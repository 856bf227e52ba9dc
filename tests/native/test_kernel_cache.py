"""The compiled kernels in a cluster's home folder."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, SAMPLES, random_lattices, run, special_lattices, write_table

from latdist_cli.native import cache, machine_code

PAIR = ("pair", SAMPLES / "T2_beta.cif", SAMPLES / "T2_delta.cif", "--json")
LATDIST_HERE = (sys.executable, "-c", "from latdist_cli.cli.main import main; main()")
CACHE_SETTINGS = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "NUMBA_CPU_FEATURES")


def test_eight_first_runs_on_a_plain_cpu_with_no_home_and_a_read_only_install(tmp_path):
    """One test, since each fresh cache costs a compile."""
    install, scratch, not_a_folder = tmp_path / "install", tmp_path / "scratch", tmp_path / "file"
    shutil.copytree(ROOT / "latdist_cli", install / "latdist_cli", ignore=shutil.ignore_patterns("__pycache__"))
    installed = sorted(install.rglob("*"))
    for path in installed:
        path.chmod(0o555)
    scratch.mkdir()
    not_a_folder.touch()  # even root can make no home below it
    env = {name: value for name, value in os.environ.items() if name not in CACHE_SETTINGS}
    env |= {"HOME": f"{not_a_folder}/home", "TMPDIR": str(scratch), "NUMBA_CPU_NAME": "generic"}
    there = {"cwd": install, "env": env | {"PYTHONDONTWRITEBYTECODE": "1"}, "text": True}

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    runs = [subprocess.Popen([*LATDIST_HERE, *PAIR], **pipes, **there) for _ in range(8)]
    outputs, messages = zip(*(each.communicate() for each in runs), strict=True)
    assert [each.returncode for each in runs] == [0] * 8, messages
    assert any("compiling" in message for message in messages)
    expected = json.loads(run(*PAIR).stdout)
    assert all(json.loads(output) == expected for output in outputs)

    table = write_table(tmp_path / "cells.csv", special_lattices() + random_lattices(10, 60))
    matrix = ("matrix", table, "--format", "npy", "-o")
    again = subprocess.run([*LATDIST_HERE, *matrix, tmp_path / "plain"], capture_output=True, check=True, **there)
    assert "compiling" not in again.stderr and "arning" not in again.stderr
    run(*matrix, tmp_path / "native", "--no-png")
    for name in ("d_H.npy", "d_s.npy"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "native" / name).read_bytes()
    assert sorted(install.rglob("*")) == installed


def test_the_cache_is_keyed_on_the_cpu_and_on_every_source_file(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "PACKAGE", shutil.copytree(machine_code.PACKAGE, tmp_path / "copy"))
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    names = {machine_code.cache_name()}
    monkeypatch.setenv("NUMBA_CPU_NAME", "skylake")
    names.add(machine_code.cache_name())
    with (tmp_path / "copy" / "native" / "vectors.py").open("a") as source:
        source.write("\n")
    assert len(names | {machine_code.cache_name()}) == 3


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-1], lambda data: b"", lambda data: data[:40] + b"X" + data[41:]]
)
def test_a_damaged_file_is_not_run(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path))
    cache_folder = tmp_path / "latdist"
    assert cache.keep("code", b"machine code" * 9)
    assert cache.fetch("code", {}) == b"machine code" * 9
    (cache_folder / "code").write_bytes(damage((cache_folder / "code").read_bytes()))
    assert cache.fetch("code", {}) is None
