"""What the terminal shows: shared faults, notices, suggestions and completion."""

import pytest
from click.shell_completion import ShellComplete
from crystals import cif, cube, write
from helpers import run

from latdist_cli.cli.main import latdist


@pytest.mark.parametrize(("options", "status"), [((), 1), (("--skip-bad",), 0)])
def test_a_fault_of_more_than_twenty_files_is_told_once(tmp_path, options, status):
    write(tmp_path / "good.cif", cube(3))
    for k in range(1, 22):
        write(tmp_path / f"negative{k}.cif", cif((-k, 4, 5, 90, 90, 90)))
    for k in range(20):
        write(tmp_path / f"empty{k}.cif", "")
    lines = run("cells", tmp_path, *options, status=status).stderr.splitlines()
    (shared,) = (line for line in lines if "negative" in line)
    assert all(word in shared for word in ("negative1.cif", "negative3.cif", "21 in all", "--list-bad"))
    assert sum("empty" in line for line in lines) == 20
    listed = run("cells", tmp_path, *options, "--list-bad", status=status).stderr
    assert all(f"negative{k}.cif" in listed for k in range(1, 22))


def test_no_notice_is_printed_twice(tmp_path):
    path = write(tmp_path / "x.cif", cif(group="F m -3 m", cell=(4, 4, 4, 90, 90, 90)))
    assert run("pair", path, path).stderr.count("holds 4 lattice points") == 1


@pytest.mark.parametrize(("typed", "meant"), [("dedup", "dedupe"), ("Matirx", "matrix"), ("neighbour", "neighbors")])
def test_a_mistyped_command_gets_a_suggestion(typed, meant):
    assert f"Did you mean '{meant}'?" in run(typed, status=2).stderr


@pytest.mark.parametrize(
    ("words", "completes"),
    [
        ("dedupe", True),
        ("pair a.cif", True),
        ("matrix x -o", True),
        ("cells --from-file", True),
        ("plot --color", False),
    ],
)
def test_file_names_are_completed_where_a_path_is_due(words, completes):
    items = ShellComplete(latdist, {}, "latdist", "_LATDIST_COMPLETE").get_completions(words.split(), "sa")
    assert [item.type for item in items] == ["file"] * completes
