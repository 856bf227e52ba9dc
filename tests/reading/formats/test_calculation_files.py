import gzip
import re
import shutil
import subprocess
import sys
from pathlib import Path

import ase.build
import ase.io
import calculations as made
import numpy as np
import pytest
from ase import Atoms
from ase.units import Bohr
from calculations import ENERGIES, rows, steps
from crystals import entries_of, entry_of, ids, lattice_near, read, refusal, warned, write

from latdist_cli.api import match

RUN = steps()
LAST = RUN[-1]
INPUTS = {"geometry.in": made.aims, "seed.cell": made.castep, "scf.in": made.pw_input}
OUTPUTS = {"aims.out": made.aims_output, "pw.out": made.pw_output, "vasprun.xml": made.vasprun, "OUTCAR": made.outcar}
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


def test_vasps_energy_leaves_out_the_pressure_and_mends_a_cut_symbol():
    path = write("vasprun.xml", made.vasprun(RUN, kilobars=100).replace("<c>Zr", "<c>r "))
    assert entry_of(path).properties["energy"] == pytest.approx(ENERGIES[-1])
    assert is_crystal(path, LAST)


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
        ("x.in", pw("space_group=225, A=3", "crystal_sg\nC 4a"), "give the calculation's output"),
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
