"""Runs that are stopped, starved or damaged end with the matrices of an unbroken one."""

import dataclasses
import json
import re
import resource
import signal
import struct
import time
import zlib
from hashlib import sha256

import numpy as np
import pytest
from helpers import random_lattices, run
from matrix_support import COUNT, PAIRS, command, last_words, logs, matrices, results, run_here, started, unbroken
from processes import file_size_limit

from latdist_cli.distance.engine import distances
from latdist_cli.distance.method import METRICS, SEARCH_VERSION, Method
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.finished import open_finished
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.store import open_store
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.matrix.tiles import Tiling
from latdist_cli.support.errors import LatdistError

ENDINGS = [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)]


def pairs_resumed(messages):
    return int(re.search(r"going on from (\d+) stored pairs", messages)[1])


def plan_of(lattices):
    return Plan([f"s{k}" for k in range(len(lattices))], lattices, METRICS, Method(), Tiling(len(lattices), 6))


@pytest.mark.parametrize(("name", "status"), ENDINGS)
def test_signal_while_computing(tmp_path, capsys, name, status):
    arguments, out = command(tmp_path), tmp_path / "out"
    with started(*arguments, "-j", 1, trip=("tile:6", name)) as process:
        messages = last_words(process, status)
    assert name == "SIGKILL" or "run the same command again" in messages
    assert results(out) == {}
    run_here(*arguments)
    assert pairs_resumed(capsys.readouterr().err) == Tiling(COUNT, 6).pairs_in(range(5))
    assert matrices(out) == unbroken()


@pytest.mark.parametrize(("name", "status"), ENDINGS[::2])
def test_signal_while_writing(tmp_path, name, status):
    arguments, out = command(tmp_path), tmp_path / "out"
    with started(*arguments, trip=("rows", name)) as process:
        last_words(process, status)
    assert results(out) == {}
    before = logs(out)
    run_here(*arguments)
    assert matrices(out) == unbroken()
    assert logs(out) == before
    assert not list(out.glob(".latdist/*/stage-*"))


def test_ctrl_c_from_outside_ends_a_long_run(tmp_path):
    arguments = [*command(tmp_path, count=2000), "-j", 2]
    with started(*arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        while not logs(tmp_path / "out") and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "run the same command again" in last_words(process, 130)


@pytest.mark.parametrize("limit", [4000, 7000], ids=["tiles", "results"])
def test_quota(tmp_path, limit):
    arguments, out = command(tmp_path), tmp_path / "out"
    done = run(*arguments, status=1, **file_size_limit(limit))
    assert f"{out}" in done.stderr
    assert "too large" in done.stderr
    assert "run the same command again" in done.stderr
    assert results(out) == {}
    assert logs(out)[0].stat().st_size >= 4000
    run_here(*arguments)
    assert matrices(out) == unbroken()


def test_quota_while_pairs_are_carried_over(tmp_path):
    run_here(*command(tmp_path, count=COUNT + 1))
    done = run(*command(tmp_path), status=1, **file_size_limit(4000))
    assert "too large" in done.stderr
    assert "nothing left to compute" in run(*command(tmp_path)).stderr
    assert matrices(tmp_path / "out") == unbroken()


def test_damaged_tiles_are_computed_again(tmp_path, capsys):
    arguments, out = command(tmp_path), tmp_path / "out"
    run_here(*arguments, "--shard", "1/1")
    (log,) = logs(out)
    data = bytearray(log.read_bytes()[:-5])
    data[100] ^= 1
    data[3000:3300] = bytes(300)
    log.write_bytes(data)
    run_here(*arguments)
    assert PAIRS - 4 * 25 <= pairs_resumed(capsys.readouterr().err) < PAIRS
    assert matrices(out) == unbroken()


def test_any_damaged_byte_costs_just_its_tile(tmp_path):
    run_here(*command(tmp_path, count=4), "--shard", "1/1", "-j", 1)
    store = open_store(tmp_path / "out", plan_of(random_lattices(4, 1)), force=False)
    (log,), tiling = store.logs(), store.plan.tiling
    sound, places = log.read_bytes(), StoredMatrix(store, tiling.share()).places
    for position in range(len(sound)):
        log.write_bytes(sound[:position] + bytes([sound[position] ^ 0x41]) + sound[position + 1 :])
        hit = int(np.searchsorted(places["offset"], position, "right")) - 1
        for share in (tiling.share(), tiling.share(2, 2)):
            assert list(StoredMatrix(store, share).missing()) == ([hit] if hit in share else []), position


def test_tiles_of_another_run_are_not_taken(tmp_path):
    run_here(*command(tmp_path, "other", seed=2))
    arguments = command(tmp_path)
    run_here(*arguments, "--shard", "1/3")
    logs(tmp_path / "other")[0].rename(tmp_path / "out/.latdist/run-1/tiles-0")
    run_here(*arguments)
    assert matrices(tmp_path / "out") == unbroken()


def test_lattices_of_the_store_count_if_another_cpu_reads_them_a_little_differently(tmp_path):
    lattices = random_lattices(COUNT, 1)
    nudged = [Lattice((lattice.parameters[0] * (1 + 1e-11), *lattice.parameters[1:])) for lattice in lattices]
    open_store(tmp_path / "out", plan_of(nudged), force=False)
    run_here(*command(tmp_path), "--format", "npy")
    of_nudged, of_read = (
        distances(shapes_of(each), *np.triu_indices(COUNT, 1), "d_H", Method()).values for each in (nudged, lattices)
    )
    assert np.load(tmp_path / "out/d_H.npy").tolist() == of_nudged.tolist() != of_read.tolist()


def test_a_store_of_format_1_from_another_search_is_finished(tmp_path, capsys):
    """Spelt out here, as every later release must be able to read these very bytes."""
    fields = {"format_version": 1, "search_version": 0, "metrics": ["d_H", "d_s"], "tol": 1e-4, "samples": None}
    fields |= {"work_limit": 12345, "blocks": 3, "ids": [f"s{k}" for k in range(6)]}
    plan = json.dumps(fields | {"lattices": [lattice.parameters for lattice in random_lattices(6, 1)]}).encode()
    rest = struct.pack("<QIIII8dII2d", 2, 0, 2, 4, 1, *range(101, 109), 1, 2, 99, 107)
    folder = tmp_path / "out/.latdist/run-7"
    folder.mkdir(parents=True)
    (folder / "plan.json").write_bytes(plan)
    (folder / "tiles-0").write_bytes(sha256(plan).digest()[:8] + struct.pack("<I", zlib.crc32(rest)) + rest)
    run_here(*command(tmp_path, count=6))
    finished = open_finished(tmp_path / "out")
    assert finished.condensed("d_H")[10:14].tolist() == [101, 102, 103, 104]
    assert finished.condensed("d_s")[10:14].tolist() == [105, 106, 107, 108]
    assert finished.record["work_limit_reached"] == [
        {"metric": "d_s", "first": "s3", "second": "s4", "lower": 99, "upper": 107}
    ]
    assert finished.record["search_versions"] == [0, SEARCH_VERSION]
    assert "another release" in capsys.readouterr().err


@pytest.mark.parametrize(("content", "cause"), [('{"format_version": 2}', "later release"), ("{", "damaged")])
def test_an_unreadable_plan_is_kept_until_forced(tmp_path, content, cause):
    arguments = command(tmp_path)
    run_here(*arguments, "--shard", "1/2")
    (tmp_path / "out/.latdist/run-1/plan.json").write_text(content)
    with pytest.raises(LatdistError, match=cause):
        run_here(*arguments)
    run_here(*arguments, "--force")
    assert matrices(tmp_path / "out") == unbroken()


def test_more_logs_than_may_be_open(tmp_path):
    arguments, out = command(tmp_path), tmp_path / "out"
    store = open_store(out, dataclasses.replace(plan_of(random_lattices(COUNT, 1)), tiling=Tiling(COUNT, 25)), False)
    run_here(*arguments, "--shard", "1/1")
    (log,) = logs(out)
    for k, record in enumerate(log.read_bytes().split(store.mark)[1:]):
        log.with_name(f"tiles-{k}").write_bytes(store.mark + record)
    log.unlink()
    assert len(logs(out)) > 300
    run(*arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    assert matrices(out) == unbroken()
