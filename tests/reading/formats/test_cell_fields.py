import csv
import gzip
import io

import pytest
from crystals import (
    BOX,
    HEADER,
    cif,
    cube,
    edges,
    entries_of,
    entry_of,
    ids,
    lattice_near,
    read,
    refusal,
    warned,
    write,
)
from helpers import run

from latdist_cli.matching.limits import AtomLimits

CELL = (4.1, 5.3, 6.7, 81, 86, 77)
ATOMS = [("C", 0, 0, 0), ("O", 0.3, 0.1, 0.2)]
DOUBLED = cif((8, 4, 4, 90, 90, 90), atoms=[("Po", 0, 0, 0), ("Po", 0.5, 0, 0)])


def table(*rows, delimiter=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(rows)
    return stream.getvalue()


@pytest.mark.parametrize(("name", "delimiter"), [("x.csv", ","), ("x.tsv", "\t"), ("x.csv", ";"), ("x.txt", ",")])
def test_a_cif_in_each_row(tmp_path, name, delimiter):
    header = ["", "material_id", "cif", "energy_per_atom", "spacegroup.number"]
    rows = [0, "p", "# generated\n" + DOUBLED, -1.5, 221], [1, "q", cube(6, group="F m -3 m"), -2.5, 225]
    p, q = entries_of(write(tmp_path / name, table(header, *rows, delimiter=delimiter)))
    assert (p.id, p.lattice.parameters, p.lattice_points) == ("p", lattice_near((4, 4, 4, 90, 90, 90)), 2)
    assert (q.id, q.lattice.volume, q.properties) == ("q", pytest.approx(54), {"energy": -2.5})
    assert entry_of(q.locator) == q


def test_cifs_with_escaped_newlines_and_no_ids(tmp_path):
    text = "\n".join(["cif", *(cube(edge).replace("\n", "\\n") for edge in (3, 4))])
    entries = entries_of(write(tmp_path / "x.tsv", text))
    assert (ids(entries), edges(entries)) == (["x:1", "x:2"], [3, 4])


def test_a_bad_cif_leaves_the_other_rows(tmp_path):
    rows = ["p", cube(3)], ["q", ""], ["r", "failed"], ["s", cube(4) + cube(5)], ["t", cube(6)]
    reading = read(write(tmp_path / "x.csv", table(["id", "cif"], *rows)))
    assert ids(reading.entries) == ["p", "t"]
    for problem, words in zip(reading.problems, ["(q): the row has no CIF", "(r): ", "(s): the row's"], strict=True):
        assert words in str(problem)


def test_a_table_cut_short_inside_a_cif(tmp_path):
    text = table(["id", "cif"], ["p", cube(3)], ["q", DOUBLED])
    assert edges(entries_of(write(tmp_path / "x.csv", text.rstrip()))) == [3, pytest.approx(4)]
    reading = read(write(tmp_path / "x.csv", text[: text.rindex("Po")]))
    assert ids(reading.entries) == ["p"]
    assert ["cut short" in problem.cause for problem in reading.problems] == [True]


def test_of_several_cifs_the_last_stage_is_taken(tmp_path):
    path = write(tmp_path / "x.csv", table(["unrelaxed_cif", "relaxed_cif"], [cube(3), cube(4)]))
    assert edges([warned(path, "'relaxed_cif' was used")]) == [4]
    assert edges([warned(write(path, table(["cif.conv", "cif"], [cube(3), cube(4)])), "'cif' was used")]) == [4]
    for result in ("relaxed_cif", "cif_relaxed"):
        assert edges([warned(write(path, table(["cif", result], [cube(3), cube(4)])), f"'{result}' was used")]) == [4]


def test_parameters_beside_a_cif_give_the_lattice_and_the_cif_the_atoms(tmp_path):
    path = write(tmp_path / "x.csv", table([*HEADER.split(","), "cif"], ["x", *BOX, cif(BOX, atoms=ATOMS)]))
    entry = warned(path, "that of the row's parameters", atoms=AtomLimits(), atoms_needed=True)
    assert entry.lattice.parameters == lattice_near(BOX)
    assert entry.crystal is not None


def test_dedupe_ranks_a_table_of_cifs_and_extract_follows_its_list(tmp_path):
    texts = {"high": DOUBLED, "low": cube(4, atoms=[("Po", 0.2, 0, 0)]), "other": cif(CELL, atoms=ATOMS)}
    rows = zip(texts, texts.values(), (-1, -2, -3), strict=True)
    write(tmp_path / "x.csv.gz", gzip.compress(table(["material_id", "cif", "energy_per_atom"], *rows).encode()))
    assert "ranked by energy_per_atom" in run("dedupe", "x.csv.gz", "-o", "out", cwd=tmp_path).stderr
    run("extract", "--from-file", "out/representatives.txt", "-o", "kept", cwd=tmp_path)
    kept = {path.stem: path.read_text().strip() for path in (tmp_path / "kept").glob("*.cif")}
    assert kept == {name: texts[name].strip() for name in ("low", "other")}


@pytest.mark.parametrize(
    ("heading", "field"),
    [
        ("CellParameter", "4.1(2) 5.3(1) 6.7(3) 81. 86. 77."),
        ("cell", "[4.1, 5.3, 6.7, 81, 86, 77]"),
        ("lattice_parameters", "(4.1,5.3,6.7,81,86,77)"),
        ("cellpar", "(np.float64(4.1), np.float64(5.3), np.float64(6.7), 81, 86, 77)"),
        ("Unit cell", "4,1 5,3 6,7 81,0 86,0 77,0"),
        ("cell (nm)", "0.41 0.53 0.67 81 86 77"),
        ("cell", "a=4.1Å c=6.7Å b=5.3Å β=86° α=81° γ=77°"),
        ("cell", "a = 4.1 b = 5.3 c = 6.7 alpha = 81 beta = 86 gamma = 77"),
        ("lattice", "{'a': 4.1, 'alpha': 81, 'b': 5.3, 'beta': 86, 'c': 6.7, 'gamma': 77}"),
    ],
)
def test_six_parameters_in_one_field(tmp_path, heading, field):
    entry = entry_of(write(tmp_path / "x.csv", table(["id", heading, "HMS"], ["x", field, "P -1"])))
    assert (entry.id, entry.lattice.parameters) == ("x", lattice_near(CELL))


def test_lengths_beside_angles(tmp_path):
    path = write(tmp_path / "x.csv", table(["angles", "lengths", "sg"], ["[90. 90. 90.]", "[4.1 5.3 6.7]", "Cmcm"]))
    assert entry_of(path).lattice.parameters == lattice_near(BOX, "C")


@pytest.mark.parametrize(
    ("field", "cause"), [("4 5 6 90 90", "is not 6 numbers"), ("a=4 a=5 c=6 90 90 90", "the labels in")]
)
def test_a_field_that_is_not_one_cell(tmp_path, field, cause):
    path = write(tmp_path / "x.csv", table(["id", "cell"], ["p", "4 5 6 90 90 90"], ["q", field]))
    assert cause in refusal(f"{path}::q")


def test_sites_headed_a_and_b_are_no_lengths(tmp_path):
    path = write(tmp_path / "x.csv", "formula,A,B,a,b,c,alpha,beta,gamma\nSrTiO3,Sr,Ti,4.1,5.3,6.7,81,86,77\n")
    entry = entry_of(path)
    assert (entry.id, entry.lattice.parameters) == ("SrTiO3", lattice_near(CELL))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.csv", f"{HEADER}\nx,4,4,6,90,90,179.9999\n"),
        ("x.csv", f"{HEADER}\nx,400,400,400,90,90,179.9995\n"),
        ("x.cif", cif((4, 4, 6, 90, 90, 179.9999), "C 1", ATOMS)),
        ("x.res", "TITL x\nCELL 1 4 4 6 90 90 179.9999\nLATT -1\nSFAC C\nC1 1 0 0 0 11\nEND\n"),
        ("x.vasp", "x\n1\n4 0 0\n-4 0.000007 0\n0 0 6\nC\n1\nDirect\n0 0 0\n"),
    ],
)
def test_a_flat_cell_blames_its_angle(tmp_path, name, text):
    assert "gamma = 179.999" in refusal(write(tmp_path / name, text))
