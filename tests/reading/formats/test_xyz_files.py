import ase.io
import numpy as np
import pytest
from crystals import cif, edges, entries_of, entry_of, ids, read, refusal, warned, write
from disguises import random_crystal

from latdist_cli import match

FRAME = '2\nLattice="{0} 0 0 0 {0} 0 0 0 {0}" Properties=species:S:1:pos:R:3 {1}\nCs 0 0 0\nCl 1 1 1\n'
CUBE = 'Lattice="3 0 0 0 3 0 0 0 3"'
IRON = 2 * 55.845 * 1.66054 / 27


def frame(comment=CUBE, atoms=("Fe 0.0000 0.0000 0.0000", "Fe 1.5000 1.5000 1.5000")):
    return "\n".join([str(len(atoms)), comment, *atoms, ""])


def test_frames_with_their_energies(tmp_path):
    entries = entries_of(
        write(tmp_path / "run.extxyz", "".join(FRAME.format(x, f"energy=-{x}.5 300 K") for x in (3, 4)))
    )
    assert (ids(entries), edges(entries)) == (["run:1", "run:2"], [3, 4])
    assert [entry.properties["energy"] for entry in entries] == [-3.5, -4.5]


def test_a_bad_frame_leaves_the_others(tmp_path):
    text = FRAME.format(3, "") + FRAME.format("nan", "") + FRAME.format(5, "") + "2\ncut off\nCs 0 0 0\n"
    reading = read(write(tmp_path / "run.xyz", text))
    assert edges(reading.entries) == [3, 5]
    assert ["frame 4" in str(reading.problems[0]), reading.problems[1].where] == [True, "frame 2 (line 5)"]


def test_an_open_axis_asks_for_a_plane(tmp_path):
    path = write(tmp_path / "x.xyz", FRAME.format(3, 'pbc="T T F"'))
    assert warned(path, "not periodic").lattice.dimension == 3
    assert entry_of(path, plane="ab").lattice.parameters == (3, 3, 90)
    path = write(tmp_path / "x.xyz", '1\nLattice="3 0 0 0 4 0 0 0 0"\nC 0 0 0\n')
    assert "use --plane ab" in refusal(path)
    assert entry_of(path, plane="ab").lattice.parameters == (3, 4, 90)


@pytest.mark.parametrize("seed", range(4))
def test_what_ase_writes_is_the_same_crystal(tmp_path, seed):
    crystal = random_crystal(np.random.default_rng(seed))
    crystal.info["note"] = 'was Lattice="1 0 0 0 1 0 0 0 1"'
    ase.io.write(tmp_path / "x.xyz", crystal, vec_cell=seed == 0)
    assert match(str(tmp_path / "x.xyz"), crystal).max_shift < 1e-5


@pytest.mark.parametrize(
    "text",
    [
        frame("Lattice=[[3, 0, 0], [0, 3, 0], [0, 0, 3]] pbc=[T, True, true]"),
        frame("LATTICE = {3d0 0 0 0 3 0 0 0 3} PBC=TTT"),
        frame('"Lattice"=\'3,0,0,0,3,0,0,0,3\' pbc="1 1 1"'),
        frame("Lattice=3 0 0 0 3 0 0 0 3 step=2"),
        frame('Lattice="3 3 3"'),
        frame(f"Z'=2, it's name=Z'=2 empty= {CUBE} stress=\"1 2\" note='a b'"),
        frame(f"{CUBE} properties=Species:S:1:force:R:3:Pos:R:3", ["Fe 0 0 1 0 0 0", "Fe 0 1 0 1.5 1.5 1.5"]),
        frame(f"{CUBE} Properties=id:I:1:pos:R:3:Z:I:1", ["1 0 0 0 26", "2 1.5 1.5 1.5 26"]),
        frame(atoms=["Fe1 0 0 0", "FE_2 -1.5-1.5-1.5D0"]),
        frame("", ["Fe 0 0 0", "Fe 1.5 1.5 1.5"]) + "VEC1 3 0 0\nVEC2 0 3 0\nVEC3 0 0 3\n",
    ],
)
def test_spellings_of_body_centred_iron(tmp_path, text):
    entry = entry_of(write(tmp_path / "x.xyz", text))
    assert (entry.lattice.volume, entry.properties["density"]) == pytest.approx((13.5, IRON), rel=1e-4)


def test_numbers_for_species(tmp_path):
    path = write(tmp_path / "x.xyz", frame(atoms=["26 0 0 0", "26 1.5 1.5 1.5"]))
    assert warned(path, "atomic numbers").properties["density"] == pytest.approx(IRON, rel=1e-4)
    for second, points in (("1", 2), ("2", 1)):
        entry = entry_of(write(path, frame(atoms=["1 0 0 0", f"{second} 1.5 1.5 1.5"])))
        assert (entry.lattice_points, entry.properties) == (points, {})


def test_disorder_as_ase_keeps_it(tmp_path):
    source = write(tmp_path / "x.cif", cif(atoms=[("Fe", 0, 0, 0, 0.6), ("Ni", 0, 0, 0, 0.4), ("Fe", 0.5, 0.5, 0.5)]))
    write(
        source,
        (tmp_path / "x.cif")
        .read_text()
        .replace("loop_", "loop_\n_atom_site_label")
        .replace("\nFe", "\nA Fe")
        .replace("\nNi", "\nB Ni"),
    )
    ase.io.write(tmp_path / "x.xyz", ase.io.read(source))
    entry = entry_of(tmp_path / "x.xyz")
    assert (entry.lattice_points, entry.properties) == (1, entry_of(source).properties)


def test_frames_joined_without_a_newline(tmp_path):
    text = "".join(
        FRAME.format(edge, "").replace("Cl 1 1 1\n", f"Cs {edge // 2} {edge // 2} {edge // 2}") for edge in (2, 4, 6)
    )
    assert [entry.lattice.volume for entry in entries_of(write(tmp_path / "x.xyz", text))] == pytest.approx(
        [4, 32, 108]
    )


def test_no_cut_is_silent(tmp_path):
    for end in range(1, len(frame()) - 1):
        reading = read(write(tmp_path / "x.xyz", frame()[:end]))
        assert reading.problems or reading.warnings, frame()[:end]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (frame("methane"), "needs Lattice="),
        (frame('Lattice="1 0 0 0 1 0 1 1 0"'), "enclose no volume"),
        (frame('Lattice="3,5 0 0 0 3,5 0 0 0 3,5"'), "write a decimal point"),
        (frame(f'{CUBE} lattice="4 4 4"'), "two different Lattice="),
        (frame(f"{CUBE} pbc=maybe"), "pbc= needs T or F"),
        (frame(f"{CUBE} Properties=species:S:1:pos"), "needs name:type:columns"),
        (frame(f"{CUBE} Properties=species:S:1:forces:R:3"), "names no positions"),
        (frame(atoms=["Fe 0 0"]), "line 3: an atom needs 4 columns"),
        (frame(atoms=["Fe 0 0 nan"]), "line 3: a position needs three numbers"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(write(tmp_path / "x.xyz", text))


@pytest.mark.parametrize("other", ["Energy=-5", "lattice=bcc", 'properties="energy forces"'])
def test_the_usual_spelling_of_a_key_counts(tmp_path, other):
    usual = f"{CUBE} Properties=species:S:1:pos:R:3 energy=-3"
    for comment in (f"{usual} {other}", f"{other} {usual}"):
        entry = entry_of(write(tmp_path / "x.xyz", frame(comment)))
        assert (entry.lattice_points, entry.properties["energy"]) == (2, -3)


def test_symbols_count_before_a_column_z(tmp_path):
    text = frame(f"{CUBE} Properties=species:S:1:pos:R:3:z:R:1", ["Fe 0 0 0 8", "Ru 1.5 1.5 1.5 8"])
    assert entry_of(write(tmp_path / "x.xyz", text)).lattice_points == 1


def test_none_is_no_periodic_axis(tmp_path):
    assert warned(write(tmp_path / "x.xyz", FRAME.format(3, 'pbc="None"')), "not periodic").lattice.dimension == 3


@pytest.mark.parametrize("value", ["[-3.5]", "{-3.5}", '"-3.5"'])
def test_an_energy_in_an_array_of_one(tmp_path, value):
    path = write(tmp_path / "x.xyz", f'1\nLattice="3 0 0 0 3 0 0 0 3" energy={value}\nFe 0 0 0\n')
    assert entry_of(path).properties["energy"] == -3.5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("MACE_energy=-6 kinetic_energy=1 energy_std=0.1 energy_source=mace", {"energy": -6, "energy_per_atom": -3}),
        ("energy=-6 free_energy=-7", {"energy": -6, "energy_per_atom": -3}),
        ("energy_per_atom=-3", {"energy": -6, "energy_per_atom": -3}),
        ("lattice_energy=-80", {"energy": -80}),
        ("energy=nan initial_energy=-1", {}),
        ("fermi_energy=5", {}),
    ],
)
def test_an_energy_under_another_name(tmp_path, keys, expected):
    properties = entry_of(write(tmp_path / "x.xyz", frame(f"{CUBE} {keys}"))).properties
    assert {name: value for name, value in properties.items() if name != "density"} == expected


@pytest.mark.parametrize(
    ("keys", "taken"),
    [
        ("energy=-6 enthalpy=-4 pressure=10", "enthalpy"),
        ("MACE_energy=-6 REF_energy=-4", "ref_energy"),
        ("initial_energy=-1 energy_relaxed=-4 mace_energy=-6", "energy_relaxed"),
    ],
)
def test_of_several_energies_the_one_taken_is_named(tmp_path, keys, taken):
    path = write(tmp_path / "x.xyz", frame(f"{CUBE} {keys}"))
    assert warned(path, f"'{taken}' was taken for the energy").properties["energy"] == -4


def test_a_long_line_does_not_make_up_for_a_short_one(tmp_path):
    path = write(tmp_path / "x.xyz", frame(atoms=["26 0 0 0 0", "26 1.5 1.5"]))
    assert "line 4: an atom needs 4 columns" in refusal(path)
