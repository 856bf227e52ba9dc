"""--dry-run, the check of the disk, and progress."""

import dataclasses
import os
import pty
import re
import shutil
import subprocess
import sys
import termios

import pytest
from helpers import LATDIST, run
from matrix_support import PAIRS, command, everything, logs, run_here

from latdist_cli.cli.console import Progress
from latdist_cli.distance.method import Method
from latdist_cli.matrix.forecast import room_for
from latdist_cli.matrix.store import other_stores, readable_stores
from latdist_cli.support.disk import bytes_below


def forecast(text):
    return {name: value.strip() for name, value in (line.split(":") for line in text.splitlines())}


def test_dry_run_writes_nothing(tmp_path):
    told = forecast(run(*command(tmp_path), "--dry-run", "-j", 3).stdout)
    assert told["pairs"] == told["pairs to compute"] == str(PAIRS)
    assert re.fullmatch(r"[\d.]+ s on 3 cores", told["expected time"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", ["csv", "npy"])
def test_dry_run_knows_the_disk_space_and_what_is_left(tmp_path, capsys, kind):
    arguments = [*command(tmp_path, count=100), "--format", kind, "--metric", "ds", "--tol", 0.1]
    run_here(*arguments, "--shard", "1/2")
    stored, before = re.search(r"([\d,]+) pairs", capsys.readouterr().err)[1], everything(tmp_path / "out")
    run_here(*arguments, "--dry-run")
    told = forecast(capsys.readouterr().out)
    assert int(told["pairs to compute"].replace(",", "")) == 4950 - int(stored.replace(",", ""))
    assert everything(tmp_path / "out") == before
    run_here(*arguments)
    assert 1 <= 1000 * float(told["disk space"].split(" kB")[0]) / bytes_below(tmp_path / "out") < 1.25


def test_earlier_runs_count_as_room_only_if_they_are_discarded_first(tmp_path):
    run_here(*command(tmp_path))
    (store,) = readable_stores(tmp_path / "out")
    os.truncate(logs(tmp_path / "out")[0], 10**12)  # sparse, and far more than the free space changes by meanwhile
    other = dataclasses.replace(store.plan, method=Method(tolerance=0.1))
    staying, forced = (room_for(store.out, other_stores(store.out, None, other, force)) for force in (False, True))
    assert forced - staying == pytest.approx(10**12, rel=0.01)
    assert staying == pytest.approx(shutil.disk_usage(tmp_path).free, abs=10**10)


def test_a_run_that_cannot_fit_is_refused_at_the_start(tmp_path):
    (tmp_path / "small").mkdir()
    script = 'mount -t tmpfs -o size=16k tmpfs small && { "$@"; echo status $?; ls -A small; }'
    program = ["unshare", "-rm", "sh", "-c", script, "sh", LATDIST, *command(tmp_path, "small/out")]
    done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True) if sys.platform == "linux" else None
    if done is None or not done.stdout:
        pytest.skip("cannot mount a small file system here")
    assert done.stdout == "status 1\n"
    assert "the disk has room for 16 kB" in done.stderr
    assert "latdist neighbors" in done.stderr


def test_progress_in_a_log_is_plain_lines(capsys):
    with Progress("pairs", 10_000, quiet=False, done=2000, line_seconds=0) as progress:
        progress.advance()
        progress.advance(999)
    first, second = capsys.readouterr().err.splitlines()
    assert first == "latdist: 2,000 of 10,000 pairs (20%)"
    assert second.startswith("latdist: 2,999 of 10,000 pairs (29.9%), about ")
    assert progress.line(seconds=60).endswith("about 7.0 min left")  # the work of earlier runs took no time now


@pytest.mark.parametrize("options", [{"quiet": True, "line_seconds": 0}, {"quiet": False, "line_seconds": 1e6}])
def test_progress_is_silent_if_quiet_or_too_soon(capsys, options):
    Progress("pairs", 10, **options).advance(5)
    assert capsys.readouterr().err == ""


def test_progress_on_a_terminal_is_a_bar(tmp_path):
    arguments = [*command(tmp_path, count=1500), "--method", "grid", "--samples", 30, "-j", 1]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen([LATDIST, *map(str, arguments)], stderr=terminal) as process, open(screen, "rb", 0) as shown:
        os.close(terminal)
        try:
            text = b""
            while b"pairs/s" not in text:
                text += shown.read(1000)
        finally:
            process.kill()
    assert re.search(rb"\r +0%\|.*/1\.12M", text)
