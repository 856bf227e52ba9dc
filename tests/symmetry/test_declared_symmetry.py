from fractions import Fraction

import gemmi
import numpy as np
import pytest
from crystals import BOX, BOX_VOLUME, HEXAGONAL, cif, cube, entry_of, lattice_near, refusal, warned, write

from latdist_cli import match
from latdist_cli.support.errors import InputError
from latdist_cli.symmetry.operators import parse_operator
from latdist_cli.symmetry.space_groups import group_of_hall, group_of_name
from latdist_cli.symmetry.translations import generated_by

CUBE = (5, 5, 5, 90, 90, 90)


def test_every_tabulated_setting_in_every_spelling():
    for group in gemmi.spacegroup_table():
        centring = generated_by(tuple((x, gemmi.Op.DEN) for shift in group.operations().cen_ops for x in shift))
        names = [group.xhm(), group.short_name(), group.hm.upper(), group.hm.replace(" ", "_"), f"{group.hm} (no. 7)"]
        for name in names:
            assert group_of_name(name, group.ext != "R").translations == centring, name
        assert group_of_hall(group.hall).translations == centring, group.hall


@pytest.mark.parametrize(
    ("name", "centring"),
    [
        *[(name, "F") for name in ("Fm3̄m", r"Fm$\overline{3}$m", r"Fm\bar{3}m", "225 Fm-3m", "225", "FCC", "F m −3 m")],
        *[(name, "I") for name in ("I4₁/amd", "I4(1)/a", "I 41/a m d :2", "bcc")],
        *[(name, "P") for name in ("P2~1~/n", "P-1bar", "P 21/c (C2/c)", "monoclinic, P21/c")],
    ],
)
def test_names_as_people_write_them(tmp_path, name, centring):
    entry = entry_of(write(tmp_path / "x.cif", cif(CUBE, name)))
    assert entry.lattice.parameters == lattice_near(CUBE, centring)


@pytest.mark.parametrize("name", ["C2h^5", "C2v", "C_{2h}^5", "cubic", "amorphous", "X c", "C 2/c (a+c,b,c)", "231"])
def test_a_name_that_does_not_give_the_centring_is_refused(tmp_path, name):
    path = write(tmp_path / "x.cif", cif(group=name))
    assert f"cannot tell the centring of space group '{name}'" in refusal(path)
    assert entry_of(path, lattice="cell").lattice.volume == pytest.approx(BOX_VOLUME)


@pytest.mark.parametrize(
    ("cell", "group", "operators", "words", "centring"),
    [
        (BOX, "", [], "no symmetry is declared", "P"),
        (BOX, "F m m m", ["x,y,z"], "leave out the centring", "F"),
        (BOX, "P 1", ["x,y,z", "x+1/2,y+1/2,z"], "disagree", "C"),
        (BOX, "C 2 2 2", ["x,y,z", "x+1/2,y+1/2,z+1/2"], "disagree", "I"),
        (BOX, "I 2 2 2", ["x,y,z", "x+1/2,y+1/2,z+1/2", "x,y"], "cannot be read", "I"),
        (BOX, "15", [], "only the space group's number", "C"),
        (BOX, "A b c d", [], "in no table", "A"),
        (BOX, "", ["x,y,z", "-y,x-y,z", "y-x,-x,z"], "operators do not fit", "P"),
        ((4, 4, 4, 60, 60, 60), "F m -3 m", [], "does not fit the cell's angles", "P"),
    ],
)
def test_doubtful_symmetry_is_settled_with_a_warning(tmp_path, cell, group, operators, words, centring):
    entry = warned(write(tmp_path / "x.cif", cif(cell, group, operators=operators)), words)
    assert entry.lattice.parameters == lattice_near(cell, centring)


def test_damaged_operators_without_a_name_are_refused(tmp_path):
    assert "operators are damaged" in refusal(write(tmp_path / "x.cif", cif(group="", operators=["x,y,z", "x+1/2,y+"])))


def test_translations_are_closed_under_addition(tmp_path):
    text = cube(6, group="", operators=["x,y,z", "x+1/2,y+1/2,z", "x,y+1/2,z+1/2", "x+1/3,y,z"])
    entry = entry_of(write(tmp_path / "x.cif", text))
    assert (entry.lattice_points, entry.lattice.volume) == (12, pytest.approx(18))


def test_the_reverse_setting_is_no_conflict(tmp_path):
    text = cif(HEXAGONAL, "R 3", operators=["x,y,z", "x+1/3,y+2/3,z+1/3"])
    assert entry_of(write(tmp_path / "x.cif", text)).lattice.parameters == lattice_near(HEXAGONAL, "R")


@pytest.mark.parametrize("seed", range(5))
def test_operators_in_any_notation(seed):
    rng = np.random.default_rng(seed)
    for number in rng.integers(1, 231, 60):
        operations = list(gemmi.find_spacegroup_by_number(number).operations())
        operation = operations[rng.integers(len(operations))]
        rotation = (np.array(operation.rot) // operation.DEN).tolist()
        shift = [Fraction(x, operation.DEN) for x in operation.tran]
        components = []
        for row, step in zip(rotation, shift, strict=True):
            terms = [f"{'+' if sign > 0 else '-'}{axis}" for sign, axis in zip(row, "xyz", strict=True) if sign]
            terms.append(rng.choice([f"+{step}", f"-{1 - step}", f"+{float(step):.4f}", f"+ {float(step + 1):.5f}"]))
            components.append(rng.choice(["", " "]).join(rng.permutation(terms)).removeprefix("+"))
        text = rng.choice([",", " , "]).join(components) + rng.choice(["", ",-1"])
        operator = parse_operator(text.upper() if rng.random() < 0.5 else text)
        assert (list(map(list, operator.rotation)), list(operator.shift)) == (rotation, shift), text


@pytest.mark.parametrize("text", ["", "x,y", "x,x,z", "2x,y,z", "x,y,z+1/0", "x,y,w", "x+0.123412,y,z"])
def test_what_is_no_operator(text):
    with pytest.raises(InputError, match="not a symmetry operator"):
        parse_operator(text)


@pytest.mark.filterwarnings("ignore:.*syntax is damaged")
@pytest.mark.parametrize("written", ['\n;P 3 2"\n;', "'P 3 2\"'", 'P 3 2"', "'P 3 2\""])
def test_a_hall_symbol_keeps_its_quote(tmp_path, written):
    """Without it, P321 would be P312."""
    atoms = [("Si", 0.1, 0.35, 0.2)]
    path = write(tmp_path / "hall.cif", cif(HEXAGONAL, "", atoms, extra=f"_space_group_name_Hall {written}"))
    assert match(path, write(tmp_path / "name.cif", cif(HEXAGONAL, "P 3 2 1", atoms))).max_shift < 1e-5
