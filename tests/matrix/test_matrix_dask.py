"""A real scheduler and real workers, on loopback."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time

import pytest
from helpers import LATDIST, ROOT, random_lattices, run
from matrix_support import COUNT, PATIENCE, command, has_paused, last_words, matrices, run_here, started, unbroken
from processes import wait_for

from latdist_cli.distance.method import Method
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.reuse import Reuse
from latdist_cli.matrix.tiles import Tiling

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskProcesses:
    """They run in a folder of their own, where the run's relative paths mean nothing."""

    def __init__(self, folder, stack, **settings):
        self.folder, self.stack, self.settings = folder, stack, settings
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = None
        while self.address is None:
            assert self.scheduler.poll() is None
            time.sleep(0.05)
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads((folder / "scheduler.json").read_text())["address"]

    def start(self, *args, **settings):
        program = [LATDIST.with_name("dask"), *args, *LOOPBACK]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder), **self.settings, **settings}
        process = subprocess.Popen(program, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def worker(self, **settings):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **settings)

    def wait_for(self, count):
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, PATIENCE)


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield DaskProcesses(tmp_path_factory.mktemp("dask"), stack)


def on(cluster, tmp_path, **options):
    command(tmp_path)
    arguments = ["matrix", "cells.csv", "-o", "out", "--no-png", "--scheduler", cluster.address]
    return started(*arguments, cwd=tmp_path, **options)


def test_a_worker_is_killed_mid_run(cluster, tmp_path):
    victim, _ = cluster.worker(), cluster.worker()
    cluster.wait_for(2)
    with on(cluster, tmp_path, trip=("tile:3", "SIGSTOP")) as process:
        assert has_paused(process)
        victim.kill()
        process.send_signal(signal.SIGCONT)
        last_words(process)
    assert matrices(tmp_path / "out") == unbroken()


def test_workers_compute_only_the_new_pairs_and_at_unit_volume(cluster, tmp_path):
    cluster.worker()
    run_here(*command(tmp_path, count=COUNT - 1), "--same-volume")
    arguments = ["--same-volume", "--scheduler", cluster.address]
    assert f"computed {COUNT - 1} pairs" in run(*command(tmp_path), *arguments).stderr
    assert matrices(tmp_path / "out") == unbroken("--same-volume")
    assert "nothing left" in run(*command(tmp_path, count=COUNT - 2), *arguments).stderr


def test_workers_may_come_late_and_the_scheduler_may_die(cluster, tmp_path, capsys):
    with on(cluster, tmp_path, trip=("tile:3", "SIGSTOP")) as process:
        assert any("no workers" in line for line in process.stderr)
        cluster.worker()
        assert has_paused(process)
        cluster.scheduler.kill()
        process.send_signal(signal.SIGCONT)
        messages = last_words(process, 1)
    assert "Dask scheduler was lost" in messages
    assert "run the same command again" in messages
    run_here(*command(tmp_path))
    assert "going on from" in capsys.readouterr().err
    assert matrices(tmp_path / "out") == unbroken()


def test_a_lone_worker_without_latdist(cluster, tmp_path):
    """Nor may the run succeed by computing here, as joblib would with one core."""
    (cluster.folder / "latdist_cli.py").write_text("raise ImportError('latdist is not installed')")
    worker = cluster.worker(PYTHONPATH=str(cluster.folder))
    with on(cluster, tmp_path) as process:
        assert "latdist is not installed" in last_words(process, 1)
    assert worker.poll() is None


def test_a_cluster_that_grows_computes_each_tile_once(cluster):
    from latdist_cli.matrix.dask_cluster import Cluster

    plan, numbers = Plan(list("abcdefghij"), random_lattices(10, 1), ("d_s",), Method(), Tiling(10, 10)), []
    cluster.worker()
    cluster.wait_for(1)
    with Cluster(cluster.address) as client:
        assert wait_for(lambda: client.check() or client.cores) == 1  # one look may time out

        def keep_and_grow(result):
            numbers.append(result.number)
            client.cores = len(numbers)

        client.compute_tiles(plan, Reuse(plan, []).begun_tiles(plan.tiling.share()), keep_and_grow)
    assert sorted(numbers) == list(plan.tiling.share())


def tls_as_in_the_manual(home):
    """Runs the manual's commands with that home folder. Returns the settings that make Dask read what they wrote."""
    recipe = re.search(r"```sh\n([^`]*openssl[^`]*)```", (ROOT / "docs/hpc.md").read_text())[1]
    home.mkdir()
    subprocess.run(["sh", "-ec", recipe], env=os.environ | {"HOME": str(home)}, check=True, capture_output=True)
    return {"DASK_CONFIG": str(home / ".config/dask")}


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl program to make a certificate")
def test_a_cluster_with_tls_serves_only_its_owner(tmp_path):
    owner, stranger = (tls_as_in_the_manual(tmp_path / name) for name in ("owner", "stranger"))
    setting = "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT"
    (tmp_path / "broken.yaml").write_text("distributed: [")
    with contextlib.ExitStack() as stack:
        cluster = DaskProcesses(tmp_path, stack, **owner)
        cluster.worker()
        assert cluster.address.startswith("tls://127.0.0.1:")
        for address, settings, cause in [
            (cluster.address, {}, "TLS needs a certificate: set ca-file"),
            (cluster.address.replace("tls:", "tcp:"), {}, "needs a tls:// address"),
            (cluster.address, stranger, "certificate"),
            (cluster.address, owner | {setting: str(tmp_path / "absent.pem")}, "absent.pem, which Dask's"),
            (cluster.address, {"DASK_CONFIG": str(tmp_path / "broken.yaml")}, "broken.yaml"),
        ]:
            environment = os.environ | {"HOME": str(tmp_path)} | settings
            (line,) = run(*command(tmp_path), "--scheduler", address, status=1, env=environment).stderr.splitlines()
            assert cause in line
            assert not (tmp_path / "out").exists()
        run(*command(tmp_path), "--scheduler", cluster.address, env=os.environ | owner)
    assert matrices(tmp_path / "out") == unbroken()


def test_unreachable_scheduler(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        (line,) = run(*command(tmp_path), "--scheduler", address, status=1).stderr.splitlines()
    assert f"{address}: cannot reach a Dask scheduler" in line
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_says_how_to_install_it(tmp_path):
    (tmp_path / "distributed.py").write_text("raise ImportError")
    without = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert (
        'pip install "dask[distributed]"'
        in run(*command(tmp_path), "--scheduler", "unused", status=1, env=without).stderr
    )
