"""Cached code is loaded only if nobody else can have written it. Plain bytes stand in for a compile."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SAMPLES, run

from latdist_cli.native import cache, machine_code

NAME = machine_code.cache_name()
OTHER_USER = 54321
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="gives files away")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The cache folder that the user asks for. The home and the temporary folders are beside it."""
    for name in ("home", "tmp", "var", "scratch/numba"):
        (tmp_path / name).mkdir(0o755, parents=True)
    (tmp_path / "scratch").chmod(0o755)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "scratch/numba"))
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(cache, "SYSTEM_TEMPORARY_FOLDERS", [str(tmp_path / "var")])
    monkeypatch.setattr(machine_code, "compile_kernels", lambda: b"fresh")
    return tmp_path / "scratch/numba/latdist"


def one_run():
    """The code that it gets, whether it compiled, and its warnings."""
    said = []
    code = machine_code.machine_code(said.append)
    return code, any(line.startswith("compiling") for line in said), [x for x in said if x.startswith("warning: ")]


def assert_compiles_once_because_of(path):
    code, compiled, (warning,) = one_run()
    assert (code, compiled) == (b"fresh", True)
    assert f"as {path} belongs" in warning or f"write to {path};" in warning
    assert one_run()[:2] == (b"fresh", False)


@pytest.mark.parametrize("levels_up", range(4))
@pytest.mark.parametrize("fault", ["group", "world", pytest.param("owner", marks=as_root)])
def test_a_file_or_any_folder_above_it_that_is_open_to_others(folder, levels_up, fault):
    cache.keep(NAME, b"cached")
    assert one_run() == (b"cached", False, [])
    path = [folder / NAME, folder, *folder.parents][levels_up]
    if fault == "owner":
        os.chown(path, OTHER_USER, -1)
    else:
        path.chmod(0o775 if fault == "group" else 0o757)
    assert_compiles_once_because_of(path)


def test_a_sticky_folder_will_do_above_the_cache_but_not_as_the_cache(folder):
    folder.parent.chmod(0o1777)
    cache.keep(NAME, b"cached")
    assert (folder / NAME).exists() and one_run() == (b"cached", False, [])
    folder.chmod(0o1777)
    assert_compiles_once_because_of(folder)


@pytest.mark.parametrize("opened", ["scratch/numba", "links", "disk"])
def test_every_step_of_a_chain_of_links_counts(folder, tmp_path, opened):
    for name in ("links", "disk", "disk/cache"):
        (tmp_path / name).mkdir(0o755)
    folder.symlink_to(tmp_path / "links/step")
    (tmp_path / "links/step").symlink_to("../disk/cache")
    cache.keep(NAME, b"cached")
    assert (tmp_path / "disk/cache" / NAME).exists() and one_run() == (b"cached", False, [])
    (tmp_path / opened).chmod(0o777)
    assert_compiles_once_because_of(tmp_path / opened)


@as_root
def test_the_link_of_another_user_in_a_sticky_folder(folder, tmp_path):
    folder.parent.chmod(0o1777)
    folder.symlink_to(tmp_path / "home")
    cache.keep(NAME, b"cached")
    os.lchown(folder, OTHER_USER, -1)
    assert_compiles_once_because_of(folder)


def test_a_link_in_place_of_the_file_is_not_followed(folder, tmp_path):
    cache.keep(NAME, b"cached")
    (folder / NAME).symlink_to((folder / NAME).rename(tmp_path / "elsewhere"))
    assert one_run()[:2] == (b"fresh", True)


def test_a_loop_of_links_is_passed_over(folder):
    folder.symlink_to(folder)
    assert [one_run()[1] for _ in range(2)] == [True, False]


@pytest.mark.parametrize("umask", [0o000, 0o002, 0o077, 0o777])
def test_what_is_kept_is_trusted_under_any_umask(folder, umask):
    shutil.rmtree(folder.parents[1])
    before = os.umask(umask)
    try:
        assert [one_run(), one_run()] == [(b"fresh", True, []), (b"fresh", False, [])]
    finally:
        os.umask(before)
    assert (folder / NAME).stat().st_mode & 0o400 and folder.stat().st_mode & 0o700 == 0o700


def test_a_home_that_the_group_can_write_to_costs_one_compile_and_one_warning(folder, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    (tmp_path / "home").chmod(0o775)
    assert_compiles_once_because_of(tmp_path / "home")
    assert one_run() == (b"fresh", False, [])


def test_open_temporary_folders_are_passed_over_until_none_is_left(folder, tmp_path):
    for name in ("scratch", "home", "tmp"):
        (tmp_path / name).chmod(0o777)
    assert [one_run()[1] for _ in range(2)] == [True, False]
    (tmp_path / "var").chmod(0o777)
    for _ in range(2):
        _, compiled, warnings = one_run()
        assert compiled and "every run compiles" in warnings[-1]


def test_the_command_and_python_both_warn(tmp_path, monkeypatch):
    code = machine_code.machine_code(print)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "safe"))
    for parent, content in (("safe", code), ("open", b"no machine code")):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / parent))
        cache.keep(NAME, content)
    Path(tmp_path, "open").chmod(0o777)
    done = run("pair", "-q", SAMPLES / "T2_beta.cif", SAMPLES / "T2_delta.cif")
    assert done.stderr.startswith("latdist: warning: not using the cache")
    monkeypatch.setattr(machine_code, "_loaded", [])
    with pytest.warns(UserWarning, match="not using the cache"):
        machine_code.load_kernels()


@as_root
def test_in_a_rootless_container_nobody_is_trusted_only_on_the_way_home(tmp_path):
    """There the owner of each of these folders shows as nobody, as root does."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-Ur", "true"], capture_output=True).returncode:
        pytest.skip("no user namespaces")
    for name in ("homes", "homes/other", "open/homes"):
        (tmp_path / name / "me").mkdir(0o755, parents=True)
        os.chown(tmp_path / name, OTHER_USER, -1)
    (tmp_path / "open").chmod(0o1777)

    def is_trusted(home, place, start=("unshare", "-Ur")):
        script = f"import latdist_cli.native.trust as t; t.trusted_folder(t.Path({str(tmp_path / place)!r}))"
        env = os.environ | {"HOME": str(tmp_path / home)}
        done = subprocess.run([*start, sys.executable, "-c", script], env=env, capture_output=True, text=True)
        assert not done.returncode or "belongs to another user" in done.stderr
        return not done.returncode

    assert is_trusted("homes/me", "homes/me/.cache/latdist")
    assert not is_trusted("homes/me", "homes/me/.cache/latdist", start=())
    assert not is_trusted("homes/me", "homes/other/me/latdist")
    assert not is_trusted("homes/me", "homes")
    assert not is_trusted("homes/other", "homes/other/me/latdist")
    assert not is_trusted("open/homes/me", "open/homes/me/latdist")
