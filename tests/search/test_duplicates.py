"""`dedupe` joins the disguises of a crystal, and nothing else."""

import itertools
import json
import os
import zipfile

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from crystals import cif, write
from disguises import decoys, disguises, random_crystal, rattled, rewritten, strained
from helpers import ROOT, rows_of, run
from tied_landscapes import invoke

import latdist_cli
from latdist_cli.cli.cells import cells
from latdist_cli.cli.dedupe import dedupe
from latdist_cli.matching.matcher import Matcher
from latdist_cli.matching.records import UNTRIED
from latdist_cli.search.dedupe import sifting
from latdist_cli.support.errors import InputError

EXAMPLES = ROOT / "docs/zinc_sulfide"


def groups_of(rows):
    return sorted(sorted(x.id for x in rows if x.cluster == number) for number in {row.cluster for row in rows})


def families(seed, count):
    """Structures under shuffled IDs, and the groups of IDs that are one crystal."""
    rng = np.random.default_rng(seed)
    originals = [random_crystal(rng) for _ in range(count)]
    groups = [disguises(x, rng) for x in (*originals, bulk("ZnS", "zincblende", 5.4), bulk("ZnS", "rocksalt", 5.4))]
    groups += [[decoy] for original in originals for decoy in decoys(original, rng)]
    names = iter(rng.permutation(sum(map(len, groups))))
    named = [{f"x{next(names)}": atoms for atoms in group} for group in groups]
    return {name: atoms for group in named for name, atoms in group.items()}, sorted(map(sorted, named))


@pytest.mark.parametrize("seed", range(3))
def test_disguises_join_and_decoys_do_not(seed):
    structures, groups = families(seed, 6)
    assert groups_of(latdist_cli.dedupe(structures, jobs=1)) == groups


def test_neither_blocks_nor_workers_nor_order_change_anything(monkeypatch):
    structures, _ = families(5, 3)
    alone = latdist_cli.dedupe(structures, jobs=1)
    monkeypatch.setattr(sifting, "FEW", 11)
    assert latdist_cli.dedupe(dict(reversed(structures.items())), jobs=2) == alone


@pytest.mark.parametrize("block", [512, 4])
def test_each_joins_the_first_representative_that_it_matches(monkeypatch, block):
    """A cloud of variants, in which matching is far from transitive."""
    monkeypatch.setattr(sifting, "FEW", block)
    rng = np.random.default_rng(6)
    parent, leaders = random_crystal(rng, 5), []
    cloud = [strained(rattled(parent, 0.22, rng), 1 + rng.uniform(-0.04, 0.04, 3)) for _ in range(30)]
    near = latdist_cli.cdist(cloud, cloud, "d_s").round(6) <= 0.05
    for k, atoms in enumerate(cloud):
        earlier = (j for j in range(k) if leaders[j] == j and near[j, k] and latdist_cli.match(cloud[j], atoms))
        leaders.append(next(earlier, k))
    assert 3 < len(set(leaders)) < 25
    assert [int(row.representative) for row in latdist_cli.dedupe(cloud)] == leaders


def test_copies_and_compounds_cost_no_more_than_their_number(monkeypatch):
    compared, rng, fill = [], np.random.default_rng(7), Matcher.fill

    def counting(matcher, moved, fixed, pairs, **options):
        fill(matcher, moved, fixed, pairs, **options)
        compared.extend(pairs[pairs["outcome"] != UNTRIED])

    monkeypatch.setattr(Matcher, "fill", counting)
    parent = random_crystal(rng, 5)
    copies = [strained(rattled(parent, 0.05, rng), 1 + rng.uniform(-0.005, 0.005, 3)) for _ in range(150)]
    pairs = itertools.combinations(ase.data.chemical_symbols[20:38], 2)
    rows = latdist_cli.dedupe(copies + [bulk(a + b, "rocksalt", 5) for a, b in pairs], jobs=1)
    assert (len(groups_of(rows)), len(compared)) == (1 + 153, 149)


def test_the_command_its_files_and_the_api(tmp_path):
    write(tmp_path / "e.csv", "ID,E_DFT\nblende,-1\nrelaxed,-2\nrock_salt,0\nwurtzite,-1.5\n")
    done = run("dedupe", EXAMPLES, "-o", "out", "--properties", "e.csv", "--energy", "e_dft", cwd=tmp_path)
    assert "ranked by E_DFT" in done.stderr and "kept 3 of 4" in done.stderr
    rows = rows_of((tmp_path / "out/clusters.csv").read_text())
    assert (
        ",".join(rows[0])
        == "ID,cluster,representative,d_s,rmsd,max_shift,mirrored,energy,locator,formula,strain,copies,known"
    )
    assert {row["formula"] for row in rows} == {"S1 Zn1"}
    energies = {"blende": -1, "relaxed": -2, "rock_salt": 0, "wurtzite": -1.5}
    for row, api in zip(rows, latdist_cli.dedupe(EXAMPLES, energies=energies), strict=True):
        printed = [*map(str, api[:3]), f"{api.distance:.6f}", f"{api.rmsd:.4f}", f"{api.max_shift:.4f}", "0"]
        assert list(row.values())[:7] == printed and float(row["energy"]) == energies[api.id]
    kept = [str(EXAMPLES / name) for name in ("relaxed.vasp", "wurtzite.cif", "rock_salt.cif")]
    assert (tmp_path / "out/representatives.txt").read_text().split() == kept


def test_the_formula_adds_up_an_elements_occupancies(tmp_path):
    atoms = [("Fe", 0, 0, 0, 1), ("Fe", 0.5, 0.4, 0.1, 0.7), ("Ni", 0.5, 0.4, 0.1, 0.3), ("O", 0.2, 0.2, 0.6, 1)]
    invoke(dedupe, write(tmp_path / "alloy.cif", cif(atoms=atoms)), "-o", tmp_path / "out")
    assert rows_of((tmp_path / "out/clusters.csv").read_text())[0]["formula"] == "Fe1.7 Ni0.3 O1"


def test_structures_without_atoms_are_bad_input(tmp_path):
    write(tmp_path / "bare.cif", cif())
    write(tmp_path / "cells.csv", "ID,a,b,c,alpha,beta,gamma\nrow,4,5,6,90,90,90\n")
    arguments = ("dedupe", EXAMPLES, "bare.cif", "cells.csv", "-o", "out")
    messages = run(*arguments, status=1, cwd=tmp_path).stderr
    assert messages.count("latdist cluster") == 2 and not (tmp_path / "out").exists()
    run(*arguments, "--skip-bad", cwd=tmp_path)
    assert {row["source"] for row in rows_of((tmp_path / "out/skipped.csv").read_text())} == {"bare.cif", "cells.csv"}


def test_a_row_of_our_table_stands_for_its_structure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(8)
    crystal = random_crystal(rng)
    ase.io.write("many.xyz", [crystal, rewritten(crystal, rng), decoys(crystal, rng)[0]])
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.write("many.xyz")
    for source, table in (("all.zip", "first.csv"), ("first.csv", "second.csv")):
        invoke(cells, source)
        write(table, capsys.readouterr().out)
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    assert groups_of(latdist_cli.dedupe("../second.csv")) == [["many:1", "many:2"], ["many:3"]]
    with zipfile.ZipFile("../all.zip", "w") as archive:
        ase.io.write("many.xyz", [crystal, strained(crystal, 1.01)])
        archive.write("many.xyz")
    with pytest.raises(InputError, match=r"(?s)many:2.*has changed.*many:3.*no structure '3'"):
        latdist_cli.dedupe("../second.csv")
    write("self.csv", (tmp_path / "second.csv").read_text().replace("first.csv", "self.csv"))
    with pytest.raises(InputError, match="names itself"):
        latdist_cli.dedupe("self.csv")


def test_atoms_in_pair_and_neighbors(tmp_path):
    blende, relaxed, salt, wurtzite = sorted(EXAMPLES.iterdir())
    found = latdist_cli.match(blende, relaxed)
    plain = run("pair", blende, relaxed).stdout
    added = f"rmsd\t{found.rmsd:.4f}\nmax_shift\t{found.max_shift:.4f}\nmirrored\t0\nstrain\t{found.strain:.4f}\n"
    assert run("pair", blende, relaxed, "--atoms").stdout == plain + added
    ase.io.write(tmp_path / "other.xyz", bulk("ZnO", "zincblende", 5.41))
    for other, why in (
        (salt, "nearest fit"),
        (wurtzite, "hold 2 and 4 atoms"),
        (tmp_path / "other.xyz", "compositions"),
    ):
        done = run("pair", blende, other, "--atoms", "--json")
        assert why in done.stderr and json.loads(done.stdout)["max_shift"] is None
    inputs = (EXAMPLES, write(tmp_path / "bare.cif", cif()), "-k", 4)
    rows = rows_of(run("neighbors", *inputs, "--atoms", "--skip-bad").stdout)
    assert [dict(list(row.items())[:3]) for row in rows] == rows_of(run("neighbors", *inputs).stdout)
    assert {(x["query"], x["max_shift"]) for x in rows if x["rmsd"]} == {
        (x, f"{found.max_shift:.4f}") for x in ("blende", "relaxed")
    }


@pytest.mark.parametrize(
    "arguments",
    [
        ("pair", "a", "b", "--shift", 0.1),
        ("pair", "a", "b", "--preset", "strict"),
        ("dedupe", "a", "-o", "b", "--shift", 1.1),
        ("dedupe", "a", "-o", "b", "--shift", "nan"),
        ("dedupe", "a", "-o", "b", "--ignore", "Xx"),
        ("dedupe", "a", "-o", "b", "--plane", "ab"),
    ],
)
def test_wrong_usage(arguments):
    assert [x for x in map(str, arguments) if x.startswith("--")][-1] in run(*arguments, status=2).stderr
