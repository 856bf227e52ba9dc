"""Changed inputs cost only their new pairs, and end with the bytes of a fresh run."""

import itertools
import json
import re
import shutil
import signal

import numpy as np
import pytest
from helpers import random_lattices, write_table
from matrix_support import command, everything, has_paused, last_words, logs, matrices, run_here, started, unbroken

from latdist_cli.distance.method import METRICS, SEARCH_VERSION, Method
from latdist_cli.matrix.finished import open_finished
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.store import open_store, readable_stores
from latdist_cli.matrix.stored_matrix import StoredMatrix
from latdist_cli.matrix.tile_log import LIMITED, TileResult
from latdist_cli.matrix.tiles import Tiling
from latdist_cli.support.disk import bytes_below

POOL = random_lattices(120, 5)
QUICK = ["--method", "grid", "--samples", 1]


class Folder:
    """Runs on cells that are given as indices of the pool. Their IDs go by position, so any change renames some."""

    def __init__(self, path, capsys):
        self.path, self.out, self.capsys = path, path / "out", capsys

    def arguments(self, cells, *options, out="out"):
        table = write_table(self.path / "cells.csv", [POOL[k] for k in cells])
        return ["matrix", table, "-o", self.path / out, "--no-png", "--format", "npy", "-j", 1, *options]

    def computed(self, cells, *options):
        self.capsys.readouterr()
        run_here(*self.arguments(cells, *options))
        self.messages = self.capsys.readouterr().err
        return number_in(r"computed ([\d,]+) pair", self.messages) if "computed" in self.messages else 0

    def forecast(self, cells, *options):
        before = everything(self.out)
        run_here(*self.arguments(cells, *options), "--dry-run")
        assert everything(self.out) == before
        return dict(re.findall(r"(.+): +(.+)", self.capsys.readouterr().out))

    def check_as_fresh(self, cells, *options):
        shutil.rmtree(self.path / "fresh", ignore_errors=True)
        run_here(*self.arguments(cells, *options, out="fresh"))
        assert matrices(self.out) == matrices(self.path / "fresh") != {}
        assert (self.out / "run.json").read_text() == (self.path / "fresh/run.json").read_text()


@pytest.fixture
def folder(tmp_path, capsys):
    return Folder(tmp_path, capsys)


def number_in(pattern, text):
    return int(re.search(pattern, text)[1].replace(",", ""))


def pairs_of(cells):
    return {frozenset(pair) for pair in itertools.combinations(cells, 2)}


def stored_pairs(out):
    """By the pool's indices, from the tiles themselves."""
    found = set()
    for store in readable_stores(out):
        cells, tiling = [POOL.index(lattice) for lattice in store.plan.lattices], store.plan.tiling
        for number in set(tiling.share()) - set(StoredMatrix(store, tiling.share()).missing()):
            found |= {frozenset((cells[a], cells[b])) for a, b in zip(*tiling.tile(number).pairs(), strict=True)}
    return found


@pytest.mark.parametrize(
    ("cells", "new", "gone"),
    [
        ([*range(9), 40, *range(9, 20), 41], 2, 0),
        ([*range(3), *range(5, 20)], 0, 2),
        ([*range(7), 40, *range(8, 20)], 1, 1),
        ([7 * k % 20 for k in range(20)], 0, 0),
    ],
    ids=["added", "removed", "edited", "renamed"],
)
def test_only_new_pairs_are_computed(folder, cells, new, gone):
    folder.computed(range(20))
    lacking, total = len(pairs_of(cells) - pairs_of(range(20))), len(pairs_of(cells))
    told = folder.forecast(cells)
    names = ("pairs to compute", "pairs reused", "new structures", "gone structures")
    assert [int(told[name]) for name in names] == [lacking, total - lacking, new, gone]
    assert folder.computed(cells) == lacking
    assert f" new and {gone} gone; {total - lacking} of {total} pairs reused" in folder.messages
    assert number_in(r"(\d+) structures? new", folder.messages) == new
    assert len(logs(folder.out)) == 1
    folder.check_as_fresh(cells)


def test_equal_cells(folder):
    """A new copy of a stored cell costs one pair: that with its twin."""
    folder.computed([0, 1, 0, 2], *QUICK)
    assert folder.computed([2, 0, 0, 1], *QUICK) == 0
    assert folder.computed([1, 2, 0, 0, 1], *QUICK) == 1
    folder.check_as_fresh([1, 2, 0, 0, 1], *QUICK)


def test_a_metric_is_added_dropped_and_added_again(folder):
    folder.computed(range(12), "--metric", "ds")
    assert folder.forecast(range(13))["pairs reused"] == "66 (0 of d_H, 66 of d_s)"
    assert folder.computed(range(13)) == 78
    folder.check_as_fresh(range(13))
    assert folder.computed(range(14), "--metric", "ds") == 13
    assert "--force discards" in folder.messages
    folder.check_as_fresh(range(14), "--metric", "ds")
    assert folder.computed(range(14)) == 13
    folder.check_as_fresh(range(14))
    assert len(logs(folder.out)) == 1


def test_pairs_at_the_work_limit_carry_over(folder):
    options, cells = ["--work-limit", 1, "--tol", 1e-6], [40, *range(11, 1, -1)]
    folder.computed(range(12), *options)
    assert folder.computed(cells, *options) == 10
    assert len(open_finished(folder.out).record["work_limit_reached"]) > 20
    folder.check_as_fresh(cells, *options)
    folder.computed(cells[1:], *options, "--metric", "ds")
    folder.check_as_fresh(cells[1:], *options, "--metric", "ds")


def test_values_of_another_search_are_carried_and_said_to_be(folder):
    plan = Plan(list("abc"), POOL[:3], METRICS, Method(work_limit=12345), Tiling(3, 1), search_version=0)
    log = open_store(folder.out, plan, force=False).new_log()
    log.append(TileResult(0, 0, np.array([[101.0, 102, 112], [201, 202, 212]]), np.zeros(0, LIMITED)))
    log.close()
    for cells in ([2, 0, 1, *range(3, 30)], [2, 0, 1, *range(3, 31)]):
        folder.computed(cells)
        assert "another release" in folder.messages
        finished = open_finished(folder.out)
        assert finished.condensed("d_s")[[0, 1, len(cells) - 1]].tolist() == [202, 212, 201]
        assert finished.record["search_versions"] == [0, SEARCH_VERSION]


def test_a_damaged_tile_of_an_earlier_run_is_computed_again(folder):
    folder.computed(range(24))
    (log,) = logs(folder.out)
    log.write_bytes(bytes(50) + log.read_bytes()[50:])
    assert folder.computed(range(25)) == 24 + 16
    folder.check_as_fresh(range(25))


@pytest.mark.parametrize(
    ("slips", "options"),
    [
        ([[k, k + 1] for k in range(6)], []),
        ([[k, k + 1, k + 2] for k in range(40, 60, 3)], []),
        ([range(k, k + 16) for k in range(20, 104, 16)], []),
        ([range(14)] * 2, ["--same-volume"]),
    ],
    ids=["a few of them", "a few others", "more others", "an option"],
)
def test_slips_neither_lose_the_pairs_nor_fill_the_disk(folder, slips, options):
    folder.computed(range(14), *QUICK)
    for cells in slips:
        folder.computed(cells, *QUICK, *options)
        assert re.search("stay in .* --force discards them", folder.messages)
        assert len(open_finished(folder.out).ids) == len(cells)
        assert len(logs(folder.out)) <= 4
    assert folder.computed(range(14), *QUICK) == 0
    folder.check_as_fresh(range(14), *QUICK)


def test_the_largest_run_outlasts_slips_though_it_was_not_the_first(folder):
    for cells in (range(100, 104), range(20), *([k, k + 1] for k in range(30, 40, 2))):
        folder.computed(cells, *QUICK)
    assert folder.computed(range(20), *QUICK) == 0


def test_a_slip_keeps_the_work_of_shards_that_saw_other_inputs(folder):
    for shard in range(1, 6):
        folder.computed(range(20 + shard), *QUICK, "--shard", f"{shard}/6")
    before = stored_pairs(folder.out)
    folder.computed([0, 1], *QUICK)
    assert "warning: the pairs of an earlier run" in folder.messages
    assert stored_pairs(folder.out) >= before


def test_force_discards_what_was_set_aside_but_uses_it_first(folder):
    folder.computed(range(14), *QUICK)
    folder.computed([0, 1], *QUICK)
    assert folder.computed([2, 3, 4], *QUICK, "--force") == 0
    assert stored_pairs(folder.out) == pairs_of([2, 3, 4])


def test_daily_growth_leaves_the_store_of_a_fresh_run(folder):
    for day in range(6):
        folder.computed(cells := range(day, 20 + 3 * day), *QUICK)
    folder.check_as_fresh(cells, *QUICK)
    assert bytes_below(folder.out) == bytes_below(folder.path / "fresh")


def test_shards_share_out_the_new_pairs(folder):
    folder.computed(range(20), *QUICK)
    cells, shards = [40, *range(10), 41, *range(11, 20)], [["--shard", f"{k}/3"] for k in (1, 2, 3)]
    told = [int(folder.forecast(cells, *QUICK, *shard)["pairs to compute"]) for shard in shards]
    assert [folder.computed(cells, *QUICK, *shard) for shard in shards] == told
    assert sum(told) == 39
    assert folder.computed(cells, *QUICK) == 0
    folder.check_as_fresh(cells, *QUICK)


def test_shards_on_the_old_inputs_harm_nothing(tmp_path):
    out = tmp_path / "out"
    with started(*command(tmp_path, count=26), "--shard", "1/3", "-j", 1, trip=("tile:3", "SIGSTOP")) as early:
        assert has_paused(early)
        with started(*command(tmp_path, count=26), "--shard", "2/3", trip=("tile:3", "SIGSTOP")) as late:
            assert has_paused(late)
            run_here(*command(tmp_path), "--shard", "1/2")
            early.send_signal(signal.SIGCONT)
            assert "shard 1/3 is done" in last_words(early)
            run_here(*command(tmp_path, count=26), "--shard", "3/3")
            assert [store.number for store in readable_stores(out)] == [2, 1]
            run_here(*command(tmp_path))
            before = everything(out)
            late.send_signal(signal.SIGCONT)
            assert "replaced by another run" in last_words(late, 1)
    assert everything(out) == before
    assert matrices(out) == unbroken()
    assert json.loads((out / "run.json").read_text())["ids"][-1] == "s27"


def changed(cells, unused, random):
    cells = [unused.pop() if random.random() < 0.05 else cell for cell in cells if random.random() < 0.93]
    for _ in range(random.integers(4)):
        cells.insert(random.integers(len(cells) + 1), unused.pop())
    return random.permutation(cells).tolist() if random.random() < 0.4 else cells


@pytest.mark.parametrize("seed", [1, 2])
def test_random_changes_and_kills_end_with_a_fresh_runs_bytes(folder, seed):
    """No kill loses a pair that the inputs still have, and no run computes one that is stored."""
    random, cells, unused = np.random.default_rng(seed), list(range(22)), list(range(22, len(POOL)))
    points = ["start", "rows", "tidy", f"replace:{random.integers(1, 9)}", f"tile:{random.integers(2, 21)}"]
    for step in ["shard", *random.permutation([*points, "shard", "slip", "whole", "whole", "whole"]).tolist()]:
        cells = changed(cells, unused, random)
        before = stored_pairs(folder.out) & pairs_of(cells)
        if step == "shard":
            folder.computed(cells, *QUICK, "--shard", f"{random.integers(1, 4)}/3")
        elif step == "slip":
            folder.computed(cells[:4], *QUICK)
        elif step == "whole":
            assert folder.computed(cells, *QUICK) == len(pairs_of(cells) - before)
            folder.check_as_fresh(cells, *QUICK)
        else:
            with started(*folder.arguments(cells, *QUICK), trip=(step, "SIGKILL")) as process:
                last_words(process, -signal.SIGKILL)
        assert stored_pairs(folder.out) >= before
    lacking = pairs_of(cells) - stored_pairs(folder.out)
    assert folder.computed(cells, *QUICK) == len(lacking)
    folder.check_as_fresh(cells, *QUICK)


def test_small_slips_leave_room_for_a_run_that_is_not_the_largest(folder):
    for cells in (range(100, 103), range(14), range(20, 40), [50, 51], [52, 53], [54, 55]):
        folder.computed(cells, *QUICK)
    assert "2 structures new and 2 gone" in folder.messages
    assert folder.computed(range(14), *QUICK) == 0
