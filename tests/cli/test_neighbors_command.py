import re

import click
import pytest
from helpers import SAMPLES, rows_of, run, write_table
from tied_landscapes import invoke, landscape, printed_matrix

from latdist_cli.cli.neighbors import neighbors
from latdist_cli.support.errors import LatdistError

CUBES = "ID,a,b,c,alpha,beta,gamma,energy\n" + "".join(
    f"{name},{edge},{edge},{edge},90,90,90,{energy}\n"
    for name, edge, energy in [("c10", 4, 0.1), ("c2", 4, 0.4), ('"=a,b"', 8, 0.2), ("c1", 5, 9)]
)


@pytest.fixture
def cubes(tmp_path):
    (tmp_path / "cubes.csv").write_text(CUBES)
    return tmp_path / "cubes.csv"


@pytest.mark.parametrize(("dimension", "metric", "options"), [(3, "d_s", ()), (2, "d_H", ("--plane", "ab"))])
def test_the_table_has_the_digits_of_the_matrix(tmp_path, dimension, metric, options):
    table, matrix = write_table(tmp_path / "cells.csv", landscape(dimension)), printed_matrix(dimension, metric)
    done = run("neighbors", table, "-k", 2, "--metric", metric, *options)
    lines = [
        f"s{i},s{j},{value:.6f}"
        for i, row in enumerate(matrix)
        for value, j in sorted((value, j) for j, value in enumerate(row) if j != i)[:2]
    ]
    assert done.stdout.splitlines() == [f"query,neighbor,{metric}", *lines]
    assert re.search(r"computed \d+ of [\d,]+ pairs \([\d.]+%\)", done.stderr)


def test_a_window_alone_lists_its_pairs_once_and_includes_its_edge(cubes, tmp_path, capsys):
    invoke(neighbors, cubes, "--window", "Energy=0.3", "-o", tmp_path / "pairs.csv", "-q")
    lines = ["query,neighbor,d_s", '"\'=a,b",c2,0.693147', '"\'=a,b",c10,0.693147', "c2,c10,0.000000"]
    assert (tmp_path / "pairs.csv").read_text().splitlines() == lines
    assert tuple(capsys.readouterr()) == ("", "")


def test_a_window_takes_any_column_of_the_cells_table(cubes, capsys):
    invoke(neighbors, cubes, "--window", "volume=61", "--window", "a=1", "--within", 0.3)
    assert capsys.readouterr().out.split()[1:] == ["c1,c2,0.223144", "c1,c10,0.223144", "c2,c10,0.000000"]


def test_against_keeps_the_sets_apart_whatever_they_share(cubes, tmp_path, capsys):
    (tmp_path / "other.csv").write_text("ID,a,b,c,alpha,beta,gamma\nc1,8,8,8,90,90,90\n")
    invoke(neighbors, tmp_path / "other.csv", "--against", cubes, "-k", 2)
    assert capsys.readouterr().out.split()[1:] == ['c1,"\'=a,b",0.000000', "c1,c1,0.470004"]
    invoke(neighbors, f"{cubes}::c2", "--against", cubes, "--within", 0)
    assert capsys.readouterr().out.split()[1:] == ["c2,c2,0.000000", "c2,c10,0.000000"]


def test_properties_may_cover_one_set_only(cubes, tmp_path, capsys):
    (tmp_path / "new.csv").write_text("ID,a,b,c,alpha,beta,gamma\nnew,4,4,4,90,90,90\n")
    (tmp_path / "energies.csv").write_text("ID,energy\nnew,9.5\n")
    options = ("--properties", tmp_path / "energies.csv", "--window", "energy=1", "-k", 3)
    invoke(neighbors, tmp_path / "new.csv", "--against", cubes, *options)
    assert capsys.readouterr().out.split()[1:] == ["new,c1,0.223144"]


def test_a_missing_window_value_is_bad_input(cubes, capsys):
    cubes.write_text(CUBES + "bare,4,4,4,90,90,90,\n")
    done = run("neighbors", cubes, "--window", "energy=0.3", status=1)
    assert not done.stdout
    assert f"no energy for 1 structure: {cubes}::bare" in done.stderr
    invoke(neighbors, cubes, "--window", "energy=0.3", "--skip-bad", "-q")
    out, messages = capsys.readouterr()
    assert len(rows_of(out)) == 3
    assert "bare" not in out
    assert f"skipped {cubes}::bare: no energy" in messages


def test_refusals_lose_nothing(cubes, tmp_path):
    for options, message in [
        (("--window", "density=1"), "no numeric column 'density'; there are a, .*energy"),
        (("-k", 1, "-o", cubes), "is one of the inputs"),
        (("-k", 1, "-o", tmp_path / "absent" / "x.csv"), "cannot write"),
        (("-k", 1, "-o", tmp_path), "cannot write"),
    ]:
        with pytest.raises(LatdistError, match=message):
            invoke(neighbors, cubes, *options)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("cubes.csv", CUBES)]


@pytest.mark.parametrize(
    "options", ["", "-k 0", "-k 1 --within 1", "--within nan", "--within -1", "--window energy", "--window energy=x"]
)
def test_wrong_usage(cubes, options):
    with pytest.raises(click.UsageError):
        invoke(neighbors, cubes, *options.split())


def test_pairs_at_the_work_limit_are_named_once(tmp_path, capsys):
    table = write_table(tmp_path / "cells.csv", landscape(3)[:6])
    invoke(neighbors, table, "-k", 5, "--work-limit", 1, "-q")
    named = re.findall(r"d_s of (\w+) and (\w+) reached the work limit", capsys.readouterr().err)
    assert named
    assert len(named) == len(set(map(frozenset, named)))


def test_the_results_of_a_matrix_are_not_overwritten(tmp_path):
    run("matrix", SAMPLES, "-o", tmp_path, "--no-png")
    before = (tmp_path / "d_s.csv").read_bytes()
    assert "choose another -o" in run("neighbours", SAMPLES, "-k", 1, "-o", tmp_path / "d_s.csv", status=1).stderr
    assert (tmp_path / "d_s.csv").read_bytes() == before


@pytest.mark.parametrize("name", ["a.cif", "POSCAR", "unnamed", "cells.csv", "protected.csv"])
def test_a_forgotten_output_name_costs_no_structure(tmp_path, name):
    tables = {"cells.csv": "ID,a,b,c,alpha,beta,gamma\nx,3,4,5,90,90,90\n", "protected.csv": "query,neighbor,d_s\n"}
    victim = tmp_path / name
    victim.write_text(text := tables.get(name, (SAMPLES / "fcc.cif").read_text()))
    victim.chmod(0o444 if name == "protected.csv" else 0o644)
    with pytest.raises(LatdistError, match=f"{name}: (holds structures|is write-protected)"):
        invoke(neighbors, "-k", 1, "-o", victim, SAMPLES)
    assert victim.read_text() == text
    for _ in range(2):
        invoke(neighbors, "-k", 1, "-o", tmp_path / "near.cif", SAMPLES)


@pytest.mark.parametrize("name", ["x.mol2", "OUTCAR", "seed.cell", "scf.in", "cells.csv"])
def test_structures_that_cannot_be_read_are_not_replaced_through_a_link_either(tmp_path, name):
    text = "a,a,b,c,alpha,beta,gamma\n1,3,4,5,90,90,90\n" if name == "cells.csv" else "&system\n"
    (tmp_path / name).write_text(text)
    (tmp_path / "near.csv").symlink_to(name)
    for out in (name, "near.csv"):
        with pytest.raises(LatdistError, match="holds structures"):
            invoke(neighbors, "-k", 1, "-o", tmp_path / out, SAMPLES)
    assert (tmp_path / name).read_text() == text
