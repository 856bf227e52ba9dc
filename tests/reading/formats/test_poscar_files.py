import numpy as np
import pytest
from crystals import (
    edges,
    entries_of,
    entry_of,
    ids,
    lattice_near,
    random_atoms,
    random_cell,
    read,
    refusal,
    warned,
    write,
)

from latdist_cli.geometry.parameters import basis_of

POSCAR = "{name}\n{scale}\n1 0 0\n0 1 0\n0 0 1\n{kinds}\nDirect\n0 0 0\n0.5 0.5 0.5\n"


def rows(array):
    return [" ".join(f"{x:.12f}" for x in row) for row in array]


@pytest.mark.parametrize("seed", range(12))
def test_any_poscar_gives_its_lattice(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cell, scale = random_cell(rng), rng.uniform(0.5, 3)
    basis = np.array(basis_of(cell)) @ np.linalg.qr(rng.normal(size=(3, 3)))[0] / scale
    positions = np.array([atom[1:] for atom in random_atoms(rng)])
    lines = [rng.choice(["", "a title"]), str(scale), *rows(basis)]
    lines.append(rng.choice(["C N O\n2 1 1", "2 1 1", "C N\nO\n2 1\n1", "C_s/a1 N O\n2 1 1 ! counts"]))
    lines += ["Direct", *rows(positions)] if seed % 2 else ["Cartesian", *rows(positions @ basis)]
    lines += ["", *rows(rng.normal(size=(4, 3)))]  # velocities
    path = write(tmp_path / rng.choice(["POSCAR", "CONTCAR-3", "x.vasp"]), "\n".join(lines))
    assert entry_of(path).lattice.parameters == lattice_near(cell)


@pytest.mark.parametrize(("scale", "kinds", "volume"), [(3, "Fe\n2", 13.5), (3, "1 1", 27), (-64, "Cs Cl\n1 1", 64)])
def test_scale_and_elements(tmp_path, scale, kinds, volume):
    path = write(tmp_path / "POSCAR", POSCAR.format(name="x", scale=scale, kinds=kinds))
    assert entry_of(path).lattice.volume == pytest.approx(volume)


def test_poscars_in_a_row(tmp_path):
    text = "".join(
        POSCAR.format(name=f"EA{edge} 1.0 Sym.group: 221", scale=edge, kinds="Cs Cl\n1 1") for edge in (3, 4, 5)
    )
    entries = entries_of(write(tmp_path / "gathered", text))
    assert (ids(entries), edges(entries)) == (["gathered:EA3", "gathered:EA4", "gathered:EA5"], [3, 4, 5])


def poscar(edge, title="s", scale="1.0", species="Cs Cl\n1 1", after=("", ""), tail=""):
    cell = "\n".join(rows(np.eye(3) * edge))
    atoms = f"0.000000 0.000000 0.000000{after[0]}\n0.500000 0.500000 0.500000{after[1]}"
    return f"{title}\n{scale}\n{cell}\n{species}\nDirect\n{atoms}{tail}"


VELOCITIES = "\n\n0.1 0.2 0.3\n0.1 0.2 0.3"
DYNAMICS = (
    "\nLattice velocities and vectors\n 1" + "\n0.1 0.2 0.3" * 6 + VELOCITIES + "\n\n1\n2.0" + "\n0.1 0.2 0.3" * 7
)


@pytest.mark.parametrize("gap", ["\n", "\n\n\n", ""])
@pytest.mark.parametrize(
    "spelling",
    [
        *({"scale": scale} for scale in ("1", "1.0 ! scale", "+1.0D+00 scale", "1 1 1", "1.0e0 1.0 1.0 # xyz")),
        {"species": "1 1"},
        {"species": "1 1", "after": (" Cs", " Cl")},
        {"species": "cs cl\n1 1\nSelective dynamics", "after": (" T T T", " F F F")},
        {"tail": VELOCITIES},
        {"tail": DYNAMICS},
    ],
)
@pytest.mark.parametrize("title", ["EA{}", "{}x2"])
def test_joined_poscars_stay_apart(tmp_path, spelling, gap, title):
    text = gap.join(poscar(edge, title.format(edge), **spelling) for edge in (3, 4, 5))
    entries = entries_of(write(tmp_path / "all.vasp", text))
    assert sorted(edges(entries)) == [3, 4, 5]
    if gap or "tail" not in spelling:
        assert ids(entries) == [f"all:{title.format(edge)}" for edge in (3, 4, 5)]


@pytest.mark.parametrize("damaged", [poscar(4, scale="big"), poscar(4, species="Cs Cl\n1 5"), poscar(4)[:60]])
def test_a_damaged_poscar_among_others_is_named(tmp_path, damaged):
    reading = read(write(tmp_path / "all.vasp", "\n".join([poscar(3), damaged, poscar(5)])))
    assert edges(reading.entries) == [3, 5]
    assert [problem.where for problem in reading.problems] == ["structure 2 (line 11)"]


def test_no_cut_after_a_scale_is_silent(tmp_path):
    text = poscar(3) + "\n" + poscar(4)
    for end in range(text.rindex("1.0\n") + 1, len(text)):
        reading = read(write(tmp_path / "all.vasp", text[:end]))
        assert edges(reading.entries)[0] == 3 and (reading.problems or reading.warnings), text[:end]


@pytest.mark.parametrize(
    ("spelling", "mass", "points"),
    [
        ({"species": "Fe1 Fe2\n1 1"}, 2 * 55.845, 2),
        ({"species": "1Fe 2Fe\n1 1"}, 2 * 55.845, 2),
        ({"species": "FE_pv/1a Fe2+\n1 1"}, 2 * 55.845, 2),
        ({"species": "1 1", "after": (" Fe", " ! Fe2")}, 2 * 55.845, 2),
        ({"species": "1 1\nS", "after": (" F F F F", " T T T Li")}, 18.998 + 6.941, 1),
        ({"species": "1 1", "title": "Fe Fe"}, 2 * 55.845, 2),
        ({"species": "1 1", "title": "LiF"}, 18.998 + 6.941, 1),
        ({"species": "1 1", "title": "Li2O"}, np.nan, 1),
        ({"species": "Type1 Type2\n1 1"}, np.nan, 1),
    ],
)
def test_species_wherever_they_stand(tmp_path, spelling, mass, points):
    entry = entry_of(write(tmp_path / "POSCAR", poscar(3, **spelling)))
    assert entry.lattice_points == points
    assert entry.properties.get("density", np.nan) == pytest.approx(mass * 1.66054 / 27, rel=1e-3, nan_ok=True)


def test_numbers_that_touch_and_scales_for_each_axis(tmp_path):
    text = "x\n1 2d0 3\n2.0-0.0-0.0\n0 2 0\n0 0 2\nFe\n2\ncart\n0 0 0\n-1.000-1.000-1.000\n"
    assert entry_of(write(tmp_path / "POSCAR", text)).lattice.parameters == lattice_near((2, 4, 6, 90, 90, 90), "I")


@pytest.mark.parametrize(
    ("tail", "words"),
    [("\n0.1 0.2 0.3\n", "were not used"), ("\nDirect configuration= 2\n0 0 0\n0 0 1\n", "first frame")],
)
def test_positions_that_are_not_used_are_warned_of(tmp_path, tail, words):
    assert edges([warned(write(tmp_path / "POSCAR", poscar(3, tail=tail)), words)]) == [3]


@pytest.mark.parametrize("tail", ["\nenergy\n-12.5", "\n\nVolume\n27.0 A^3\nEnergy\n-3\n", "\nE\n1\nend\n"])
def test_a_word_and_a_number_after_the_atoms_cost_only_a_warning(tmp_path, tail):
    entry = warned(write(tmp_path / "POSCAR", poscar(3, tail=tail)), "a word and a number")
    assert (entry.id, edges([entry])) == ("POSCAR", [3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (poscar(3, species="Fe\n9"), "ends before the last"),
        (poscar(3, scale="big"), "line 2: the scale needs one number"),
        (poscar(3, scale="1,5"), "write a decimal point"),
        (poscar(3, scale="1e308"), "within the limits"),
        (poscar(3, species="Cs Cl\n2"), "must count the atoms"),
        (poscar(3).replace("Direct\n", ""), "line 8: expected Direct or Cartesian"),
        (poscar(3).replace("0.500000 0", "******** 0"), "line 10: a position needs three numbers"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(write(tmp_path / "POSCAR", text))


def test_remarks_after_the_positions_are_not_elements(tmp_path):
    text = POSCAR.format(name="x", scale=3, kinds="2").replace("Direct\n0 0 0", "Direct\n0 0 0 ! at a corner")
    assert entry_of(write(tmp_path / "POSCAR", text.rstrip() + " ! in the middle\n")).lattice_points == 2
