import gzip
import json
import shutil
import sqlite3
from pathlib import Path

import ase.db
import ase.io
import numpy as np
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
from calculations import ENERGIES, steps
from crystals import entries_of, entry_of, ids, read, refusal, warned, write
from pymatgen.core import Lattice, Molecule, Structure
from pymatgen.entries.computed_entries import ComputedStructureEntry

from latdist_cli.api import match

RUN = steps()
CRYST1 = "CRYST1   10.800    4.100    6.900  90.00  91.00  90.00 C 1 2/c 1     4\n"
HETATM = "HETATM    1  C1  UNK A   1       1.210   0.730   2.050  1.00  0.00           C\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_energies():
    run = steps()
    run[1].symbols[0] = "S"  # a trajectory then repeats its header
    for atoms, energy in zip(run, ENERGIES, strict=True):
        atoms.calc = SinglePointCalculator(atoms, energy=energy)
    return run


def pymatgens(atoms):
    return Structure(atoms.cell.array, list(atoms.symbols), atoms.get_scaled_positions())


def are_crystals(entries, run, shift=1e-6):
    pairs = list(zip(entries, run, strict=True))
    volumes = [entry.lattice.volume / atoms.cell.volume for entry, atoms in pairs]
    shifts = [match(entry.locator, atoms, mirror=False).max_shift for entry, atoms in pairs]
    return volumes == pytest.approx([1] * len(run), rel=shift) and max(shifts) < shift


@pytest.mark.parametrize("name", ["x.traj", "x.db", "x.json"])
def test_all_that_ase_stores_with_energies_and_in_any_packing(name):
    ase.io.write(name, run := with_energies())
    write(f"in/{name}.gz", gzip.compress(Path(name).read_bytes()))
    for entries in (entries_of(name), entries_of(shutil.make_archive("in", "tar", "in"), include=(name,))):
        assert ids(entries) == ["x:1", "x:2", "x:3"]
        assert are_crystals(entries, run)
        assert [entry.properties["energy_per_atom"] * 4 for entry in entries] == list(ENERGIES)


@pytest.mark.parametrize("name", ["x.traj", "x.db", "x.json"])
def test_a_store_cut_short_is_never_taken_for_whole(name):
    ase.io.write(name, RUN)
    data = Path(name).read_bytes()
    for end in range(30, len(data) - 8, len(data) // 20):
        assert "cut short" in read(write(name, data[:end])).problems[0].cause, end


def test_rows_keep_their_ids_and_a_molecule_is_named():
    with ase.db.connect("x.db") as database:
        for atoms in (*RUN, ase.Atoms("H")):
            database.write(atoms, total_energy=-4.0)
        database.delete([2])
    reading = read("x.db")
    assert [(entry.id, entry.properties["energy"]) for entry in reading.entries] == [("x:1", -4), ("x:3", -4)]
    assert list(map(str, reading.problems)) == ["x.db: row 4: the atoms have no cell"]


def test_a_database_of_something_else():
    connection = sqlite3.connect("x.db")
    connection.execute("CREATE TABLE other (x)")
    connection.close()
    assert "not ASE's" in refusal("x.db")


def test_occupancies_in_a_trajectory():
    atoms = ase.Atoms("Fe2", cell=[3, 3, 3], scaled_positions=[(0, 0, 0), (0.5, 0.5, 0.5)], pbc=True)
    atoms.info["occupancy"] = {"0": {"Fe": 1.0}, "1": {"Fe": 0.5}}
    ase.io.write("x.traj", atoms)
    warned("x.traj", "every site was taken as full")
    atoms.set_tags([0, 1])
    ase.io.write("x.traj", atoms)
    assert entry_of("x.traj").lattice.volume == pytest.approx(27)


@pytest.mark.parametrize(
    ("wrap", "names"),
    [
        (json.dumps, "123"),
        (lambda all: "\n".join(map(json.dumps, all)), "123"),
        (lambda all: json.dumps([all[0], json.dumps(all[1]), all[2]]), "123"),
        (lambda all: json.dumps(dict(zip("abc", all, strict=True))), "abc"),
        (lambda all: json.dumps({"data": [[each, 0.5] for each in all]}), "123"),
        (lambda all: json.dumps([{"material_id": k, "structure": x} for k, x in zip("pqr", all, strict=True)]), "pqr"),
    ],
)
def test_pymatgens_structures_wherever_they_stand(wrap, names):
    entries = entries_of(write("x.json", wrap([pymatgens(atoms).as_dict() for atoms in RUN])))
    assert ids(entries) == [f"x:{name}" for name in names]
    assert are_crystals(entries, RUN)


def test_an_entry_with_its_energy_charges_and_disorder():
    sites = [{"Fe2+": 0.5, "Fe3+": 0.5}, {"Fe2+": 1}], [{"Fe": 0.5, "Ni": 0.5}, {"Fe": 1}]
    crystals = [Structure(Lattice.cubic(3), each, [(0, 0, 0), (0.5, 0.5, 0.5)]) for each in sites]
    text = json.dumps({"entries": [ComputedStructureEntry(crystal, -8).as_dict() for crystal in crystals]})
    found = [(x.lattice.volume, x.properties["energy_per_atom"]) for x in entries_of(write("x.json", text))]
    assert found == [pytest.approx((13.5, -4)), pytest.approx((27, -4))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": 1}', "holds no structure"),
        (json.dumps({"@class": "Trajectory", "lattice": [], "coords": []}), "write_Xdatcar"),
        (json.dumps(Molecule(["H"], [(0, 0, 0)]).as_dict()), "a molecule"),
        ('{"lattice": {"matrix": [[1, 0, 0]]}, "sites": [{}]}', "not valid as a structure of pymatgen"),
        ('{"a": ' * 100_000, "not valid JSON"),
    ],
    ids=range(5),
)
def test_json_without_a_crystal(text, cause):
    assert cause in refusal(write("x.json", text))


def test_every_model_of_a_pdb_file():
    ase.io.write("x.pdb", RUN)
    assert are_crystals(entries_of("x.pdb"), RUN, shift=2e-3)
    assert len(entries_of(write("x.pdb", CRYST1 + f"MODEL\n{HETATM}ENDMDL\n" * 2 + "END\n"))) == 2
    assert len(entries_of(write("x.pdb", (CRYST1 + HETATM) * 3 + "END\n"))) == 3


def test_a_pdb_files_group_and_occupancies():
    whole, half, unset = (
        entry_of(write("x.pdb", CRYST1 + HETATM.replace("1.00", share) + "END\n")) for share in ("1.00", "0.50", "0.00")
    )
    assert whole.lattice_points == 2
    assert whole.properties["density"] == pytest.approx(4 * 12.011 * 1.66054 / whole.lattice.volume, rel=1e-3)
    assert 2 * half.properties["density"] == pytest.approx(whole.properties["density"]) == unset.properties["density"]
    hexagonal = "CRYST1   10.000   10.000   20.000  90.00  90.00 120.00 H 3 2\n"
    assert entry_of(write("x.pdb", hexagonal + HETATM + "END\n")).lattice_points == 3
    warned(write("x.pdb", CRYST1 + HETATM), "may be cut short")


def test_a_protein_whose_cell_cannot_be_filled_keeps_its_centring():
    copies = "".join(f"MTRIX{k + 1}   2{x:10.6f}{y:10.6f}{z:10.6f}{5:15.5f}\n" for k, (x, y, z) in enumerate(np.eye(3)))
    for atoms in (copies + HETATM, HETATM * 30_000):
        assert warned(write("x.pdb", CRYST1 + atoms + "END\n"), "only the declared symmetry").lattice_points == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HETATM, "needs a CRYST1"),
        ("CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1\n" + HETATM, "no crystal"),
        (" ".join(CRYST1.split()), "columns 7 to 54"),
        (CRYST1 + HETATM[:50], "columns 31 to 54"),
    ],
)
def test_pdb_refusals(text, cause):
    assert cause in refusal(write("x.pdb", text))


@pytest.mark.parametrize("end", ["END", "ENDMDL", "TER", ""])
def test_pdb_files_joined_without_a_newline_keep_their_own_cells(end):
    text = "".join((CRYST1.replace("10.800", a) + HETATM + end).rstrip() for a in ("10.800", "21.600")) + "\nEND\n"
    first, second = entries_of(write("x.pdb", text), lattice="cell")
    assert second.lattice.volume == pytest.approx(2 * first.lattice.volume)


def test_an_indented_pdb_atom_is_not_passed_over():
    assert "column 1" in refusal(write("x.pdb", f"{CRYST1}{HETATM} {HETATM}END\n"))


def test_pdb_cells_that_follow_their_atoms():
    text = "".join(HETATM + CRYST1.replace("10.800", a) + "END\n" for a in ("10.800", "21.600"))
    first, second = entries_of(write("x.pdb", text), lattice="cell")
    assert second.lattice.volume == pytest.approx(2 * first.lattice.volume)
