"""`latdist find` as a command, on the manual's landscape."""

import shutil

import ase.io
import numpy as np
import pytest
from helpers import ROOT, rows_of, run

from latdist_cli import dedupe, find

MOLECULES, ZINC_SULFIDE = ROOT / "docs/molecules", ROOT / "docs/zinc_sulfide"
MEASURED, BATCH = MOLECULES / "measured.cif", MOLECULES / "batch1"
COLUMNS = "query,match,rmsd15,rmsd,max_shift,strain,d_s,mirrored"


def test_rows_messages_and_overlays(tmp_path):
    queries = MEASURED, ZINC_SULFIDE / "blende.cif", ZINC_SULFIDE / "rock_salt.cif"
    done = run("find", *queries, "--against", BATCH, "--against", ZINC_SULFIDE / "relaxed.vasp", "--overlay", tmp_path)
    assert done.stdout.startswith(f"{COLUMNS},energy,energy_rank,left_out\n")
    rows = rows_of(done.stdout)
    blende, (first, *rivals), salt = rows[0], rows[1:-1], rows[-1]
    assert (blende["match"], blende["rmsd15"], blende["energy_rank"]) == ("relaxed", "", "")
    assert float(first["rmsd15"]) < 0.4 < 1 < min(float(row["rmsd15"]) for row in rivals)
    energies = [float(x.read_text().split("_lattice_energy")[1].split()[0]) for x in BATCH.iterdir()]
    assert int(first["energy_rank"]) == 1 + sum(x < float(first["energy"]) for x in energies) > 1
    assert first["left_out"] == "query: O"
    assert "left out of the queries: hydrogens (measured); minor disorder (measured); O (measured)" in done.stderr
    assert set(salt.values()) == {"rock_salt", ""} and "rock_salt: no match: " in done.stderr

    assert {x.name for x in tmp_path.glob("[!.]*")} == {
        f"{x}.{y}" for x in ("measured", "blende") for y in ("pdb", "png")
    }
    for name, shown in (("measured", first["rmsd15"]), ("blende", blende["rmsd"])):
        atoms = ase.io.read(tmp_path / f"{name}.pdb")
        ours, theirs = np.split(atoms.positions, 2)
        rmsd = np.sqrt(np.square(ours - theirs).sum(axis=1).mean())
        if name == "measured":
            assert atoms.get_chemical_formula() == "C150N30O30" and rmsd == pytest.approx(float(shown), abs=1e-3)
        else:  # the strain adds to it
            assert float(shown) - 1e-3 < rmsd < 0.3

    (row,) = find(MEASURED, BATCH, k=1)
    assert [row.match, f"{row.rmsd15:.4f}", str(row.energy_rank)] == [
        first[x] for x in ("match", "rmsd15", "energy_rank")
    ]


def test_an_id_on_both_sides_and_an_index_as_ref(tmp_path):
    run("index", BATCH, "-o", tmp_path / "index")
    printed = run("find", BATCH / "a01.cif", "--against", BATCH, "-k", 2).stdout
    assert printed.splitlines()[1].startswith("a01,a01,0.0000,") and len(printed.splitlines()) == 3
    assert run("find", BATCH / "a01.cif", "--against", tmp_path / "index", "-k", 2).stdout == printed


def test_no_file_of_the_users_is_replaced(tmp_path):
    query = shutil.copy(ZINC_SULFIDE / "blende.cif", tmp_path)
    command = "find", query, "--against", ZINC_SULFIDE
    assert "is one of the inputs" in run(*command, "-o", query, status=1).stderr
    (tmp_path / "blende.pdb").write_text("mine")
    assert "is not from this command" in run(*command, "--overlay", tmp_path, status=1).stderr
    for _ in range(2):
        run(*command, "-o", tmp_path / "found.csv")
    assert (tmp_path / "found.csv").read_text().startswith(f"{COLUMNS},left_out\nblende,blende,,0.0000,")


def test_the_landscape_holds_the_repeats_that_it_was_made_with():
    assert len({row.cluster for row in dedupe(BATCH)}) == 9
    rows = dedupe(MOLECULES / "batch2", against=BATCH)
    assert sum(bool(row.known) for row in rows) == len({row.cluster for row in rows if not row.known}) == 3
