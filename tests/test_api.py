import doctest
from unittest.mock import ANY

import ase.io
import gemmi
import numpy as np
import pandas
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from crystals import cube, write
from helpers import ROOT, SAMPLES, random_lattices, run
from pymatgen.core import Structure
from pymatgen.io.ase import AseAtomsAdaptor
from scipy.spatial.distance import squareform

import latdist_cli
from latdist_cli import InputError, api, lattice_distance, pdist, read


def test_the_manual_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert attempted > 5 and not failed


def test_every_public_name_is_there():
    assert all(hasattr(latdist_cli, name) for name in latdist_cli.__all__)


def test_pdist_is_in_scipys_order(monkeypatch):
    monkeypatch.setattr(api.distances, "PAIRS_AT_ONCE", 4)
    lattices = random_lattices(6, 40)
    expected = [[0 if a is b else lattice_distance(a, b, "d_s") for b in lattices] for a in lattices]
    assert (squareform(pdist(lattices, "ds")) == np.array(expected)).all()


@pytest.mark.parametrize("count", [0, 1])
def test_pdist_of_too_few_lattices_is_empty(count):
    assert pdist(random_lattices(count, 41), "d_H").shape == (0,)


def test_bad_input_is_raised_or_skipped_with_a_warning(tmp_path):
    (tmp_path / "bad.cif").write_text("data_x\n_cell_length_a 1\n")
    with pytest.raises(InputError, match=r"bad\.cif"):
        read(SAMPLES, tmp_path)
    with pytest.warns(UserWarning, match=r"bad\.cif"):
        assert len(read(SAMPLES, tmp_path, skip_bad=True)) == 9


def test_read_takes_a_glob():
    assert list(read(SAMPLES.glob("?cc.cif"), SAMPLES / "cubic.cif")) == ["bcc", "cubic", "fcc"]


def test_wrong_arguments_are_refused():
    (a, b), (sheet,) = random_lattices(2, 42), random_lattices(1, 42, dimension=2)
    with pytest.raises(ValueError, match="metric"):
        lattice_distance(a, b, "euclidean")
    with pytest.raises(ValueError, match="tolerance"):
        lattice_distance(a, b, "d_s", tol=1e-9)
    with pytest.raises(InputError, match="plane"):
        lattice_distance(a, sheet, "d_s")
    with pytest.raises(TypeError, match="Lattice"):
        pdist(["a.cif", "b.cif"], "d_s")


def test_other_libraries_structures_give_their_true_lattices(tmp_path):
    salt = bulk("NaCl", "rocksalt", 5.64, cubic=True)
    text = cube(5.64, group="F m -3 m", atoms=[("Na", 0, 0, 0), ("Cl", 0.5, 0.5, 0.5)])
    path = write(tmp_path / "salt.cif", text.replace("_type_symbol", "_label"))
    things = [salt, AseAtomsAdaptor.get_structure(salt.repeat((1, 2, 1))), gemmi.read_small_structure(path)]
    (expected,) = read(path).values()
    assert read(things) == dict.fromkeys("012", expected)
    assert read({"x": things[0], "y": expected}, things[1]) == dict.fromkeys(("2", "x", "y"), expected)
    assert read(salt, lattice="cell")["0"].volume == pytest.approx(4 * expected.volume)
    assert lattice_distance(bulk("Cu"), bulk("Cu", cubic=True), "d_s") < 1e-9
    assert pdist(things, "d_H").max() < 1e-9
    assert {row.representative for row in latdist_cli.dedupe(things)} == {"0"}


@pytest.mark.filterwarnings("ignore")
def test_occupancies_survive_each_library(tmp_path):
    atoms = [("Fe", 0, 0, 0, 0.7), ("Co", 0, 0, 0, 0.3), ("Fe", 0.5, 0.5, 0.5, 1)]
    path = write(tmp_path / "x.cif", cube(3, atoms=atoms).replace("_type_symbol", "_label"))
    for thing in (ase.io.read(path), Structure.from_file(path), gemmi.read_small_structure(path)):
        assert latdist_cli.match(thing, path).max_shift < 1e-5


def test_cdist_is_a_block_of_pdist(monkeypatch):
    monkeypatch.setattr(api.distances, "PAIRS_AT_ONCE", 4)
    lattices = random_lattices(5, 43)
    square = squareform(pdist(lattices, "d_H"))
    assert (latdist_cli.cdist(lattices[:2], dict(enumerate(lattices[2:])), "d_H") == square[:2, 2:]).all()
    assert latdist_cli.cdist(lattices[0], [], "d_H").shape == (1, 0)


def test_neighbors_and_clusters_are_the_commands(tmp_path):
    def printed(rows):
        return pandas.DataFrame(rows).to_csv(index=False, float_format="%.6f").splitlines()[1:]

    for given, options in (({"k": 2}, ["-k", 2]), ({"within": 0.4}, ["--within", 0.4])):
        expected = run("neighbors", SAMPLES, *options).stdout.splitlines()[1:]
        assert printed(latdist_cli.neighbors(SAMPLES, **given)) == printed(
            latdist_cli.neighbors(read(SAMPLES), **given)
        )
        assert printed(latdist_cli.neighbors(SAMPLES, **given)) == expected
    assert latdist_cli.neighbors(bulk("Cu", a=5), "dh", k=1, against=SAMPLES) == [("0", "fcc", ANY)]
    write(tmp_path / "e.csv", "ID,energy\n" + "".join(f"{name},{-k}\n" for k, name in enumerate(read(SAMPLES))))
    run("cluster", SAMPLES, "--within", 0.4, "--linkage", "single", "--properties", tmp_path / "e.csv", "-o", tmp_path)
    rows = latdist_cli.cluster(read(SAMPLES), within=0.4, linkage="single", energies=-np.arange(9))
    assert printed(rows) == (tmp_path / "clusters.csv").read_text().splitlines()[1:]
    assert list(pandas.DataFrame(rows)) == ["id", "cluster", "representative", "distance"]


@pytest.mark.parametrize("thing", [3, None, np.eye(3), b"a.cif", [[bulk("Cu")]], {"x": "a.cif"}, bulk("Cu").cell])
def test_anything_else_is_told_what_is_accepted(thing):
    for call in (
        read,
        lambda x: pdist(x, "d_s"),
        lambda x: latdist_cli.neighbors(x, k=1),
        lambda x: lattice_distance(x, x, "d_s"),
    ):
        with pytest.raises(TypeError, match="ASE Atoms, a pymatgen Structure"):
            call(thing)


def test_a_bad_object_is_named():
    with pytest.raises(InputError, match="Atoms 'water': the atoms have no cell"):
        read({"water": ase.Atoms("H2O")})


def test_a_shared_calculator_gives_its_energy_only_to_the_atoms_that_it_last_saw():
    pool, calculator = {"a": bulk("Cu", a=3.7).repeat(2), "b": bulk("Cu", a=3.65)}, EMT()
    for atoms in pool.values():
        atoms.calc = calculator
        atoms.get_potential_energy()
    with pytest.warns(UserWarning, match="no energy_per_atom for 1 structure"):
        assert {row.representative for row in api.dedupe(pool)} == {"b"}


def test_energies_may_have_gaps_and_lattices_have_no_atoms():
    pool = [bulk("Cu"), bulk("Cu")]
    with pytest.warns(UserWarning, match="no energy for 1 structure"):
        assert api.dedupe(pool, energies=[None, 2])[0].representative == "1"
    with pytest.raises(TypeError, match="energies is a dict"):
        api.dedupe(pool, energies="21")
    with pytest.raises(InputError, match="a Lattice holds no atoms"):
        api.dedupe(read(pool))


def test_pymatgens_deuterium_is_a_files(tmp_path):
    path = write(tmp_path / "d.cif", cube(3, atoms=[("D", 0, 0, 0), ("H", 0.5, 0.5, 0.5)]))
    assert api.match(path, Structure(3 * np.eye(3), ["D", "H+"], [[0, 0, 0], [0.5, 0.5, 0.5]])).max_shift < 1e-5


@pytest.mark.filterwarnings("ignore")
def test_the_manuals_crystals_open_in_each_library():
    for path in map(str, (ROOT / "docs" / "zinc_sulfide").glob("*.cif")):
        for reader in (gemmi.read_small_structure, ase.io.read, Structure.from_file):
            assert api.match(reader(path), path).max_shift < 1e-3


@pytest.mark.filterwarnings("ignore")
def test_atoms_edited_after_ase_read_them_are_other_crystals(tmp_path):
    sites = [("Fe", 0, 0, 0, 0.6), ("Ni", 0, 0, 0, 0.4), ("O", 0.5, 0.5, 0.5)]
    parent = ase.io.read(write(tmp_path / "x.cif", cube(3, atoms=sites))).repeat((2, 1, 1))
    pool = {name: parent.copy() for name in ("parent", "doped", "ordered", "with_h", "with_li")}
    pool["doped"].symbols[1], pool["ordered"].symbols[0] = "F", "Ni"
    pool["with_h"].append(ase.Atom("H", (1.5, 0, 0)))
    pool["with_li"].append(ase.Atom("Li", (1.5, 0, 0)))
    for name, atoms in pool.items():
        ase.io.write(tmp_path / f"{name}.xyz", atoms)
    for inputs in (pool, list(tmp_path.glob("*.xyz"))):
        assert len({row.cluster for row in api.dedupe(inputs)}) == 5
    assert api.match(parent, tmp_path / "x.cif")


def test_a_structures_own_energy_counts_per_atom_as_in_its_json():
    pool = [AseAtomsAdaptor.get_structure(atoms) for atoms in (bulk("Cu").repeat(2), bulk("Cu"))]
    pool[0].properties["energy"], pool[1].properties["energy"] = -24, -3.5
    assert [row.representative for row in api.cluster(pool, within=0.01)] == ["1", "1"]


def test_energies_for_no_inputs_give_no_rows():
    assert api.cluster([], within=0.1, energies={"a": -1}) == []
    assert api.dedupe([], energies={"a": -1}) == []


def test_a_lattice_of_pymatgen_is_told_from_ours():
    foreign = AseAtomsAdaptor.get_structure(bulk("Cu")).lattice
    with pytest.raises(TypeError, match="a latdist Lattice"):
        lattice_distance(foreign, foreign, "d_s")


def test_a_series_of_energies_is_never_paired_wrongly(tmp_path):
    frame = pandas.DataFrame({"energy": [-2.0, -1.0, -3.0], "path": [tmp_path / f"{k}.xyz" for k in (1, 2, 3)]})
    frame["atoms"] = pandas.Series([bulk("Cu")] * 3, dtype=object)
    for path in frame.path:
        bulk("Cu").write(path)
    ordered = frame.sort_values("energy")

    def kept(inputs, energies):
        return latdist_cli.dedupe(inputs, energies=energies, jobs=1)[0].representative

    assert kept(list(frame.atoms), frame.energy) == kept(frame.atoms, ordered.energy) == "2"
    assert kept(list(ordered.atoms), ordered.energy.to_numpy()) == "0"
    assert kept(list(frame.path), frame.energy.set_axis([1, 2, 3])) == "3"
    for inputs, energies in (
        (list(ordered.atoms), ordered.energy),
        (list(frame.atoms[1:]), frame.energy[1:]),
        (list(frame.path), frame.energy),
        (frame.atoms, frame.energy.set_axis([0, 1, 1])),
    ):
        with pytest.raises(ValueError, match="the index of energies"):
            kept(inputs, energies)
