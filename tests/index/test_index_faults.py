"""Writers at once, kills, a full disk and damage, with real processes."""

import shutil
import signal
import subprocess

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from crystals import write
from helpers import LATDIST, run
from processes import file_size_limit, wait_for
from tied_landscapes import invoke

import latdist_cli
from latdist_cli.cli.index import index
from latdist_cli.index import array_file
from latdist_cli.index.folder import try_to_add
from latdist_cli.search.index import run as adding


def cubes(path, edges):
    path.parent.mkdir(exist_ok=True)
    ase.io.write(path, [bulk("Po", "sc", edge) for edge in edges])
    return path


def edges_in(known):
    return {name: round(lattice.parameters[0], 3) for name, lattice in latdist_cli.read(known).items()}


def test_writers_at_once_lose_nothing_and_store_nothing_twice(tmp_path):
    """All use the same IDs, and the last two the same structures."""
    edges = [np.arange(40) / 1000 + start for start in (3, 4, 5, 6, 6)]
    files = [cubes(tmp_path / f"{k}/day.xyz", own) for k, own in enumerate(edges)]
    writers = [subprocess.Popen([LATDIST, "index", path, "-o", tmp_path / "known", "-q"]) for path in files]
    while any(writer.poll() is None for writer in writers):
        if (tmp_path / "known/batch-1").exists():
            assert len(edges_in(tmp_path / "known")) % 40 == 0
    assert [writer.returncode for writer in writers] == [0] * 5
    assert sorted(edges_in(tmp_path / "known").values()) == np.ravel(edges[:4]).round(3).tolist()


def test_a_writer_that_is_overtaken_heeds_the_other(tmp_path, monkeypatch):
    def overtaken(*arguments):
        run("index", cubes(tmp_path / "other/day.xyz", [3, 7]), "-o", tmp_path / "known")
        return try_to_add(*arguments)

    monkeypatch.setattr(adding, "try_to_add", overtaken)
    invoke(index, cubes(tmp_path / "day.xyz", [3, 4, 5]), "-o", tmp_path / "known")
    assert edges_in(tmp_path / "known") == {"day:1": 3, "day:2": 7, "day:2#2": 4, "day:3": 5}


def test_a_kill_or_a_full_disk_loses_nothing_and_the_same_command_finishes(tmp_path):
    known, many = tmp_path / "known", cubes(tmp_path / "many.xyz", 4 + np.arange(400) / 1000)
    invoke(index, cubes(tmp_path / "first.xyz", [3]), "-o", known)
    assert "cannot write" in run("index", many, "-o", known, status=1, **file_size_limit(100_000)).stderr
    assert edges_in(known) == {"first": 3} and not list(known.glob(".*"))
    with subprocess.Popen([LATDIST, "index", many, "-o", known, "-q"]) as writer:
        while writer.poll() is None and not list(known.glob(".latdist-*")):
            pass
        writer.send_signal(signal.SIGKILL)
    wait_for(lambda: writer.poll() is not None)
    assert len(edges_in(known)) in (1, 401)
    run("index", many, "-o", known)
    assert len(edges_in(known)) == 401


@pytest.fixture
def two_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(adding, "MOST_IN_A_BATCH", 3)
    invoke(index, cubes(tmp_path / "set.xyz", [3, 4, 5, 6, 7, 8]), "-o", tmp_path / "known")
    return tmp_path / "known"


def flipped(place):
    def damage(path):
        data = bytearray(path.read_bytes())
        data[place] ^= 4
        path.write_bytes(data)

    return damage


@pytest.mark.parametrize(
    "damage",
    [
        *map(flipped, (3, 200, 3000, -70)),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(b""),
        lambda path: shutil.rmtree(path.parent),
    ],
)
def test_damage_is_named_and_can_be_skipped(two_batches, damage):
    damage(two_batches / "batch-2/arrays")
    for ask in (latdist_cli.read, lambda known, **more: latdist_cli.dedupe(bulk("Po", "sc", 3), against=known, **more)):
        with pytest.raises(latdist_cli.InputError, match=r"batch-2/arrays: the index is damaged"):
            ask(two_batches)
        with pytest.warns(UserWarning, match="skipped .*batch-2"):
            assert ask(two_batches, skip_bad=True)


def test_the_commands_name_damage_and_later_formats(two_batches, tmp_path):
    flipped(3000)(two_batches / "batch-1/arrays")
    for command in (["dedupe", "set.xyz", "--against", "known", "-o", "out"], ["index", "set.xyz", "-o", "known"]):
        assert "batch-1/arrays: the index is damaged" in run(*command, cwd=tmp_path, status=1).stderr
    write(two_batches / "index.latdist", '{"format_version": 2, "batches": 2}')
    assert "needs a later latdist" in run("cells", two_batches, status=1).stderr


def test_only_the_blocks_in_use_are_tested(tmp_path):
    rows = np.zeros((3 * array_file.BLOCK // 8, 1))
    array_file.write_arrays(tmp_path / "arrays", {}, {"rows": rows})
    flipped(-1)(tmp_path / "arrays")
    arrays = array_file.ArrayFile(tmp_path / "arrays")
    arrays.array("rows", np.array([0]), np.array([len(rows) // 2]))
    with pytest.raises(ValueError, match="not as they were written"):
        arrays.array("rows", np.array([0, len(rows) - 1]), np.array([1, len(rows)]))
