"""`dedupe --against`: what is known comes first, and is never compared with itself."""

import numpy as np
import pytest
from ase.build import bulk
from crystals import cube, write
from disguises import decoys, disguises, random_crystal, rattled
from helpers import rows_of, run

from latdist_cli import InputError, dedupe


def test_known_crystals_are_named_and_the_new_are_grouped():
    rng = np.random.default_rng(0)
    crystal = random_crystal(rng, 8)
    moved = decoys(crystal, rng)[0]
    for kept in disguises(crystal, rng)[:5]:
        rows = dedupe([crystal, moved, rattled(moved, 0.05, rng), *disguises(crystal, rng)], against={"1": kept})
        assert [(row.representative, row.known, row.copies) for row in rows] == [
            ("1", "1", 8),
            *[("1", "", 2)] * 2,
            *[("1", "1", 8)] * 7,
        ]
        assert [row.cluster for row in rows[:2]] == [1, 2]


def copper(edge, energy):
    atoms = bulk("Cu", a=edge)
    atoms.info["energy"] = energy
    return atoms


def test_the_best_ranked_match_wins_even_if_it_is_a_duplicate_itself():
    known = {"low": copper(3.4, -3), "middle": copper(3.52, -2), "high": copper(3.6, -1)}
    rows = dedupe([copper(3.6, -9), copper(3.72, -9), copper(3.45, -9)], against=known)
    assert [row.representative for row in rows] == ["middle", "high", "low"]
    assert [row.distance for row in rows] == pytest.approx(np.log([3.6 / 3.52, 3.72 / 3.6, 3.45 / 3.4]), abs=1e-4)


def test_a_table_is_about_the_inputs_first(tmp_path):
    for name, edge, energy in (("old/1", 3, -5), ("older/2", 3.01, -4), ("new/1", 3.02, 0)):
        write(tmp_path / f"{name}.cif", cube(edge, atoms=[("Po", 0, 0, 0)], extra=f"_energy {energy}"))
    write(tmp_path / "e.csv", "ID,energy\n1,-7\n2,-6\n")
    arguments = "new", "--against", "old", "--against", "older", "--properties", "e.csv", "-o", "out"
    assert "1 known, 0 repeated and 0 new; 1 of the known" in run("dedupe", *arguments, cwd=tmp_path).stderr
    assert [row["known"] for row in rows_of((tmp_path / "out/clusters.csv").read_text())] == ["older/2.cif"]


def test_a_missing_reference_is_never_skipped(tmp_path):
    write(tmp_path / "old/1.cif", cube(3, atoms=[("Po", 0, 0, 0)]))
    arguments = "old", "--against", "old", "--against", "knwon", "--skip-bad", "-o", "out"
    assert "--against knwon: no such file" in run("dedupe", *arguments, cwd=tmp_path, status=1).stderr
    with pytest.raises(InputError, match="no such file"):
        dedupe(bulk("Cu"), against=[tmp_path / "old", "knwon"], skip_bad=True)


def test_results_lead_on_from_any_folder(tmp_path):
    write(tmp_path / "day/1.cif", cube(3, atoms=[("Po", 0, 0, 0)]))
    run("dedupe", "day", "-o", "out", cwd=tmp_path)
    assert "give --from-file out/representatives.txt" in run("index", "out", "-o", "k", cwd=tmp_path, status=1).stderr
    told = run("index", "--from-file", "../out/representatives.txt", "-o", "../k", cwd=tmp_path / "day").stderr
    assert "starting a new index" in told and "added 1 structure" in told
    assert "k: is an index" in run("plot", "k", cwd=tmp_path, status=1).stderr
