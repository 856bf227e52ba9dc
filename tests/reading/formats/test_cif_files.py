import csv
from pathlib import Path

import numpy as np
import pytest
from crystals import (
    ATOM_TAGS,
    BOX,
    BOX_VOLUME,
    CELL_TAGS,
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

from latdist_cli.geometry.parameters import basis_of
from latdist_cli.reading.formats.cif.reader import read_cif

AWKWARD = Path(__file__).with_name("awkward")
# Model-labelled, and cross-checked against gemmi, pymatgen and ASE.
ANSWERS = list(csv.DictReader(AWKWARD.with_name("awkward_answers.csv").read_text().splitlines()))
REFUSED = {
    "decimal_comma.cif": "_cell_length_a is not a number: '4,1'; write a decimal point",
    "dup_cell_differs.cif": "two cells in one block",
    "empty.cif": "the file is empty",
    "flat_cell.cif": "enclose no volume",
    "html_page.cif": "not a CIF",
    "missing_angles_hex.cif": "_cell_angle_alpha is missing",
    "missing_length.cif": "_cell_length_b is missing",
    "negative_length.cif": "not a positive length",
    "placeholder_cell.cif": "not a crystal",
    "unknown_angle.cif": "_cell_angle_beta is missing or unknown",
    "zero_gamma.cif": "gamma = 0",
    "zero_length.cif": "not a positive length",
}
DAMAGE = [
    "_journal_name Acta Cryst",
    "_journal_name 'never closed",
    "_journal_name",
    "_twice 1\n_twice 2",
    "loop_\n_first\n_second\n1 2 3",
    "_loop\n_first\n1\n2",
    "_title Müller and sons",
    "_remark\n;\nnever closed",
    "_remark\nnever opened\n;",
]


@pytest.mark.parametrize("name", sorted({path.name for path in AWKWARD.iterdir()} - set(REFUSED)))
def test_awkward_file_gives_its_lattices(name):
    reading = read(AWKWARD / name, lattice="symmetry")
    answers = [row for row in ANSWERS if row["file"] == name]
    assert answers and not reading.problems
    for entry, answer in zip(reading.entries, answers, strict=True):
        assert entry.lattice.volume == pytest.approx(float(answer["volume"]), rel=1e-5)
        if answer["lengths"]:
            assert entry.lattice.parameters[:3] == pytest.approx(np.float64(answer["lengths"].split()), rel=1e-5)


@pytest.mark.parametrize(("name", "cause"), REFUSED.items())
def test_bad_file_is_refused_with_its_name_and_cause(name, cause):
    message = refusal(AWKWARD / name)
    assert name in message and cause in message


@pytest.mark.parametrize("name", ["dup_tag", "junk_before_header", "no_header", "tag_without_value", "unquoted_name"])
def test_damage_is_warned_of(name):
    assert warned(AWKWARD / f"{name}.cif", "syntax is damaged").lattice_points == 2


@pytest.mark.parametrize("name", ["bom", "cif2_list", "crlf", "global_block_first", "latin1_quoted", "nonascii_bare"])
def test_sound_file_is_read_in_silence(name):
    assert entry_of(AWKWARD / f"{name}.cif").lattice_points == 2


@pytest.mark.parametrize("seed", range(40))
def test_any_spelling_of_a_block_gives_its_lattice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cell, centring = random_cell(rng), rng.choice(list("PABCIF"))
    items = [
        f"_space_group_name_H-M_alt '{centring} -1'",
        "# _cell_length_a 99",
        "_note\n;\ndata_y\n_cell_length_b 9\n;",
    ]
    for tag, value in zip(CELL_TAGS, cell, strict=True):
        tag = rng.choice([tag, tag.upper(), tag.replace("cell_", "cell.")])
        text = rng.choice([f"{value}", f"{value}(12)", f"'{value}'", f"{value:.8E}", f"+{value} # refined"])
        items.append(tag + rng.choice([" ", "\t", "\n", "     "]) + text)
    text = "\n".join(["data_x", *rng.permutation(items), ""]).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
    entry = entry_of(write(tmp_path / "x.cif", text.encode(encoding)))
    assert entry.lattice.parameters == lattice_near(cell, centring)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_anywhere_between_items_leaves_the_lattice(tmp_path, damage, seed):
    rng = np.random.default_rng(seed)
    cell = random_cell(rng)
    lines = cif(cell, "C 1").splitlines()
    lines.insert(rng.integers(1, len(lines) + 1), damage)
    entry = warned(write(tmp_path / "x.cif", "\n".join(lines)), "syntax is damaged")
    assert entry.lattice.parameters == lattice_near(cell, "C")


@pytest.mark.parametrize("remark", ["never opened\n;", ";\nnever closed"])
def test_a_stray_semicolon_swallows_no_block(tmp_path, remark):
    text = cube(3, name="p", extra=f"_remark\n{remark}") + cube(4, name="q", extra="loop_\n_note\n;one\n;")
    assert edges(read(write(tmp_path / "x.cif", text)).entries) == [3, 4]


def test_operators_are_recovered_whole_or_not_at_all(tmp_path):
    text = cif(group="", operators=["x,y,z", "x+1/2,y+1/2,z"], extra="_journal_name Acta Cryst")
    commented = write(tmp_path / "x.cif", text.replace("loop_", "loop_ # operators"))
    assert warned(commented, "syntax is damaged").lattice_points == 2
    assert "operators are damaged" in refusal(write(tmp_path / "x.cif", text.replace("loop_", "")))


def test_a_file_cut_anywhere_in_its_atoms_keeps_its_lattice(tmp_path):
    text = cif(group="C 1", atoms=[("C", 0.1, 0.2, 0.3), ("N", 0.25, 0.4, 0.35), ("C", 0.7, 0.1, 0.9)])
    for end in range(text.index("loop_"), len(text)):
        (entry,) = read(write(tmp_path / "x.cif", text[:end])).entries
        assert entry.lattice.parameters == lattice_near(BOX, "C")


def test_a_bad_block_leaves_the_others(tmp_path):
    path = write(tmp_path / "three.cif", cube(3, name="one") + cube("?", name="two") + cube(5, name="three"))
    reading = read(path)
    assert dict(zip(ids(reading.entries), edges(reading.entries), strict=True)) == {"three:one": 3, "three:three": 5}
    assert list(map(str, reading.problems)) == [f"{path}: data_two: _cell_length_a is missing or unknown"]


def test_blocks_without_a_cell_do_not_count_in_the_id(tmp_path):
    text = "data_global\n_journal_year 2001\n" + cif(["?"] * 6, name="template") + cif()
    assert ids(entries_of(write(tmp_path / "paper.cif", text))) == ["paper"]


def test_energy_and_density_are_carried(tmp_path):
    text = cube(5.64, group="F m -3 m", atoms=[("Na+", 0, 0, 0), ("Cl1-", 0.5, 0.5, 0.5)], extra="_lattice_energy -787")
    density = 4 * (22.990 + 35.453) / 6.02214e23 / 5.64e-8**3
    assert entry_of(write(tmp_path / "x.cif", text)).properties == pytest.approx(
        {"energy": -787, "density": density}, rel=1e-4
    )


def test_a_stated_volume_exposes_a_slip_in_the_cell(tmp_path):
    entry = warned(write(tmp_path / "x.cif", cif(extra="_cell_volume 181.1")), "_cell_volume differs")
    assert entry.lattice.volume == pytest.approx(BOX_VOLUME)


@pytest.mark.parametrize("length", ["nan", "inf", "1e999", "4_1", "4.1.2", "1/4"])
def test_what_only_looks_like_a_number_is_refused(tmp_path, length):
    assert "_cell_length_a is not a number" in refusal(write(tmp_path / "x.cif", cif((length, *BOX[1:]))))


@pytest.mark.parametrize(
    ("lengths", "cause"),
    [((1e-4, 1, 1), "outside the limits"), ((1e7, 1e7, 1e7), "outside the limits"), ((1, 1, 2e4), "as long as wide")],
)
def test_limits_on_the_cell(tmp_path, lengths, cause):
    assert cause in refusal(write(tmp_path / "x.cif", cif((*lengths, 90, 90, 90))))


IRON = [("Fe", "0.00000", "0.00000", "0.00000"), ("Fe", "0.50000", "0.50000", "0.50000")]
ENDINGS = [
    "",
    "#END",
    "# the end",
    "_note done",
    "_note 'is done'",
    "_note\n;\nsee data_x\n;",
    "_cell_formula_units_Z 2",
]


@pytest.mark.parametrize("opening", ["", "# made by a program\n", "#" * 20 + "\n"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_files_joined_without_a_newline_stay_apart(tmp_path, opening, ending):
    text = "".join(opening + cube(edge, name=f"s{edge}", atoms=IRON, extra=ending).strip() for edge in (3, 4, 5))
    reading = read(write(tmp_path / "x.cif", text))
    assert [(x.id, x.lattice.volume) for x in reading.entries] == [
        (f"x:s{edge}", pytest.approx(edge**3 / 2)) for edge in (3, 4, 5)
    ]


@pytest.mark.parametrize("remark", ["# see data_old", "_file_name raw_data_1", "_data_set_name 'my data_2'"])
def test_a_mention_of_data_begins_no_block(tmp_path, remark):
    text = cube(3, name="p").replace("_cell_length_b", f"{remark}\n_cell_length_b") + cube(4, name="q", extra=remark)
    assert ids(entries_of(write(tmp_path / "x.cif", text))) == ["x:p", "x:q"]


def test_own_text_is_the_block_as_written():
    blocks = [
        cube(3 + k, name=f"s{k}", extra=ending)
        for k, ending in enumerate([*ENDINGS, "_a\n;\n" + "long " * 99 + "\n;"] * 2)
    ]
    assert [block.own_text() for block in read_cif("".join(blocks))] == [(".cif", block) for block in blocks]


@pytest.mark.parametrize("turned", [False, True])
def test_cartesian_coordinates_show_the_true_lattice(tmp_path, turned):
    rng = np.random.default_rng(0)
    cell = random_cell(rng)
    basis, extra = np.array(basis_of(cell)), ""
    if turned:
        basis = basis @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
        entries = np.ndenumerate(np.linalg.inv(basis).T)
        extra = "\n".join(f"_atom_sites.fract_transf_matrix[{i + 1}][{j + 1}] {x:.6f}" for (i, j), x in entries)
    atoms = [("C", *(np.array(place) @ basis).round(4)) for place in ([0.1, 0.2, 0.3], [0.6, 0.7, 0.3])]
    text = cif(cell, atoms=atoms).replace("_fract_", "_Cartn_") + extra
    assert entry_of(write(tmp_path / "x.cif", text)).lattice.parameters == lattice_near(cell, "C")


def test_atoms_under_unknown_headings_are_warned_of(tmp_path):
    text = cube(3, atoms=IRON).replace("_fract_", "_pos_")
    assert warned(write(tmp_path / "x.cif", text), "atoms cannot be read").lattice_points == 1


@pytest.mark.parametrize("tag", ["_symmetry_space_group_name_H_M", "_symmetry.space_group_name_H-M_full"])
def test_further_headings_for_the_group(tmp_path, tag):
    assert entry_of(write(tmp_path / "x.cif", cube(3, group="", extra=f"{tag} 'F m -3 m'"))).lattice_points == 4


def test_no_cut_in_the_atoms_is_silent_where_a_formula_counts_them(tmp_path):
    rows = "".join(" ".join(atom) + "\n" for atom in IRON)
    text = cube(3, extra="_chemical_formula_sum Fe2\nloop_\n" + "\n".join(ATOM_TAGS[:4])) + rows
    assert entry_of(write(tmp_path / "x.cif", text)).lattice_points == 2
    for end in range(text.index("loop_"), len(text) - 1):
        assert read(write(tmp_path / "x.cif", text[:end])).warnings, text[:end]


@pytest.mark.parametrize(
    "text",
    [
        cif(group="", operators=["x,y,z", "-y,x,z"], cell=(4, 4, 5, 90, 90, 90)),
        cif(["4.1000"] * 3 + ["95.000", "96.000", "10"], "").strip(),
    ],
)
def test_a_cut_in_the_operators_or_the_cell_is_warned_of(tmp_path, text):
    assert any("cut short" in warning for warning in read(write(tmp_path / "x.cif", text)).warnings)


@pytest.mark.parametrize(("tag", "per_atom"), [("_tcod_total_energy", -4), ("_lattice_energy", None)])
def test_only_the_energy_of_the_cell_is_shared_among_its_atoms(tmp_path, tag, per_atom):
    text = cube(3, group="I m -3 m", atoms=IRON[:1], extra=f"{tag} -8")
    assert entry_of(write(tmp_path / "x.cif", text)).properties.get("energy_per_atom") == per_atom


@pytest.mark.parametrize("row", ["Fe .5 .5 .5 1", "'Fe' .5 .5 .5 1", "Fe .5 .5 .5 1 # a b c d", "Fe_1 .5\n.5 .5(2) ?"])
@pytest.mark.parametrize("after", ["", "_note 1", "loop_\n_a\n1", "# note_1"])
def test_any_spelling_of_an_atom(tmp_path, row, after):
    entry = entry_of(write(tmp_path / "x.cif", cube(3, atoms=IRON[:1], extra=f"{row}\n{after}")))
    assert (entry.lattice_points, entry.properties["density"]) == (2, pytest.approx(6.869, rel=1e-3))


def test_a_cut_in_magnetic_operators_is_warned_of(tmp_path):
    text = cube(3, group="", extra="loop_\n_space_group_symop_magn_operation.xyz\nx,y,z,+1\n-x,-y,-z,-1")
    assert edges([warned(write(tmp_path / "x.mcif", text), "cut short")]) == [3]


@pytest.mark.parametrize(("label", "note"), [("Fe2#a", "none"), ("Fe2", "'at 1.5 data_sets an hour'")])
def test_labels_and_quotes_are_not_taken_for_joined_files(tmp_path, label, note):
    text = cube(3, atoms=[("Fe1", 0, 0, 0), (label, 0.5, 0.5, 0.5)]).replace("loop_", f"_note {note}\nloop_", 1)
    assert entry_of(write(tmp_path / "x.cif", text)).lattice_points == 2


def test_a_block_that_ends_before_an_element_of_its_formula_may_be_cut_short(tmp_path):
    def written(formula):
        text = cif(group="P 21 21 21", atoms=[("C", 0.1, 0.2, 0.3)])
        return write(tmp_path / "x.cif", text.replace("data_x\n", f"data_x\n_chemical_formula_sum '{formula}'\n"))

    warned(written("C4 H8 O4"), "fewer atoms than its formula")
    entry_of(written("C4 H8"))
