"""One folder and several runs, or files that are not ours."""

import shutil
import signal

import pytest
from helpers import run
from matrix_support import (
    command,
    everything,
    has_paused,
    last_words,
    logs,
    matrices,
    results,
    run_here,
    started,
    unbroken,
)

from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.plot import plot
from latdist_cli.matrix.finished import open_finished
from latdist_cli.support.errors import LatdistError


@pytest.mark.parametrize(
    ("inputs", "options", "difference"),
    [
        ({"seed": 2}, [], "none of these lattices"),
        ({}, ["--tol", 1e-3], "--tol 0.0001"),
        ({"count": 29}, ["--tol", 1e-3], "--tol 0.0001"),
        ({}, ["--metric", "ds"], "--metric d_H"),
        ({}, ["--method", "grid"], "the proven search"),
        ({}, ["--work-limit", 9], "--work-limit"),
        ({}, ["--plane", "ab"], "none of these lattices"),
    ],
)
def test_unfinished_work_is_not_discarded(tmp_path, inputs, options, difference):
    run_here(*command(tmp_path), "--shard", "1/2", "--metric", "dh")
    before = everything(tmp_path / "out")
    with pytest.raises(LatdistError, match=f"unfinished run .* it has {difference}.* --force"):
        run_here(*command(tmp_path, **inputs), *options)
    assert everything(tmp_path / "out") == before


def test_force_discards_only_the_work_of_another_run(tmp_path):
    out = tmp_path / "out"
    run_here(*command(tmp_path, seed=2), "--shard", "1/2")
    other = logs(out)
    run_here(*command(tmp_path), "--shard", "1/2", "--force")
    (kept,) = logs(out)
    run_here(*command(tmp_path), "--force")
    assert kept.exists()
    assert not other[0].exists()
    assert matrices(out) == unbroken()


@pytest.mark.parametrize("keep_store", [True, False])
def test_a_finished_run_is_replaced_whole_and_other_files_stay(tmp_path, capsys, keep_store):
    out = tmp_path / "out"
    run_here(*command(tmp_path, seed=2))
    theirs = {"notes.txt": b"mine", "d_H.png": b"my own picture", "skipped.csv": b"my own list"}
    for name, data in theirs.items():
        (out / name).write_bytes(data)
    if not keep_store:
        shutil.rmtree(out / ".latdist")
    run_here(*command(tmp_path), "--metric", "ds")
    assert "removed the last run's d_H.csv, d_H.pgm" in capsys.readouterr().err
    found = results(out)
    del found["run.json"], found["lattices.csv"]
    assert found == theirs | unbroken("--metric", "ds")
    assert len(logs(out)) == 1 + keep_store


def test_plots_go_with_the_run_that_they_show(tmp_path):
    out = tmp_path / "out"
    run_here(*command(tmp_path, count=5))
    plot.main([str(out), "--format", "svg"], standalone_mode=False)
    (out / "d_s_map.svg").write_text("retouched")
    run_here(*command(tmp_path, count=5), "--format", "npy")
    assert {path.name for path in out.glob("*.svg")} == {"d_s_map.svg", "d_s_dendrogram.svg"}
    run_here(*command(tmp_path, count=6))
    assert {path.name for path in out.glob("*.svg")} == {"d_s_map.svg"}


def test_clusters_and_a_matrix_share_their_list_of_skipped_inputs(tmp_path):
    arguments = [*command(tmp_path, count=5)[:-1], tmp_path / "absent.cif", "--skip-bad"]
    cluster.main([*map(str, arguments[1:]), "--within", "0.1"], standalone_mode=False)
    before = results(tmp_path / "out")
    run_here(*arguments, "--no-png")
    assert "skipped.csv" in before
    assert before.items() < results(tmp_path / "out").items()


def test_a_folder_that_was_emptied_by_hand_takes_a_new_run(tmp_path):
    run_here(*command(tmp_path, seed=2))
    for name in results(tmp_path / "out"):
        (tmp_path / "out" / name).unlink()
    run_here(*command(tmp_path))
    assert matrices(tmp_path / "out") == unbroken()


@pytest.mark.parametrize("name", ["d_s.csv", "lattices.csv", "run.json"])
def test_a_users_file_with_one_of_our_names_is_never_overwritten(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("[1, 2]")
    before = everything(tmp_path / "out")
    with pytest.raises(LatdistError, match=f"{name}: is not from `latdist matrix`"):
        run_here(*command(tmp_path), "--force")
    assert everything(tmp_path / "out") == before


def test_a_result_that_the_user_edited_is_neither_lost_nor_left_among_new_ones(tmp_path):
    run_here(*command(tmp_path))
    (tmp_path / "out/d_H.csv").write_text("edited")
    before = everything(tmp_path / "out")
    assert "d_H.csv: has changed" in run(*command(tmp_path, seed=2), "--metric", "ds", status=1).stderr
    assert everything(tmp_path / "out") == before


def test_a_file_that_appears_during_the_run_is_kept_and_so_is_the_work(tmp_path):
    arguments, out = command(tmp_path), tmp_path / "out"
    with started(*arguments, trip=("tile:2", "SIGSTOP")) as process:
        assert has_paused(process)
        (out / "d_s.csv").write_text("mine")
        process.send_signal(signal.SIGCONT)
        assert "d_s.csv: is not from" in last_words(process, 1)
    assert results(out) == {"d_s.csv": b"mine"}
    (out / "d_s.csv").unlink()
    run_here(*arguments)
    assert len(logs(out)) == 1
    assert matrices(out) == unbroken()


@pytest.mark.parametrize("point", ["tile:2", "rows"])
def test_a_run_that_was_forced_out_writes_nothing(tmp_path, point):
    with started(*command(tmp_path, seed=2), trip=(point, "SIGSTOP")) as process:
        assert has_paused(process)
        run_here(*command(tmp_path), "--force")
        before = everything(tmp_path / "out")
        process.send_signal(signal.SIGCONT)
        assert "replaced by another run" in last_words(process, 1)
    assert everything(tmp_path / "out") == before
    assert matrices(tmp_path / "out") == unbroken()


def test_the_later_of_two_writers_takes_over(tmp_path):
    arguments = command(tmp_path)
    with started(*arguments, trip=("rows", "SIGSTOP")) as process:
        assert has_paused(process)
        run_here(*arguments)
        process.send_signal(signal.SIGCONT)
        assert "has taken over" in last_words(process, 1)
    assert matrices(tmp_path / "out") == unbroken()
    assert open_finished(tmp_path / "out").metrics == ("d_H", "d_s")


def test_a_crash_at_any_step_of_replacing_results(tmp_path):
    """A copy of the folder of a paused process is what killing it would leave."""
    out, crashes = tmp_path / "out", []
    run_here(*command(tmp_path, seed=2), "--format", "npy")
    old = results(out)
    with started(*command(tmp_path), trip=("replace", "SIGSTOP")) as process:
        while has_paused(process):
            crashes.append(shutil.copytree(out, tmp_path / f"crash{len(crashes)}"))
            process.send_signal(signal.SIGCONT)
        last_words(process)
    new = results(out)
    assert len(crashes) >= len(old) + len(new)
    for crash in crashes:
        found = results(crash)
        assert found.items() <= old.items() or found.items() <= new.items()
        assert "run.json" not in found or found in (old, new)
        if found != new:
            with pytest.raises(LatdistError, match="unfinished"):
                open_finished(crash)
        run_here(*command(tmp_path, crash.name))
        assert results(crash) == new
        assert [log.name for log in logs(crash)] == [log.name for log in logs(out)]
