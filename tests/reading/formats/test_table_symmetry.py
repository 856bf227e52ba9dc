import itertools

import gemmi
import numpy as np
import pytest
import spglib
from crystals import BOX, HEADER, entries_of, entry_of, lattice_near, read, warned, write

from latdist_cli.geometry.lattice import CENTRED_CELLS, Lattice
from latdist_cli.geometry.parameters import basis_of, parameters_of

CENTRED = [x for x in map(gemmi.find_spacegroup_by_number, range(1, 231)) if x.centring_type() != "P"]
PRIMITIVE_CUBES = ["cu,2.55,2.55,2.55,60,60,60,Fm-3m", "fe,2.48,2.48,2.48,109.47,109.47,109.47,Im-3m"]
DOUBTFUL = "x,5,5,7,90,90,90.4,Cmcm"  # a nearly square cell of either kind


def conventional_cell(group, rng):
    a, b, c = rng.uniform(3, 25, 3)
    return {
        "monoclinic": (a, b, c, 90, 90 + 35 * rng.random() ** 3, 90),
        "orthorhombic": (a, rng.choice([b, a * 1.01]), c, 90, 90, 90),
        "tetragonal": (a, a, c, 90, 90, 90),
        "trigonal": (a, a, c, 90, 90, 120),
        "cubic": (a, a, a, 90, 90, 90),
    }[group.crystal_system_str()]


def primitive_cell(cell, group, rng):
    """As the textbooks choose it, or reduced, or with a long edge kept; and its edges in any order."""
    written, letter = np.array(basis_of(cell)), group.centring_type()
    kept = np.array(CENTRED_CELLS[letter]) @ written
    atoms = [[0, 0, 0]], [1]
    choices = kept, spglib.niggli_reduce(kept), spglib.standardize_cell((kept, *atoms), to_primitive=True)[0]
    return parameters_of(rng.permutation(choices[rng.integers(3)]).tolist())


def table_of(tmp_path, rows):
    return write(tmp_path / "x.csv", "\n".join([f"{HEADER},space_group", *rows, ""]))


@pytest.mark.filterwarnings("ignore::DeprecationWarning:spglib")
@pytest.mark.parametrize(("primitive", "by_number"), list(itertools.product([False, True], repeat=2)))
def test_every_centred_group_with_cells_of_either_kind(tmp_path, primitive, by_number):
    rng = np.random.default_rng(primitive + 2 * by_number)
    rows, volumes = [], []
    for k, group in enumerate([*CENTRED * 3, *CENTRED[:5] * 40]):
        cell = conventional_cell(group, rng)
        volumes.append(Lattice.from_parameters(*cell, group.centring_type()).volume)
        cell = primitive_cell(cell, group, rng) if primitive else cell
        rows.append(f"{k},{','.join(map(str, cell))},{group.number if by_number else group.short_name()}")
    reading = read(table_of(tmp_path, rows))
    assert [x.lattice.volume for x in reading.entries] == pytest.approx(volumes)
    assert any("lists primitive cells" in warning for warning in reading.warnings) == primitive


def test_angles_are_tested_against_the_named_setting(tmp_path):
    cell = (5.776, 5.776, 6.9, 89.1, 90.9, 138.4)
    entry = warned(table_of(tmp_path, [f"x,{','.join(map(str, cell))},C2/m"]), "does not fit")
    assert entry.lattice.parameters == lattice_near(cell)


@pytest.mark.parametrize(("name", "angles"), [("A112/m", "90,90,105"), ("A2/m", "90,90,105"), ("I2/a", "90,105,90")])
def test_other_monoclinic_settings_are_still_centred(tmp_path, name, angles):
    assert entry_of(table_of(tmp_path, [f"x,5.2,7.9,9.1,{angles},{name}"])).lattice_points == 2


@pytest.mark.parametrize(
    ("rows", "points", "words"),
    [
        ([*PRIMITIVE_CUBES, DOUBTFUL], 1, "was not centred"),
        ([*PRIMITIVE_CUBES, "x,4,4,4,90,90,90,Fm-3m"], 4, "was taken for that"),
        ([PRIMITIVE_CUBES[0], "salt,5.6,5.6,5.6,90,90,90,Fm-3m", DOUBTFUL], 2, "was taken for that"),
    ],
)
def test_other_rows_settle_a_doubt_and_never_silently(tmp_path, rows, points, words):
    path = table_of(tmp_path, rows)
    assert any(words in warning and "x.csv::x" in warning for warning in read(path).warnings)
    assert warned(f"{path}::x", words).lattice_points == points


def test_a_doubtful_row_alone_and_a_stated_centring_are_believed(tmp_path):
    assert entry_of(table_of(tmp_path, [DOUBTFUL])).lattice_points == 2
    rows = [f"{row}," for row in PRIMITIVE_CUBES] + [f"{DOUBTFUL},C"]
    path = write(tmp_path / "x.csv", "\n".join([f"{HEADER},space_group,centring", *rows]))
    assert entry_of(f"{path}::x").lattice_points == 2


@pytest.mark.parametrize("value", ["70", "Fddd"])
@pytest.mark.parametrize(
    "heading", ["Sym.group", "symmetry.number", "symmetry.symbol", "int_number", "data.spacegroup", "_oqmd_sg"]
)
def test_further_headings_for_the_group(tmp_path, heading, value):
    entry = entry_of(write(tmp_path / "x.csv", f"{HEADER},{heading}\nx,4.1,5.3,6.7,90,90,90,{value}\n"))
    assert entry.lattice.parameters == lattice_near(BOX, "F")


def test_hall_symbols(tmp_path):
    path = write(tmp_path / "x.csv", f"{HEADER},hall\nx,4.1,5.3,6.7,90,90,90,-F 2 2\n")
    assert entry_of(path).lattice.parameters == lattice_near(BOX, "F")


@pytest.mark.parametrize("heading", ["initial_spacegroup", "Raumgruppe"])
def test_a_group_that_may_not_be_the_cells_is_warned_of(tmp_path, heading):
    path = write(tmp_path / "x.csv", f"{HEADER},{heading}\nx,4.1,5.3,6.7,90,90,90,71\n")
    assert warned(path, "looks like symmetry").lattice_points == 1


def test_a_crystal_system_is_no_space_group(tmp_path):
    rows = [f"{name},4,4,4,90,90,90,{name}" for name in ("cubic", "Cubic", "hexagonal", "rhombohedral")]
    entries = entries_of(write(tmp_path / "x.csv", "\n".join([f"{HEADER},symmetry", *rows])))
    assert [x.lattice_points for x in entries] == [1] * 4
