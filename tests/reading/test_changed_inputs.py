"""A locator leads to the structure that was read, or says that it cannot."""

import shutil
import tarfile

import numpy as np
import pytest
from crystals import cif, cube, entry_of, write
from helpers import rows_of
from tied_landscapes import invoke

from latdist_cli import Lattice, read
from latdist_cli.cli.cells import cells
from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.dedupe import dedupe
from latdist_cli.cli.extract import extract
from latdist_cli.cli.matrix import matrix
from latdist_cli.reading.following import could_be_one
from latdist_cli.support.errors import InputError

LISTED = ("--from-file", "out/representatives.txt")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def crystal(second=("N", 0.3, 0.2, 0.1), **others):
    return cif(atoms=[("C", 0, 0, 0), second], **others)


@pytest.mark.parametrize(
    "text",
    [
        crystal(("N", 0.3, 0.2, 0.101)),
        crystal(("O", 0.3, 0.2, 0.1)),
        crystal(cell=(4, 5, 6, 90, 90, 90)),
        crystal(extra="loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-x,-y,-z"),
        crystal(name="p") + crystal(("O", 0.3, 0.2, 0.1), name="q"),
    ],
    ids=["position", "element", "cell", "symmetry", "another block"],
)
def test_every_command_notices_a_file_changed_since_dedupe(text, capsys):
    invoke(dedupe, write("edited.cif", crystal()), write("steady.cif", crystal(("S", 0.5, 0.4, 0.1))), "-o", "out")
    write("edited.cif", text)
    for command, *options in ((cells,), (extract, "-o", "kept"), (matrix, "-o", "m"), (dedupe, "-o", "d")):
        with pytest.raises(InputError, match="1 bad input"):
            invoke(command, *LISTED, *options)
        assert "edited.cif" in (said := capsys.readouterr().err) and "has changed since representatives.txt" in said
    invoke(cells, *LISTED, "--skip-bad")
    assert [row["ID"] for row in rows_of(capsys.readouterr().out) if row["ID"] != "edited:p"] == ["steady"]


def test_comments_options_and_folders_without_a_record_are_no_change(tmp_path, capsys):
    invoke(dedupe, write("x.cif", crystal(("C", 0.5, 0, 0))), "-o", "out")
    write("x.cif", "# a remark\n" + crystal(("C", 0.5, 0, 0)))
    for options in ((), ("--lattice", "cell"), ("--plane", "ab")):
        invoke(cells, *LISTED, *options)
    write("x.cif", cube(3))
    invoke(cells, "--from-file", shutil.copy(LISTED[1], "out/copy.txt"))
    (tmp_path / "out/.latdist.marks").unlink()
    invoke(cells, *LISTED)
    assert capsys.readouterr().out.count("x.cif,3,3,3") == 2


def test_the_digest_stays_what_stored_folders_hold():
    assert (
        entry_of(write("x.cif", crystal(extra="loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-x,-y,1/2-z"))).digest
        == 3480313849
    )


def test_rows_that_have_changed_places_are_noticed():
    rows = [f"{3 + k},40,50,90,90,90\n" for k in range(35)]
    invoke(cluster, write("t.csv", "a,b,c,alpha,beta,gamma\n" + "".join(rows)), "--within", 0.001, "-o", "out")
    invoke(cells, *LISTED)
    write("t.csv", "a,b,c,alpha,beta,gamma\n" + "".join([rows[1], rows[0], *rows[2:]]))
    with pytest.raises(InputError, match="2 bad inputs"):
        invoke(cells, *LISTED)


@pytest.mark.parametrize("seed", range(20))
def test_a_cell_of_a_multiple_volume_must_be_a_supercell(seed):
    rng = np.random.default_rng(seed)
    basis = 4 * np.eye(3) + rng.normal(size=(3, 3)) * (seed % 4 > 0)
    steps = np.triu(rng.integers(0, 4, (3, 3)), 1) + np.diag(rng.integers(2, 6, 3))
    small, large = Lattice.from_basis(basis), Lattice.from_basis(steps @ basis)
    plane, layer = Lattice.from_basis(basis[:2]), Lattice.from_basis((steps @ basis)[:2])
    assert could_be_one(small, large) and could_be_one(large, small) and could_be_one(layer, small)
    assert could_be_one(plane, Lattice.from_basis(steps[:2, :2] @ basis[:2]))
    sheared = steps @ basis @ np.diag([1.013, 1 / 1.013, 1])
    assert not could_be_one(small, Lattice.from_basis(sheared))
    assert not could_be_one(Lattice.from_basis(sheared[:2]), small)


def test_each_version_of_an_archives_member_has_its_own_locator(capsys):
    for side in (3, 4, 5):
        with tarfile.open("set.tar", "a") as archive:
            archive.add(write("runs/x.cif", cube(side)))
    invoke(cells, "set.tar")
    table, messages = capsys.readouterr()
    assert "holds this name more than once" in messages
    assert [(row["ID"], row["a"]) for row in rows_of(table)] == [("x", "3"), ("x#2", "4"), ("x#3", "5")]
    for row in rows_of(table):
        assert [x.parameters[0] for x in read(row["locator"]).values()] == [float(row["a"])]
    invoke(extract, "set.tar", "-o", "kept")
    assert sorted(x.volume for x in read("kept").values()) == pytest.approx([27, 64, 125])


@pytest.mark.parametrize("table", ["out/lattices.csv", "copy.csv"])
def test_a_table_that_has_grown_still_leads_to_its_files(table, tmp_path, capsys):
    invoke(matrix, write("a.cif", cube(3)), "-o", "out", "--no-png")
    for name, side in (("b.cif", 4), ("c.cif", 5)):
        invoke(cells, "out/lattices.csv")
        write("copy.csv", capsys.readouterr().out)
        invoke(matrix, table, write(name, cube(side)), "-o", "out", "--no-png")
    rows = rows_of((tmp_path / "out/lattices.csv").read_text())
    assert [row["locator"] for row in rows] == ["a.cif", "b.cif", "c.cif"]
