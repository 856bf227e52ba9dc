"""`latdist extract`."""

import io
import shutil
import zipfile

import ase.io
import calculations
import numpy as np
import pytest
from crystals import cif, cube, entry_of, write
from disguises import random_crystal
from helpers import rows_of, run
from tied_landscapes import invoke

from latdist_cli import match, read
from latdist_cli.cli.cells import cells
from latdist_cli.cli.dedupe import dedupe
from latdist_cli.cli.extract import extract
from latdist_cli.support.errors import LatdistError

BLOCK = cif(atoms=[("C", 0.1, 0.2, 0.3)], name="q", extra="_note\n;\ndata_not_a_block, and more\n;")
RES = "TITL r\nCELL 1 4 5 6 90 90 90\nLATT -1\nSFAC C\nC1 1 0.1 0.2 0.3 11\nEND\n"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files_in(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".")}


def test_own_text_comes_through_archives_blocks_and_our_table(tmp_path, capsys):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("deep/many.cif", cube(3, name="p") + BLOCK)
        archive.writestr("../one.res", RES)
    invoke(cells, "all.zip")
    write("lattices.csv", capsys.readouterr().out)
    write("list.txt", "lattices.csv::many:q\nlattices.csv::one\n")
    invoke(extract, "--from-file", "list.txt", "-o", "kept")
    assert {name: text.strip() for name, text in files_in(tmp_path / "kept").items()} == {
        "many_q.cif": BLOCK.strip(),
        "one.res": RES.strip(),
    }


def test_other_structures_become_cifs_of_the_same_crystal(tmp_path):
    crystal = random_crystal(np.random.default_rng(1))
    crystal.set_cell(crystal.cell[[1, 0, 2]])  # left-handed
    ase.io.write("relax.traj", crystal)
    write("t.csv", "ID,a,b,c,alpha,beta,gamma,space_group\n../../up,5,5,12,90,90,120,R-3m\n/abs,4,4,4,90,90,90,Fm-3m\n")
    invoke(extract, "relax.traj", "t.csv", "-o", "kept")
    assert match("kept/relax.cif", crystal, mirror=False).max_shift < 1e-5
    assert sorted(x.volume for x in read("kept").values()) == pytest.approx(
        sorted(x.volume for x in read("relax.traj", "t.csv").values())
    )
    assert {path.name for path in tmp_path.iterdir()} == {"relax.traj", "t.csv", "kept"}


def test_calculations_in_an_archive_come_out_with_their_energies(tmp_path):
    run = calculations.steps()
    write("runs/OUTCAR", calculations.outcar(run))
    write("runs/XDATCAR", calculations.xdatcar(run).replace("unknown system", ""))
    shutil.make_archive("runs", "gztar", "runs")
    invoke(extract, "--from-file", write("list.txt", "runs.tar.gz::OUTCAR\nruns.tar.gz::XDATCAR::2\n"), "-o", "kept")
    assert match("kept/OUTCAR.cif", run[2], mirror=False).max_shift < 1e-5
    assert match("kept/XDATCAR_2.cif", run[1], mirror=False).max_shift < 1e-5
    assert entry_of("kept/OUTCAR.cif").properties["energy_per_atom"] == calculations.ENERGIES[2] / 4


def test_only_our_own_files_are_replaced(tmp_path):
    write("a.cif", cube(3))
    invoke(extract, "a.cif", write("b.cif", cube(4)), "-o", "kept")
    invoke(extract, write("a.cif", cube(5)), "-o", "kept")
    write("kept/b.cif", "edited")
    with pytest.raises(LatdistError, match=r"kept/b\.cif: is not from this command"):
        invoke(extract, write("a.cif", cube(6)), "b.cif", "-o", "kept")
    assert files_in(tmp_path / "kept") == {"a.cif": cube(5), "b.cif": "edited"}


def test_standard_input(tmp_path):
    run("extract", "-", "-o", "kept", input=cube(3, name="p") + cube(4, name="q"))
    assert set(files_in(tmp_path / "kept")) == {"stdin_p.cif", "stdin_q.cif"}


def test_locators_may_be_long_or_lead_into_standard_input(tmp_path, monkeypatch):
    write("t.csv", f"ID,a,b,c,alpha,beta,gamma\n{'x' * 300},3,4,5,90,90,90\n")
    piped = cube(3, name="p") + cube(4, name="r") + BLOCK
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped.encode())))
    write("list.txt", f"t.csv::{'x' * 300}\n-::p\n-::q\n")
    invoke(extract, "--from-file", "list.txt", "-o", "kept")
    assert sorted(x.volume for x in read("kept").values()) == pytest.approx([27, 60, 4.1 * 5.3 * 6.7])


def test_energies_that_the_files_lack_go_beside_them(tmp_path, capsys):
    def energies():
        return {row["ID"]: float(row["energy"]) for row in rows_of((tmp_path / "kept/energies.csv").read_text())}

    files = [write(f"{name}.xyz", f'1\nLattice="{a} 0 0 0 4 0 0 0 5" energy=-1\nC 0 0 0\n') for name, a in ("p3", "q6")]
    invoke(dedupe, *files, "--properties", write("e.csv", "ID,energy\np,-7\nq,-8\n"), "-o", "out")
    invoke(extract, "--from-file", "out/representatives.txt", "-o", "kept")
    assert energies() == {"p": -7, "q": -8} and "--properties kept/energies.csv" in capsys.readouterr().err
    invoke(dedupe, "kept", "--properties", "kept/energies.csv", "-o", "again")
    assert [row["energy"] for row in rows_of((tmp_path / "again/clusters.csv").read_text())] == ["-7.0", "-8.0"]
    invoke(extract, "p.xyz", "--properties", write("e.csv", "ID,energy\np,-9\n"), "-o", "kept")
    assert energies() == {"p": -9, "q": -8}
    invoke(extract, *files, "-o", "kept")
    assert set(files_in(tmp_path / "kept")) == {"p.xyz", "q.xyz"}


@pytest.mark.parametrize("out", ["cifs/kept", "cifs"])
def test_its_own_output_is_not_read_again(out, tmp_path):
    write("cifs/x.cif", cube(3, name="p") + cube(4, name="q"))
    for _ in range(2):
        invoke(extract, "cifs", "-o", out)
        assert set(files_in(tmp_path / out)) - {"x.cif"} == {"x_p.cif", "x_q.cif"}
