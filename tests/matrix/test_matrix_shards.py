import contextlib
import itertools
import signal

import pytest
from matrix_support import command, has_paused, last_words, logs, matrices, results, run_here, started, unbroken

from latdist_cli.distance.method import Method
from latdist_cli.geometry.arrays import pair_count
from latdist_cli.matrix.tiles import Tiling


@pytest.mark.parametrize("count", [1, 2, 5, 13, 64, 257])
@pytest.mark.parametrize("samples", [None, 30])
def test_tiles_hold_each_pair_once(count, samples):
    tiling = Tiling.suited_to(count, Method(samples=samples))
    tiles = [tiling.tile(number) for number in tiling.share()]
    pairs = [pair for tile in tiles for pair in zip(*(side.tolist() for side in tile.pairs()), strict=True)]
    assert sorted(pairs) == list(itertools.combinations(range(count), 2))
    assert sum(tile.size for tile in tiles) == len(pairs)


@pytest.mark.parametrize(("count", "shards"), [(1000, 3), (1000, 8), (5679, 100), (20_000, 256)])
def test_shares_are_balanced(count, shards):
    tiling = Tiling.suited_to(count, Method())
    sizes = [tiling.pairs_in(tiling.share(shard, shards)) for shard in range(1, shards + 1)]
    assert sum(sizes) == pair_count(count)
    assert max(sizes) < 1.03 * min(sizes)


@contextlib.contextmanager
def racing(*commands):
    """Each has seen that its run is not there, and is about to start it, before any goes on."""
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(started(*each, trip=("start", "SIGSTOP"))) for each in commands]
        assert all(map(has_paused, processes))
        for process in processes:
            process.send_signal(signal.SIGCONT)
        yield processes


@pytest.mark.parametrize("force", [[], ["--force"]], ids=["new", "forced"])
def test_shards_that_start_together(tmp_path, force):
    out = tmp_path / "out"
    if force:
        run_here(*command(tmp_path, seed=2), "--shard", "1/2")
    arguments = command(tmp_path)
    with racing(*([*arguments, *force, "--shard", f"{shard}/3"] for shard in (1, 2, 3))) as processes:
        assert all("without --shard" in last_words(process) for process in processes)
    assert results(out) == {}
    run_here(*arguments)
    assert len(logs(out)) == 3
    assert len(list((out / ".latdist").iterdir())) == 1
    assert matrices(out) == unbroken()


def test_of_two_unlike_shards_that_start_together_one_is_refused(tmp_path):
    arguments = [*command(tmp_path), "--force", "--shard", "1/2"]
    with racing(arguments, [*arguments, "--tol", 1e-3]) as processes:
        assert sorted(process.wait() for process in processes) == [0, 1]
        assert "other inputs or options" in "".join(process.stderr.read() for process in processes)


def test_shards_of_unlike_arrays_share_their_work(tmp_path):
    arguments, out = command(tmp_path), tmp_path / "out"
    for shard in ("1/2", "3/4", "2/3", "900/1000"):
        run_here(*arguments, "--shard", shard)
    assert len(logs(out)) == 2
    run_here(*arguments)
    assert matrices(out) == unbroken()
    run_here(*command(tmp_path, "whole"))
    assert sum(log.stat().st_size for log in logs(out)) == logs(tmp_path / "whole")[0].stat().st_size


def test_a_late_shard_leaves_a_finished_run_alone(tmp_path):
    arguments, out = command(tmp_path), tmp_path / "out"
    with started(*arguments, "--shard", "1/2", trip=("tile:3", "SIGSTOP")) as process:
        assert has_paused(process)
        run_here(*arguments)
        finished = results(out)
        process.send_signal(signal.SIGCONT)
        last_words(process)
    run_here(*arguments, "--shard", "2/2")
    assert results(out) == finished
    run_here(*arguments)
    assert results(out) == finished
