import functools
import gzip
import re
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import ase.build
import ase.io
import calculations as made
import numpy as np
import pytest
from ase import Atoms
from ase.units import Bohr, Ry
from calculations import ENERGIES, rows, steps
from crystals import cif, entries_of, entry_of, ids, lattice_near, read, refusal, warned, write

from latdist_cli.api import match
from latdist_cli.reading.formats.arithmetic import value_of
from latdist_cli.support.errors import InputError

RUN = steps()
LAST = RUN[-1]
INPUTS = {"geometry.in": made.aims, "seed.cell": made.castep, "scf.in": made.pw_input}
OUTPUTS = {
    "aims.out": made.aims_output,
    "pw.out": made.pw_output,
    "seed.castep": made.castep_output,
    "vasprun.xml": made.vasprun,
    "OUTCAR": made.outcar,
    "OUTCAR.old": functools.partial(made.outcar, old=True),
}
TEXTS = {name: text(LAST) for name, text in INPUTS.items()} | {name: text(RUN) for name, text in OUTPUTS.items()}
PYTHON = re.compile(r"Error|NoneType|index|cannot be read \(")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def is_crystal(locator, atoms):
    volume = entry_of(locator, lattice="cell").lattice.volume
    found = match(locator, atoms, mirror=False)
    return volume == pytest.approx(atoms.cell.volume, rel=1e-6) and found.max_shift < 1e-4


@pytest.mark.parametrize("name", TEXTS)
def test_the_last_structure_and_energy_under_any_name_and_packing(name):
    write(f"in/{name}", TEXTS[name])
    archive = shutil.make_archive("in", "zip", "in")
    assert entry_of(archive, include=(name,)).locator == f"{archive}::{name}"
    for locator in (f"in/{name}", f"{archive}::{name}", write("nameless.gz", gzip.compress(TEXTS[name].encode()))):
        assert is_crystal(locator, LAST)
        found = entry_of(locator).properties
        expected = (ENERGIES[-1], ENERGIES[-1] / 4) if name in OUTPUTS else (0, 0)
        assert (found.get("energy", 0), found.get("energy_per_atom", 0)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", TEXTS)
def test_text_that_has_been_through_windows_and_a_web_page(name):
    text = TEXTS[name].replace(" -", " −").replace(" ", "\xa0").replace("\n", "\r\n")
    assert is_crystal(write("nameless", text.encode("utf-16")), LAST)


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_cut_anywhere_warns_and_keeps_each_energy_with_its_step(name):
    text, seen = TEXTS[name], set()
    for end in range(1, text.rindex("\n", 0, -1), 23):
        reading = read(write(name, text[:end]))
        assert reading.problems or "has not finished" in reading.warnings[0], end
        assert not PYTHON.search(str([problem.cause for problem in reading.problems]))
        for entry in reading.entries:
            (step,) = [k for k, x in enumerate(RUN) if x.cell.volume == pytest.approx(entry.lattice.volume, rel=1e-6)]
            assert entry.properties.get("energy", ENERGIES[0]) == pytest.approx(ENERGIES[step], rel=1e-6), end
            seen.add(step)
    assert seen >= {0, 1}


@pytest.mark.parametrize("name", ["seed.cell", "scf.in"])
def test_an_input_cut_at_any_line_is_refused(name):
    lines = TEXTS[name].removesuffix("K_POINTS gamma\n").splitlines(keepends=True)
    for count in range(1, len(lines)):
        assert not PYTHON.search(refusal(write(name, "".join(lines[:count]))))


def test_an_input_cut_within_its_last_number():
    warned(write("scf.in", TEXTS["scf.in"].removesuffix("K_POINTS gamma\n")[:-9]), "within a number")
    warned(write("geometry.in", "atom 0 0 0 C\n" + rows(LAST.cell, "lattice_vector")[:-9]), "within a number")


@pytest.mark.parametrize("name", TEXTS)
def test_damage_shows_no_python_error(name):
    rng, words = np.random.default_rng(0), re.split(r"(\s+)", TEXTS[name])
    for _ in range(40):
        damaged = list(words)
        damaged[rng.integers(len(words))] = rng.choice(["", "*****", "nan", "-1", "\n", "1e999"])
        assert not PYTHON.search(str([x.cause for x in read(write(name, "".join(damaged))).problems]))


@pytest.mark.parametrize("name", INPUTS)
def test_inputs_in_a_row(name):
    entries = entries_of(write(name, "".join(map(INPUTS[name], RUN))))
    assert [is_crystal(entry.locator, atoms) for entry, atoms in zip(entries, RUN, strict=True)] == [True] * 3


def test_reading_runs_nothing_and_writes_nothing(tmp_path):
    names = [write(f"in/{name}", text) for name, text in TEXTS.items()]
    for name in ("in/x.traj", "in/x.db", "in/x.json", "in/x.pdb", "in/XDATCAR"):
        ase.io.write(name, LAST)
        names.append(name)
    script = """if True:
        import os, sys
        import numpy.testing  # SciPy imports it, and in NumPy 2.0 that runs lscpu, whatever is read
        from latdist_cli.crystal.options import ReadOptions
        from latdist_cli.reading.collect import read_inputs

        def watch(event, details):
            writes = event == "sqlite3.connect" or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR))
            is_here = writes and os.path.abspath(str(details[0])).startswith(os.getcwd())
            if is_here or event.startswith(("subprocess.", "os.system", "os.exec", "os.posix_spawn", "pickle.")):
                print(event, details)

        sys.addaudithook(watch)
        print(len(read_inputs(sys.argv[1:], ReadOptions()).entries))
    """
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    done = subprocess.run([sys.executable, "-c", script, *names], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == (f"{len(names)}\n", "")
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


def energy_of(name, text):
    return entry_of(write(name, text)).properties["energy"]


@pytest.mark.parametrize("name", OUTPUTS)
def test_under_pressure_the_energy_is_the_enthalpy_of_the_step_that_was_read(name):
    text = OUTPUTS[name](RUN, kilobars=100)
    enthalpies = [energy + atoms.cell.volume / 16.02176634 for atoms, energy in zip(RUN, ENERGIES, strict=True)]
    assert energy_of(name, text) == pytest.approx(enthalpies[-1], abs=1e-5)
    for end in range(len(text) * 2 // 3, len(text), 29):
        (entry,) = read(write(name, text[:end])).entries
        (step,) = [k for k, x in enumerate(RUN) if x.cell.volume == pytest.approx(entry.lattice.volume, rel=1e-6)]
        assert entry.properties["energy"] == pytest.approx(enthalpies[step], abs=1e-5), end


def test_the_pv_of_an_outcar_has_more_digits_than_its_pressure():
    text = TEXTS["OUTCAR"].replace("= -12.75\n", "= -12.75\n  enthalpy is  TOTEN = -13.747 eV   P V=  0.003\n")
    assert energy_of("OUTCAR", text) == pytest.approx(-12.747)


def test_the_last_scf_of_a_vc_relax_gains_the_pv_before_it():
    text = made.pw_output(RUN, 100).replace("   JOB DONE", "!    total energy = -1.0 Ry\n   JOB DONE")
    assert energy_of("pw.out", text) == pytest.approx((-1 + made.work(LAST, 100) / Ry) * 13.60569193)


def test_a_symbol_that_vasp_has_cut_is_mended():
    assert is_crystal(write("vasprun.xml", TEXTS["vasprun.xml"].replace("<c>Zr", "<c>r ")), LAST)


def test_an_outcar_with_a_long_edge_and_more_columns():
    run = [Atoms(x.symbols, x.positions, cell=x.cell * np.c_[[1, 1, 20]], pbc=True) for x in RUN]
    text = re.sub(r" +(?=\d{3}\.\d{9})", "", made.outcar(run))
    text = re.sub(r"(?m)(sigma->0.*)$", r"\1 eV   w/o vdW = -3.0", text.replace("  energy(", " eV w/o vdW = 2 energy("))
    assert energy_of("OUTCAR", text) == ENERGIES[-1] and is_crystal("OUTCAR", run[-1])


def test_a_finished_outcar_without_steps_gives_its_first_structure():
    head = TEXTS["OUTCAR"].partition("--- Iteration")[0] + f" direct lattice vectors\n{rows(LAST.cell)}"
    text = f"{head} position of ions in cartesian coordinates (Angst):\n{rows(LAST.positions)} General timing\n"
    assert is_crystal(write("OUTCAR", text), LAST) and "energy" not in entry_of("OUTCAR").properties


def test_a_long_outcar_is_not_held_in_memory():
    path = write("OUTCAR", TEXTS["OUTCAR"].replace("--- It", f"{'  1.0' * 200}\n" * 20_000 + "--- It"))
    tracemalloc.start()
    entry, peak = entry_of(path, lattice="cell"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert entry.properties["energy"] == ENERGIES[-1] and peak < Path(path).stat().st_size / 2


def test_species_with_names_of_their_own():
    stated = "  Reading configuration options for species Sn  .\n  | Found nuclear charge :  14.0000\n"
    aims = TEXTS["aims.out"].replace(" Si", " Sn").replace("  Geometry relax", f"{stated}  Geometry relax")
    pw_in = TEXTS["scf.in"].replace("\nO ", "\nOs ") + "ATOMIC_SPECIES\nOs 1.0 O.pbe.upf\nZr 91.2 Si.upf\n"
    pw_out = TEXTS["pw.out"].replace("Zr", "Q1").replace("     crystal", "  Q1  12.00  91.224  Zr( 1.00)\n     crystal")
    for name, text in (("aims.out", aims), ("scf.in", pw_in), ("pw.out", pw_out)):
        assert is_crystal(write(name, text), LAST)


def test_aims_dynamics_gives_each_geometry_after_its_energy():
    head, loop, _ = TEXTS["aims.out"].partition("  Begin self-consistency loop")
    text = head + "".join(
        f"{loop}\n  | Total energy corrected : {energy} eV\n  Advancing structure using Born-Oppenheimer\n"
        f"  Atomic structure (and velocities) as used in the preceding time step:\n{made.aims(atoms)}-----\n"
        for atoms, energy in zip(RUN, ENERGIES, strict=True)
    )
    assert energy_of("md.out", text + "  Have a nice day.\n") == ENERGIES[-1] and is_crystal("md.out", LAST)
    cut = warned(write("md.out", text[: text.rindex("  Advancing")]), "has not finished")
    assert (cut.properties["energy"], cut.lattice.volume) == pytest.approx((ENERGIES[1], RUN[1].cell.volume))


@pytest.mark.parametrize(("remark", "energy"), [("", -12.5), ("  ! The material is metallic within\n", -12.75)])
def test_aims_corrects_the_energy_of_a_metal_only(remark, energy):
    text = TEXTS["aims.out"].replace("uncorrected      :  -1.275", "uncorrected      :  -1.250")
    assert (
        energy_of("aims.out", text.replace("  Self-consistency cycle", f"{remark}  Self-consistency cycle")) == energy
    )


def test_a_castep_output_keeps_the_block_that_did_not_change():
    text = TEXTS["seed.castep"]
    fixed_cell = text.replace(made.castep_cell(RUN[1]), "").replace(made.castep_cell(LAST), "")
    fixed_atoms = text.replace(made.castep_atoms(RUN[1]), "").replace(made.castep_atoms(LAST), "")
    for text, cell, atoms in ((fixed_cell, RUN[0], LAST), (fixed_atoms, LAST, RUN[0])):
        expected = Atoms(atoms.symbols, cell=cell.cell, scaled_positions=atoms.get_scaled_positions(), pbc=True)
        assert is_crystal(write("x.castep", text), expected)


def test_a_castep_single_point_after_another_run():
    later = made.castep_output(RUN, 100).partition("Final energy")[0] + (
        "Final energy, E  = -5.0 eV\nNB est. 0K energy (E-0.5TS) = -5.1 eV\n"
        "NB dispersion corrected est. 0K energy* (Ecor-0.5TS) = -5.5 eV\n ***** Symmetrised Forces *****\n"
        "Final energy, E  = -40.0 eV\nTotal time = 1 s\n"
    )
    assert energy_of("x.castep", TEXTS["seed.castep"] + later) == pytest.approx(-5.5 + made.work(RUN[0], 100))
    assert is_crystal("x.castep", RUN[0])


@pytest.mark.parametrize(
    ("word", "value"),
    [
        *(("1-1/2", 0.5), ("1-1/8-1/8", 0.75), ("1/2/4", 0.125), ("1+2*3", 7), ("-2^2", -4), ("1/2*4^(-1/2)", 0.25)),
        *(("0.75-0.25", 0.5), ("1.5-105", 1.5e-105), ("2.+002", 200), ("1-100", -99), ("1.5-10", -8.5)),
        *(("1d-1+1/2", 0.6), ("sqrt(4)/08", 0.25), ("200.5-100.25", 100.25)),
    ],
)
def test_arithmetic(word, value):
    assert value_of("x", word) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("word", ["1/0", "9^9^9^9", "(-1)^.5", "1//2", "1+", "e", "1e999", "2(1+1)", "-" * 500 + "1"])
def test_what_is_no_arithmetic(word):
    with pytest.raises(InputError, match="x is not a number"):
        value_of("x", word)


def test_inputs_with_arithmetic_are_centred():
    cell = "%block lattice_abc\n2*2 8/2 4\n90 90 180/2\n%endblock lattice_abc\n"
    cell += "%block positions_frac\nFe 1.0-112 0 0\nFe 1-1/2 1/4+1/4 0.75-0.25\n%endblock positions_frac\n"
    text = pw("ibrav=1, A=0.4+001", "crystal\nFe 1.0-112 0 0\nFe 1-1/2 1/4+1/4 1-1/4-1/4")
    assert [entry_of(write(*x)).lattice.volume for x in (("x.cell", cell), ("x.pwi", text))] == pytest.approx([32, 32])


@pytest.mark.parametrize(
    ("system", "group", "cell"),
    [
        ("space_group=2, A=7, B=8, C=9, cosBC=0.5", "P -1", (7, 8, 9, 60, 90, 90)),
        ("space_group=14, A=7, B=8, C=9, cosAB=-0.5", "P 1 1 21/b", (7, 8, 9, 90, 90, 120)),
        ("space_group=15, A=7, B=8, C=9, cosAB=-0.5, ibrav=13", "B 1 1 2/b", (7, 8, 9, 90, 90, 120)),
        ("space_group=15, uniqueb=.true., A=7, B=8, C=9, cosAC=-0.5", "C 1 2/c 1", (7, 8, 9, 90, 120, 90)),
        ("space_group=38, A=7, B=8, C=9", "A m m 2", (7, 8, 9, 90, 90, 90)),
        ("space_group=88, A=7, C=9", "I 41/a:1", (7, 7, 9, 90, 90, 90)),
        ("space_group=88, origin_choice=2, A=7, C=9", "I 41/a:2", (7, 7, 9, 90, 90, 90)),
        ("space_group=148, A=7, cosAB=0.5", "R -3:R", (7, 7, 7, 60, 60, 60)),
        ("space_group=148, rhombohedral=F, A=7, cosAB=0.5", "R -3:H", (7, 7, 7 * 6**0.5, 90, 90, 120)),
        ("space_group=148, rhombohedral=F, A=7, C=9", "R -3:H", (7, 7, 9, 90, 90, 120)),
        (f"space_group=173, celldm(1)={7 / Bohr}, celldm(3)=2", "P 63", (7, 7, 14, 90, 90, 120)),
    ],
)
def test_pws_space_groups(system, group, cell):
    atoms = [("C", 0.11, 0.23, 0.37), ("O", 0.31, 0.05, 0.18)]
    path = write("x.in", pw(system, "\n".join(["crystal_sg", *(" ".join(map(str, atom)) for atom in atoms)])))
    assert entry_of(path) and match(path, write("x.cif", cif(cell, group, atoms)), mirror=False).max_shift < 1e-5


def test_an_outcar_of_two_runs_with_full_columns_and_a_learned_force_field():
    later = re.sub(r" +-(?=\d+\.\d{9})", "-", TEXTS["OUTCAR"]).replace("energy   TOTEN", "energy ML TOTEN")
    assert is_crystal(write("OUTCAR", TEXTS["OUTCAR"].replace(" Si ", " Ge ") + later), LAST)


@pytest.mark.parametrize("one_cell", [False, True])
def test_every_frame_of_an_xdatcar(one_cell):
    run = [Atoms(x.symbols, cell=RUN[0].cell, scaled_positions=x.get_scaled_positions(), pbc=True) for x in RUN]
    run = run if one_cell else RUN
    text = made.xdatcar(run, one_cell)
    entries = entries_of(write("XDATCAR", text))
    assert ids(entries) == [f"XDATCAR:{x}" for x in ("123" if one_cell else ("unknown", "unknown#2", "unknown#3"))]
    assert all(is_crystal(entry.locator, atoms) for entry, atoms in zip(entries, run, strict=True))
    assert len(entries_of(write("XDATCAR", re.sub("Direct.*", "", text)))) == 3  # as VASP 5.2 wrote it
    reading = read(write("XDATCAR", text[:-60]))
    assert (len(reading.entries), "ends before its last atom" in reading.problems[0].cause) == (2, True)


def test_aims_with_both_kinds_of_atom_and_its_edges_last():
    text = "atom 0 0 0 Fe_up # corner\n initial_moment 2\nempty 1 1 0 Fe\natom_frac 0.5 0.5 0.5d0 Fe2\n"
    entries = entries_of(write("geometry.in", "".join(text + rows(np.eye(3) * x, "lattice_vector") for x in (3, 4))))
    assert [entry.lattice.volume for entry in entries] == pytest.approx([13.5, 32])


def test_castep_with_units_labels_and_mixtures():
    text = (
        "%block lattice_abc ! cubic\na0\n{0} {0} {0}\n90 90 90\n%endblock lattice_abc\nkpoints_mp_grid: 2 2 2\n"
        "%block positions_abs\nnm\nFe:1 0 0 0 SPIN=2\n26 0.15 3/20 0.15 {1}\n%endblock positions_abs\n"
    )
    whole = entry_of(write("x.cell", text.format(3 / Bohr, "")))
    partial = entry_of(write("x.cell", text.format(3 / Bohr, "MIXTURE=( 1 0.5 )")))
    assert (whole.lattice.volume, partial.lattice.volume) == pytest.approx((13.5, 27))
    assert partial.properties["density"] == pytest.approx(0.75 * whole.properties["density"])


def pw(system, atoms="crystal\nC 0 0 0"):
    return f" &system\n {system}\n nat = {atoms.count(chr(10))}\n /\nATOMIC_POSITIONS {atoms}\n"


@pytest.mark.parametrize(
    ("ibrav", "centring", "cell"),
    [
        *((k, letter, (4, 4, 4, 90, 90, 90)) for k, letter in ((1, "P"), (2, "F"), (3, "I"), (-3, "I"))),
        (4, "P", (4, 4, 7, 90, 90, 120)),
        *((k, "P", (4, 4, 4, 70, 70, 70)) for k in (5, -5)),
        *((k, letter, (4, 4, 7, 90, 90, 90)) for k, letter in ((6, "P"), (7, "I"))),
        *((k, x, (4, 5, 7, 90, 90, 90)) for k, x in ((8, "P"), (9, "C"), (-9, "C"), (91, "A"), (10, "F"), (11, "I"))),
        *((k, letter, (4, 5, 7, 90, 90, 100)) for k, letter in ((12, "P"), (13, "B"))),
        *((k, letter, (4, 5, 7, 90, 100, 90)) for k, letter in ((-12, "P"), (-13, "C"))),
        (14, "P", (4, 5, 7, 80, 95, 100)),
    ],
)
def test_every_ibrav_in_both_spellings(ibrav, centring, cell):
    table = f"a,b,c,alpha,beta,gamma,centring\n{','.join(map(str, cell))},{centring}\n"
    expected = lattice_near(entry_of(write("t.csv", table)).lattice.parameters)
    (a, b, c), (bc, ac, ab) = cell[:3], np.cos(np.radians(cell[3:]))
    for system in (
        f"A={a}, B={b} C = {c}d0, cosAB={ab}, cosAC={ac}, cosBC={bc} ! celldm(1)=1",
        f"celldm(1)={a / Bohr}, celldm( 2 )={b / a}\ncelldm(3)={c / a}, celldm(4)={bc if ibrav == 14 else ab},"
        f"celldm(5)={ac} celldm(6)={ab}",
    ):
        assert entry_of(write("x.in", pw(f"ibrav={ibrav}, {system}"))).lattice.parameters == expected


def test_pw_positions_in_alat_as_sums_and_with_labels():
    path = write("x.in", pw("ibrav=2, A=5.4", "{alat}\nSi1 0.0d0 0 0 0 0 0 ! fixed\nSi2 1/8+1/8 1/4 .25"))
    assert match(path, ase.build.bulk("Si", a=5.4)).max_shift < 1e-6


def test_an_output_of_pw_version_4():
    text = TEXTS["pw.out"].replace("alat", "a_0").replace("JOB DONE.", "General routines")
    reading = read(write("old.out", text))
    assert is_crystal("old.out", RUN[-1]) and not reading.warnings


def test_a_run_for_bands_has_a_structure_and_no_energy():
    path = write("bands.out", TEXTS["pw.out"].partition("     total energy")[0] + "   JOB DONE.\n")
    assert is_crystal(path, RUN[0])
    assert "energy" not in entry_of(path).properties


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("geometry.in", "atom 0 0 0 H\n", "no cell"),
        ("geometry.in", TEXTS["geometry.in"].removesuffix(" Zr\n"), "and a species"),
        ("geometry.in", TEXTS["geometry.in"].replace(".", ","), "write a decimal point"),
        ("geometry.out", "# BEGIN STRUCTURE\n" + TEXTS["geometry.in"], "cut short"),
        ("x.cell", TEXTS["seed.cell"].replace("CART\n", "CART\nfeet\n", 1), "unknown unit of length 'feet'"),
        ("x.in", pw("ibrav=4, A=3"), "does not set c"),
        ("x.in", pw("ibrav=15, A=3"), "no ibrav = 15"),
        ("x.in", pw("space_group=225, A=3", "crystal_sg\nC 4a"), "Wyckoff letters"),
        ("x.in", TEXTS["scf.in"].replace("nat=4", "nat=-1"), "nat must be positive"),
        ("x.castep", TEXTS["seed.castep"].replace("x  Si", "?  Si"), "table of atoms is damaged"),
        ("x.in", pw("space_group=225, A=3"), "need each other"),
        ("x.in", pw("space_group=166, A=3, C=9", "crystal_sg\nC 0 0 0"), "need cosAB"),
        ("x.castep", TEXTS["seed.castep"].replace("(A)", "(ft)"), "unknown unit of length 'ft'"),
        ("x.castep", TEXTS["seed.castep"].replace("Element  Atom", "Mixture"), "give its .cell file"),
        ("x.mol2", "@<TRIPOS>MOLECULE\nx\n", "save it as CIF"),
        ("x.geom", " CASTEP\n", "save its structure as .cell"),
        ("x.traj", b"PickleTrajectory\x80\x02", "a pickle"),
        ("x.npz", b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_refusals(name, text, cause):
    assert cause in refusal(write(name, text))


def test_a_cif_that_quotes_a_calculation_stays_a_cif():
    ase.io.write("x.cif", RUN[0])
    text = Path("x.cif").read_text() + f"_input\n;\n{TEXTS['scf.in']}{TEXTS['geometry.in']};\n"
    assert is_crystal(write("nameless", text), RUN[0])


@pytest.mark.parametrize("name", INPUTS)
def test_inputs_joined_without_a_newline(name):
    run = steps(4)
    texts = (re.sub(r"(?m)^#.*", "", INPUTS[name](atoms)).strip() for atoms in run)
    entries = entries_of(write(name, "".join(texts) + "\n"))
    assert all(is_crystal(entry.locator, atoms) for entry, atoms in zip(entries, run, strict=True))


def test_an_old_pw_input_with_commas_and_an_atom_beyond_nat():
    cell = "CELL_PARAMETERS cubic\n1, 0, 0\n0, 1, 0\n0, 0, 1\n"
    text = f"&system ibrav=0, A=4, nat=2 /\n{cell}ATOMIC_POSITIONS\nFe 0, 0, 0\nFe .5, .5, .5\nC .1 .2 .3\n"
    assert warned(write("scf.in", text), "were not used").lattice.volume == pytest.approx(32)
