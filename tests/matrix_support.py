"""What the tests of `latdist matrix` share."""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers import LATDIST, random_lattices, write_table

from latdist_cli.cli.matrix import matrix

COUNT, PAIRS = 28, 378
PATIENCE = 120  # seconds; only a hang comes near it


def command(folder, out="out", count=COUNT, seed=1):
    """The arguments of a small run, whose input is put in the folder."""
    write_table(folder / "cells.csv", random_lattices(count, seed))
    return ["matrix", folder / "cells.csv", "-o", folder / out, "--no-png"]


def run_here(*args):
    """A run that must succeed, without the cost of a new process."""
    matrix.main([str(arg) for arg in args[1:]], standalone_mode=False)


def matrices(out):
    return {path.name: path.read_bytes() for path in out.glob("d_*")}


def results(out):
    return {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}


def everything(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def logs(out):
    return sorted(out.glob(".latdist/run-*/tiles-*"))


@functools.cache
def unbroken(*options, seed=1):
    """The matrices of a run that nothing disturbed."""
    with tempfile.TemporaryDirectory() as folder:
        run_here(*command(Path(folder), seed=seed), "-q", "-j", 1, *options)
        found = matrices(Path(folder, "out"))
    assert found
    return found


@contextlib.contextmanager
def started(*args, trip=None, **options):
    """`trip` is a point and a signal, as tripwire.py takes them."""
    program = [sys.executable, Path(__file__).with_name("tripwire.py"), *trip] if trip else [LATDIST]
    with subprocess.Popen([*program, *map(str, args)], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def has_paused(process):
    """Waits until the process pauses or ends."""
    state = os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
    return state.si_code == os.CLD_STOPPED


def last_words(process, status=0):
    messages = process.communicate(timeout=PATIENCE)[1]
    assert "Traceback" not in messages, messages
    assert process.returncode == status, messages
    return messages
