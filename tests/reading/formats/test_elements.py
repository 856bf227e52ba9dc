import pytest
from crystals import cif, read, write

from latdist_cli.api import match
from latdist_cli.reading.formats.cif.reader import read_cif
from latdist_cli.reading.formats.pdb import read_pdb
from latdist_cli.reading.formats.shelx.reader import read_shelx


def labelled_cif(labels, formula=""):
    atoms = [(label, k / 10, 0, 0) for k, label in enumerate(labels.split())]
    return cif(atoms=atoms, extra=f"_chemical_formula_sum '{formula}'" * bool(formula)).replace("type_symbol", "label")


def elements_and_warnings(blocks):
    structure = next(blocks).load()
    return " ".join(structure.sites.elements), " ".join(structure.warnings)


@pytest.mark.parametrize(
    ("labels", "formula", "elements"),
    [
        ("Mg Wat1 WAT2 Water OW1 O-H1", "", "Mg O O O O O"),
        ("W Wat", "W O", "W O"),
        ("Mg W1", "Mg O", "Mg O"),
        ("CL1 C1 BR2 FE SI1 cu1 N1", "", "Cl C Br Fe Si Cu N"),
        ("CL1 C1", "C Cl", "Cl C"),
        ("CA HO1 O1", "C H O", "C H O"),
        ("CA1 HO1 O1", "Ca Ho O", "Ca Ho O"),
        ("Q1 M2", "", "?Q ?M"),
    ],
)
def test_labels_that_leave_no_doubt(labels, formula, elements):
    assert elements_and_warnings(read_cif(labelled_cif(labels, formula))) == (elements, "")


@pytest.mark.parametrize(
    ("labels", "formula", "elements", "guess"),
    [
        ("NA1 CL1", "", "Na Cl", "NA1 as Na"),
        ("CA1 C1 O1", "Ca C O", "Ca C O", "CA1 as Ca"),
        ("N CA CB C", "", "N C C C", "CA as C"),
        ("Cl1 NA", "", "Cl N", "NA as N"),
        ("C1 O1 HO1", "", "C O H", "HO1 as H"),
        ("HO1 O1", "", "Ho O", "HO1 as Ho"),
        ("Car1 O1", "", "Ca O", "Car1 as Ca"),
        ("Y1 O1", "O", "Y O", "Y1 as Y"),
    ],
)
def test_a_guess_is_warned_of(labels, formula, elements, guess):
    found, warning = elements_and_warnings(read_cif(labelled_cif(labels, formula)))
    assert found == elements and warning.endswith(f"labels: {guess}")


def test_the_labels_of_a_shelx_file_without_sfac():
    text = "CELL 1 4 5 6 90 90 90\nLATT -1\nCL1 1 0 0 0\nNA1 2 .5 0 0\nWAT 3 0 .5 0\nEND\n"
    found, warning = elements_and_warnings(read_shelx(text))
    assert found == "Cl Na O" and warning.endswith("NA1 as Na")


@pytest.mark.parametrize(
    ("name", "residue", "columns", "element"),
    [
        *((" NA ", " NA", "", "Na"), (" CA ", " CA", "", "Ca"), ("Cl- ", "Cl-", "", "Cl"), (" SOD", "SOD", "", "Na")),
        *((" CA ", "GLY", "", "C"), ("CA  ", "GLY", "", "C"), ("HG11", "VAL", "", "H"), ("1HB ", "ALA", "", "H")),
        *((" NA ", "HEM", "", "N"), ("FE  ", "HEM", "", "Fe"), (" CL1", "LIG", "", "Cl"), ("CA1 ", "UNK", "", "Ca")),
        *((" CAA", "LIG", "", "C"), ("HO21", "LIG", "", "H"), (" OW ", "SOL", "", "O"), (" NA ", " NA", "N", "N")),
    ],
)
def test_the_elements_of_a_pdb_file(name, residue, columns, element):
    atom = f"HETATM    1 {name} {residue}     1       1.000   2.000   3.000  1.00  0.00{columns:>12}"
    text = f"CRYST1    9.000   10.000   11.000  90.00  90.00  90.00 P 1\n{atom.rstrip()}\nEND\n"
    assert elements_and_warnings(read_pdb(text)) == (element, "")


@pytest.mark.parametrize(
    ("group", "number", "code", "setting"),
    [
        ("I 41/a", "?", "1", "I 41/a:1"),
        ("I 41/a", "88", "2", "I 41/a:2"),
        ("P n n n", "?", "2abc", "P n n n:2"),
        ("", "88", "2", "I 41/a:2"),
        ("", "15", "b3", "I 1 2/a 1"),
        ("", "62", "cab", "P b n m"),
        ("", "62", "abc", "P n m a"),
    ],
)
def test_a_cifs_code_chooses_the_setting(tmp_path, group, number, code, setting):
    cell, atoms = (7, 7, 9, 90, 90, 90), [("C", 0.11, 0.23, 0.37), ("O", 0.31, 0.05, 0.18)]
    extra = f"_space_group_IT_number {number}\n_space_group.IT_coordinate_system_code {code}"
    coded = write(tmp_path / "coded.cif", cif(cell, group, atoms, extra=extra))
    assert not read(coded).warnings
    assert match(coded, write(tmp_path / "named.cif", cif(cell, setting, atoms)), mirror=False).max_shift < 1e-6
