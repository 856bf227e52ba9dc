import numpy as np
import pytest
from crystals import BOX, edges, entries_of, entry_of, ids, lattice_near, random_cell, read, refusal, warned, write

CELL = "CELL 0.71073 4.1 5.3 6.7 90 90 90\n"


def airss(name, edge, enthalpy):
    title = f"TITL {name} 0.0 {edge**3} {enthalpy} 0 0 2 (Im-3m) n - 1\n"
    return (
        f"{title}CELL 1.54180 {edge} {edge} {edge} 90 90 90\nLATT -1\nSFAC C N\nC 1 0 0 0 1.0\nN 2 .5 .5 .5 1.0\nEND\n"
    )


@pytest.mark.parametrize("seed", range(28))
def test_any_spelling_gives_the_lattice_of_latt(tmp_path, seed):
    rng = np.random.default_rng(seed)
    centring = "PIRFABC"[seed % 7]
    cell = (7.5, 7.5, random_cell(rng)[2], 90, 90, 120) if centring == "R" else random_cell(rng)
    lines = [
        "TITL sample in Fm-3m\n    cell.res\n    created by SHELXL",
        "REM CELL 1 2 2 2 90 90 90",
        "CELL 0.71073" + "".join(rng.choice([" ", "\t", "   ", " =\n  "]) + str(value) for value in cell),
        "ZERR 4 0.001 0.001 0.001 0 0 0",
        f"LATT {rng.choice([-1, 1]) * (seed % 7 + 1)} ! LATT 2",
        "SFAC C N",
        "C1 1 0.11 0.23 0.37 11.0 0.02 0.02 =\n  0.02 0 0 0",
        "N1 2 0.31 0.03 0.17 11.0 0.05",
        "HKLF 4\nEND\nQ1 1 0.5 0.5 0.5 11.0 0.05 0.3",
    ]
    text = "\n".join(line.lower() if rng.random() < 0.3 else line for line in lines)
    path = write(tmp_path / rng.choice(["x.res", "x.INS", "x.txt"]), text.replace("\n", rng.choice(["\n", "\r\n"])))
    assert entry_of(path).lattice.parameters == lattice_near(cell, centring)


def test_centring_stated_only_by_symm(tmp_path):
    path = write(tmp_path / "x.res", CELL + "LATT -1\nSYMM 0.5+X, 1/2+Y, Z\n")
    assert entry_of(path, lattice="symmetry").lattice.parameters == lattice_near(BOX, "C")


def test_concatenated_airss_structures_with_their_energies(tmp_path):
    entries = entries_of(write(tmp_path / "all.res", airss("C-1", 3, -310.5) + airss("C-2", 4, -308)))
    assert (ids(entries), edges(entries)) == (["all:C-1", "all:C-2"], [3, 4])
    assert [(x.properties["energy"], x.properties["energy_per_atom"]) for x in entries] == [
        (-310.5, -155.25),
        (-308, -154),
    ]


def test_a_bad_structure_is_named_by_its_line(tmp_path):
    reading = read(write(tmp_path / "all.res", airss("a", 3, -1) + airss("b", -4, -1) + airss("c", 5, -1)))
    assert edges(reading.entries) == [3, 5]
    assert [problem.where for problem in reading.problems] == ["structure 2 (line 8)"]


def test_occupancy_counts_site_symmetry_and_free_variables(tmp_path):
    atoms = "SFAC C\nFVAR 1.0 0.75\nC1 1 10.0 0 0 10.5\nC2 1 .1 .2 .3 21.0\nC3 1 .3 .2 .1 -21.0\nQ1 1 .4 .4 .4 11.0\n"
    entry = entry_of(write(tmp_path / "x.res", CELL + "LATT 1\n" + atoms))
    assert entry.properties["density"] == pytest.approx(3 * 12.011 * 1.66054 / entry.lattice.volume, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words"), [(CELL, "no LATT line"), (CELL + "LATT -1\nSFAC C\nC1 2 0 0 0\n", "atoms cannot be read")]
)
def test_warnings(tmp_path, text, words):
    assert warned(write(tmp_path / "x.res", text), words).lattice.parameters == BOX


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("results of run 7\n", "no CELL line"),
        ("CELL 4.1 5.3 6.7 90 90 90\n", "a wavelength and six parameters"),
        (CELL.replace("5.3", "5,3"), "CELL b is not a number"),
        (CELL + "LATT 8\n", "LATT must be"),
        (CELL + "LATT 1\nLATT 2\n", "two different LATT"),
        (CELL + "LATT 1\nSYMM X, Y\n", "not a symmetry operator"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(write(tmp_path / "x.res", text))
