import os
import tarfile
import textwrap
import zipfile

import ase.spacegroup
import numpy as np
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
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
    path = write(tmp_path / "x.res", CELL + "LATT -1\nSYMM 0.5+X, 1/2+Y, Z\nEND\n")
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
    entry = entry_of(write(tmp_path / "x.res", CELL + "LATT 1\n" + atoms + "END"))
    assert entry.properties["density"] == pytest.approx(3 * 12.011 * 1.66054 / entry.lattice.volume, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "words"), [(CELL, "no LATT line"), (CELL + "LATT -1\nSFAC C\nC1 2 0 0 0\n", "atoms cannot be read")]
)
def test_warnings(tmp_path, text, words):
    assert warned(write(tmp_path / "x.res", text + "END"), words).lattice.parameters == BOX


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


ATOMS = "SFAC C Si\nC1 1 0.11 0.23 0.37 11.0\nSi1 2 0.31 0.03 0.17 11.0\n"
CENTRED = f"TITL x\n{CELL}LATT -1\nSYMM X+1/2, Y+1/2, Z\n{ATOMS}END\n"
DENSITY = 2 * (12.011 + 28.086) * 1.66054 / (4.1 * 5.3 * 6.7)


def is_the_centred_one(entry):
    return entry.lattice.parameters == lattice_near(BOX, "C") and entry.properties["density"] == pytest.approx(
        DENSITY, rel=1e-4
    )


@pytest.mark.parametrize("ending", ["END", "end ", "HKLF 4", "END\nQ1 1 .1 .2 .3 11.0", "END\nREM done", "END\n  "])
@pytest.mark.parametrize("opening", ["", "REM next\n"])
def test_joined_files_keep_their_names_and_energies(tmp_path, ending, opening):
    text = "".join(opening + airss(f"s{edge}", edge, -edge).replace("END\n", ending) for edge in (3, 4, 5))
    entries = entries_of(write(tmp_path / "all.res", text))
    assert [(x.id, x.properties["energy"], x.lattice.volume) for x in entries] == [
        (f"all:s{edge}", -edge, pytest.approx(edge**3)) for edge in (3, 4, 5)
    ]


def test_a_title_alone_gives_its_energy_to_no_other(tmp_path):
    reading = read(write(tmp_path / "all.res", airss("a", 3, -3).partition("CELL")[0] + airss("b", 4, -4)))
    assert ([x.properties["energy"] for x in reading.entries], len(reading.problems)) == ([-4], 1)


@pytest.mark.parametrize("margin", ["", "  ", "\t"])
@pytest.mark.parametrize(
    "comment",
    [" CELL 1 9 9 9 90 90 90", "  cell refined at 120 K", " LATT 2", " END", " TITL old", " Z=4", "Z=4", " +gone"],
)
def test_a_comment_changes_nothing(tmp_path, comment, margin):
    lines = CENTRED.splitlines()
    for place in range(1, len(lines) + 1):
        text = textwrap.indent("\n".join([*lines[:place], comment, *lines[place:], ""]), margin)
        assert is_the_centred_one(entry_of(write(tmp_path / "x.res", text))), text


@pytest.mark.parametrize(
    "text",
    [
        CENTRED.replace("6.7 ", "6.7 = the angles\n  "),
        CENTRED.replace("6.7 ", "6.7=\n"),
        CENTRED.replace("X+1/2,", "X+1/2, = Y, Z\n "),
        CENTRED.replace("\nC1", "\n C1"),
        CENTRED.replace("\nC1", "\n  C1").replace("\nSi1", "\n  Si1"),
        CENTRED.replace("\n", "\n    "),
        CENTRED.replace("SFAC C Si\n", ""),
        CENTRED.replace("END", "RANG 0.5\nEND"),
        CENTRED.replace("SFAC C Si", "SFAC Si C").replace("C1", "C").replace("Si1", "Si"),
    ],
)
def test_spellings_of_one_structure(tmp_path, text):
    assert is_the_centred_one(entry_of(write(tmp_path / "x.res", text)))


@pytest.mark.parametrize("comment", [" O1 1 0.5 0.5 0.5 11.0", " SYMM X, Y+1/2, Z+1/2"])
def test_an_indented_atom_or_operator_is_warned_of(tmp_path, comment):
    assert is_the_centred_one(warned(write(tmp_path / "x.res", CENTRED.replace("END", f"{comment}\nEND")), "indented"))


def test_no_cut_is_silent(tmp_path):
    for end in range(1, len(CENTRED) - 1):
        reading = read(write(tmp_path / "x.res", CENTRED[:end]))
        assert reading.problems or any("cut short" in warning for warning in reading.warnings), CENTRED[:end]


@pytest.mark.parametrize(
    "title",
    [
        "MgO 0.00 145.59 -24.0 0.000000 0.000000 (P2_1/c) n - 1",
        "Mg2 O2 0.00 145.59 -24.0 0 0 (P 1) n - 1",
        "None None 145.59 -24.0 0.0 0.0 4 (P1) n - 1",
        "x 0 145.59 -2.4E+01 0 0 0.1 4 (P1) n - 1",
        "name=x free_energy=-25 energy=-24.0 spacegroup=P 1",
    ],
)
def test_energies_in_titles_are_those_of_the_cell(tmp_path, title):
    properties = entry_of(write(tmp_path / "x.res", CENTRED.replace("TITL x", f"TITL {title}"))).properties
    assert (properties["energy"], properties["energy_per_atom"]) == (-24, -6)


def test_an_enthalpy_in_a_title_goes_before_the_energy(tmp_path):
    path = write(tmp_path / "x.res", CENTRED.replace("TITL x", "TITL energy=-24.0 enthalpy=-20.0"))
    assert warned(path, "'enthalpy' was taken").properties["energy_per_atom"] == -5


def test_the_lattice_energy_in_a_title_of_mol_cspy_is_kept_as_it_is(tmp_path):
    properties = entry_of(
        write(tmp_path / "x.res", CENTRED.replace("TITL x", "TITL x-14-3 -55.0194 1.2518"))
    ).properties
    assert properties["energy"] == -55.0194 and "energy_per_atom" not in properties


@pytest.mark.parametrize(
    "title", ["x in P2(1)/c", "x 293.0 1.5", "x -100 2", "x 4.1 5.3 6.7 90 90 90", "x 0 145.59 0.0 0 0 4 (P1) n - 1"]
)
def test_other_titles_give_no_energy(tmp_path, title):
    assert "energy" not in entry_of(write(tmp_path / "x.res", CENTRED.replace("TITL x", f"TITL {title}"))).properties


def test_files_are_included_from_the_same_folder_or_archive(tmp_path):
    symmetry, atom = "LATT -1\nSYMM X+1/2, Y+1/2, Z\n", "C1 1 0.11 0.23 0.37 11.0\n"
    text = CENTRED.replace(symmetry, "+x.sym\n").replace(atom, "++atom\n+absent.dfx\n")
    files = {"x.sym": "LATT 2\n", "run/x.ins": text, "run/x.sym": "+more\n", "run/more": symmetry, "run/atom": atom}
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as zipped, tarfile.open(tmp_path / "x.tgz", "w:gz") as tarred:
        for name, content in files.items():
            zipped.writestr(name, content)
            tarred.add(write(tmp_path / name, content), f"./{name}")
    assert all(is_the_centred_one(entry_of(tmp_path / name)) for name in ("run/x.ins", "run", "x.zip", "x.tgz"))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../x.sym", "only a plain name"),
        ("absent", "not a file in"),
        ("loop", "includes itself"),
        ("link", "leads out"),
    ],
)
def test_other_includes_are_refused(tmp_path, name, cause):
    write(tmp_path / "run/loop", "+loop\n")
    os.symlink(write(tmp_path / "x.sym", "LATT -1\n"), tmp_path / "run/link")
    assert cause in refusal(write(tmp_path / "run/x.ins", CENTRED.replace("LATT -1", f"+{name}")))


def test_a_missing_include_after_the_symmetry_costs_only_the_atoms(tmp_path):
    entry = warned(write(tmp_path / "x.ins", CENTRED.replace("END", "+absent\nEND")), "an included file")
    assert (entry.lattice.parameters, entry.properties) == (lattice_near(BOX, "C"), {})


def test_the_energy_at_the_end_of_a_title_that_ase_spreads_over_lines(tmp_path):
    atoms = ase.spacegroup.crystal("Cu", [(0, 0, 0)], spacegroup=225, cellpar=[3.6, 3.6, 3.6, 90, 90, 90])
    atoms.calc = SinglePointCalculator(atoms, energy=-14.0)
    atoms.write(tmp_path / "x.res")
    assert entry_of(tmp_path / "x.res").properties["energy_per_atom"] == -3.5
