import csv
import io

import numpy as np
import pytest
from crystals import (
    BOX,
    HEADER,
    HEXAGONAL,
    cif,
    cube,
    edges,
    entries_of,
    entry_of,
    ids,
    lattice_near,
    random_cell,
    read,
    refusal,
    warned,
    write,
)
from helpers import random_lattices, write_table

from latdist_cli.reading.model import Entry
from latdist_cli.reading.properties import match_properties
from latdist_cli.support.errors import InputError
from latdist_cli.writing.tables import lattices_csv

ROW = "x,4.1,5.3,6.7,90,90,90"
HEADINGS = [
    ["ID", "a", "b", "c", "alpha", "beta", "gamma", "centring", "energy"],
    ["Name", "a (Å)", "b (Å)", "c (Å)", "α (°)", "β (°)", "γ (°)", "Centering type", "Lattice energy (kJ/mol)"],
    ["Refcode", "Length a", "Length b", "Length c", "ALPHA", "BETA", "GAMMA", "Lattice centring", "E"],
    ["file", "cell_a", "cell_b", "cell_c", "_cell_angle_alpha", "angle beta", "gamma/deg", "Bravais", "total_energy"],
]


@pytest.mark.parametrize("seed", range(40))
def test_any_way_of_saving_gives_the_same_cells(tmp_path, seed):
    rng = np.random.default_rng(seed)
    delimiter, mark = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")][seed % 5]
    rows = [(f"fórm {k}, new", random_cell(rng), rng.choice(list("PABCIF")), -rng.uniform(1, 2000)) for k in range(6)]
    order, stream = rng.permutation(9), io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]).item()
    writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n", "\r"]))
    writer.writerows([["Cells of run 7"], []][: rng.integers(3)])
    writer.writerow(np.array(HEADINGS[seed % 4])[order])
    for name, cell, centring, energy in rows:
        *numbers, last = (str(value).replace(".", mark) for value in (*cell, energy))
        writer.writerow(np.array([name, *numbers, centring, last])[order])
        writer.writerows([[""] * 9] * rng.integers(2))
    data = stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    entries = entries_of(write(tmp_path / rng.choice(["x.csv", "x.TSV", "x.txt"]), data))
    for entry, (name, cell, centring, energy) in zip(entries, rows, strict=True):
        assert (entry.id, entry.properties) == (name, {"energy": energy})
        assert entry.lattice.parameters == lattice_near(cell, centring)


@pytest.mark.parametrize(
    "text",
    [
        "# a b c alpha beta gamma\n4.1  5.3\t6.7 90 90 90\n# 1 1 1 90 90 90\n",
        f",a,b,c,alpha,beta,gamma\n{ROW}\n",
        f"{HEADER}\n,Å,Å,Å,deg,deg,deg\n{ROW}\n{HEADER}\n",
        f"{HEADER}\n,-,-,-,-,-,-\n{ROW}\n",
        "| ID | a | b | c | alpha | beta | gamma |\n|--|--|--|--|--|--|--:|\n|x|4.1(2)|5.3|6.7|90|90|90|\n",
        "a (nm),b (pm),c,alpha (rad),beta,gamma\n0.41,530,6.7 Å,1.5707963268,90°,90\n",
        "sep=;\na;b;c;alpha;beta;gamma\n4,100;5,300;6,700;90;90;90\n",
    ],
)
def test_other_layouts(tmp_path, text):
    assert entry_of(write(tmp_path / "x.csv", text)).lattice.parameters == lattice_near(BOX)


@pytest.mark.parametrize(
    ("heading", "value", "cell", "centring"),
    [
        ("space_group", "Cmcm", BOX, "C"),
        ("Space Gp. Symbol", "Ibam", BOX, "I"),
        ("spacegroup.number", "70", BOX, "F"),
        ("sg", "166", HEXAGONAL, "R"),
        ("centring", "body-centred", BOX, "I"),
        ("Bravais lattice", "oF", BOX, "F"),
        ("Bravais lattice", "bcc", BOX, "I"),
        ("centring", "R", (5, 5, 5, 50, 50, 50), "P"),
    ],
)
def test_columns_of_symmetry(tmp_path, heading, value, cell, centring):
    entry = entry_of(write(tmp_path / "x.csv", f"{HEADER},{heading}\nx,{','.join(map(str, cell))},{value}\n"))
    assert (entry.lattice.parameters, entry.properties) == (lattice_near(cell, centring), {})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEADER},Raumgruppe\n{ROW},C2/c\n", "'Raumgruppe' looks like symmetry"),
        (f"{HEADER},lattice\n{ROW},cF\n", "'lattice' looks like symmetry"),
        (f"{HEADER},Bravais\nx,4,4,4,60,60,60,cF\n", "does not fit"),
        (f"{HEADER}\nx,4,5,6,1.5708,1.5708,1.5708\n", "look like radians"),
        (f"{HEADER},energy\n{ROW},(5.1)\n", "not a number, and was left out"),
        (f"{HEADER},energy_per_atom\n{ROW},5.1-\n", "not a number, and was left out"),
        (f"{HEADER},energy\n{ROW}\n", "fewer fields"),
        (f"{HEADER}\nmean,4,5,6,90,90,90\n", "a total or a mean"),
        (f"{HEADER}\nФаза{ROW}\n".encode("cp1251"), "not in UTF-8"),
    ],
)
def test_doubtful_tables_are_warned_of(tmp_path, text, words):
    assert warned(write(tmp_path / "x.csv", text), words).lattice_points == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4.1,5.3,6.7,90,90,90\n", "no header"),
        (f"{HEADER}\n", "no rows"),
        ("a,b,c,alpha,gamma\n4,5,6,90,90\n", "no column beta"),
        (f"{HEADER},a (Å)\n{ROW},4\n", "two columns give a"),
        (f"{HEADER}\nx,4.1,,6.7,90,90,90\n", "line 2 (x): no value for b"),
        (f"{HEADER}\nx,#DIV/0!,5,6,90,90,90\n", "line 2 (x): a is not a number"),
        (f"{HEADER}\nx,4,1,5,3,6,7,90,90,90\n", "10 fields under 7 headings"),
        (f'{HEADER}\nx,"4,125",5.3,6.7,90,90,90\n', "ambiguous"),
        (f'{HEADER},note\n{ROW},"open\n{ROW},shut\n', "quote is left open"),
        (f"{HEADER},centring\n{ROW},Q\n", "unknown centring 'Q'"),
        (f"{HEADER},centring\n{ROW},R\n", "needs hexagonal or rhombohedral axes"),
        ("a,b,gamma\n3,4,90\n", "use --plane ab"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(write(tmp_path / "x.csv", text))


def test_a_bad_row_leaves_the_others_and_repeated_ids_are_numbered(tmp_path):
    reading = read(write(tmp_path / "x.csv", f"{HEADER}\np,3,3,3,90,90,90\nq,0,4,4,90,90,90\np,5,5,5,90,90,90\n"))
    assert (ids(reading.entries), edges(reading.entries)) == (["p", "p#2"], [3, 5])
    assert [problem.where for problem in reading.problems] == ["line 3 (q)"]
    assert "repeats an ID" in reading.warnings[0]


def read_back(tmp_path, entries, plane=None):
    return entries_of(write(tmp_path / "lattices.csv", "".join(lattices_csv(entries, plane))), plane=plane)


@pytest.mark.parametrize("plane", [None, "ab", "bc", "ac"])
def test_our_table_reads_back_to_identical_lattices(tmp_path, plane):
    (tmp_path / "in").mkdir()
    write_table(tmp_path / "in" / "cells.csv", random_lattices(100, 5))
    for k, (cell, group) in enumerate([(BOX, "F 2 2 2"), (BOX, "I 2 2 2"), (HEXAGONAL, "R 3"), (HEXAGONAL, "P 6")]):
        write(tmp_path / "in" / f"{k}.cif", cif(cell, group, [("C", 0.1, 0.23, 0.37)], extra=f"_energy {k / 7}"))
    entries = entries_of(tmp_path / "in", plane=plane)
    again = read_back(tmp_path, entries, plane)
    assert len(entries) == 104
    assert [(x.id, x.lattice, x.properties) for x in again] == [(x.id, x.lattice, x.properties) for x in entries]


def test_a_plane_of_our_reduced_cells_is_warned_of(tmp_path):
    path = write(tmp_path / "lattices.csv", "".join(lattices_csv(entries_of(write(tmp_path / "x.cif", cif())))))
    assert warned(path, "axes of a reduced cell", plane="ab").lattice.parameters == (4.1, 5.3, 90)


def test_hostile_ids_stay_harmless_text(tmp_path):
    names = [
        "a,b",
        'say "x"',
        "=1+1",
        "-2",
        "@x",
        "'=y",
        "$x$",
        "#",
        "nan",
        "007",
        "a;b",
        "two\nlines",
        " pad ",
        "\udcff",
    ]
    for edge, name in enumerate(names, start=3):
        write(tmp_path / "in" / f"{name}.cif", cube(edge))
    entries = entries_of(tmp_path / "in")
    lines = list(lattices_csv(entries))
    rows = list(csv.reader(io.StringIO("".join(lines).encode().decode())))
    assert len(rows) == "".join(lines).count("\n") == len(names) + 1
    assert {len(row) for row in rows} == {len(rows[0])}
    assert not any(field.startswith(("=", "-", "+", "@")) for row in rows for field in row)
    assert [(x.id, x.lattice) for x in read_back(tmp_path, entries)] == [(x.id, x.lattice) for x in entries]


def joined(tmp_path, text):
    entries = [Entry(name, "", "", random_lattices(1, 0)[0], 1, {"density": 2.0}) for name in ("p", "q")]
    return match_properties(entries, write(tmp_path / "more.csv", text))


def test_properties_are_joined_by_id_or_file_name(tmp_path):
    entries, matched, warnings = joined(tmp_path, "file;Energy (kJ/mol);gap\ncifs/p.cif;-1,5;3\nr.cif;-2,5;4\n")
    assert [x.properties for x in entries] == [{"density": 2, "energy": -1.5, "gap": 3}, {"density": 2}]
    assert matched == 1
    assert "by file name alone" in warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ID,energy\nr,1\n", "no ID matches"),
        ("ID,energy\np,1\np,2\n", "listed twice"),
        ("ID,colour\np,red\n", "no numeric column"),
        ("ID,energy\nx/p.cif,1\ny/p.cif,2\n", "rows with different values"),
    ],
)
def test_properties_that_cannot_be_joined(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"more.csv: .*{cause}"):
        joined(tmp_path, text)


def energies_joined(tmp_path, names, rows):
    entries = [Entry(name, "", "", random_lattices(1, 0)[0]) for name in names]
    entries, _, warnings = match_properties(entries, write(tmp_path / "more.csv", f"ID,energy\n{rows}"))
    return [x.properties.get("energy") for x in entries], warnings


def test_a_block_is_matched_by_its_own_name_where_nothing_else_could_be_meant(tmp_path):
    names = ["gatheredPOSCARS:EA1", "gatheredPOSCARS:EA2", "BEST:EA2", "gatheredPOSCARS:EA3", "EA3"]
    energies, warnings = energies_joined(tmp_path, names, "EA1,-1\nEA2,-2\nEA3,-3\n")
    assert energies == [-1, None, None, None, -3]
    assert ["'EA2' fits several structures" in warning for warning in warnings] == [True]


def test_rows_counted_from_zero_are_not_matched_to_frames(tmp_path):
    assert energies_joined(tmp_path, ["run:1", "run:2"], "1,-1\n2,-2\n") == ([-1, -2], [])
    with pytest.raises(InputError, match="no ID matches"):
        energies_joined(tmp_path, ["run:1", "run:2"], "0,-1\n1,-2\n")


def test_the_heading_of_the_energy_is_kept(tmp_path):
    entries = entries_of(write(tmp_path / "x.csv", f"{HEADER},Lattice energy (kJ/mol)\n{ROW},-5\ny{ROW},-6\n"))
    assert [x.energy_name for x in entries] == ["Lattice energy (kJ/mol)"] * 2
    more = write(tmp_path / "more.csv", "ID,energy_per_atom,gap\nx,-1,2\nyx,,3\n")
    assert [x.energy_name for x in match_properties(entries, more)[0]] == ["energy_per_atom", "Lattice energy (kJ/mol)"]


def test_a_row_of_our_table_stands_for_its_locator(tmp_path):
    entries = [Entry(name, "", name, random_lattices(1, 0)[0]) for name in ("-", "a.zip::b,c.cif", "na")]
    assert [x.stands_for for x in read_back(tmp_path, entries)] == [x.locator for x in entries]
    assert entry_of(write(tmp_path / "x.csv", f"{HEADER},locator\n{ROW},y.cif\n")).stands_for == ""
