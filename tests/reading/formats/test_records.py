import contextlib
import gzip
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tracemalloc
from pathlib import Path

import ase.db
import pandas as pd
import pytest
from crystals import cube, edges, entries_of, entry_of, ids, read, refusal, warned, write
from helpers import LATDIST, run
from pymatgen.core import Lattice, Structure

from latdist_cli.reading.formats.objects import reader

RES = "TITL {0} -1.0 1.0\nCELL 0.7 {1} {1} {1} 90 90 90\nLATT -1\nSFAC C\nC1 1 0.1 0.2 0.3"
CELLS = {"a": [3.0, 4.0], "b": [3.0, 4.0], "c": [3.0, 4.0], "alpha": 90, "beta": 90, "gamma": 90}
ORIENTS = ["columns", "index", "records", "split", "table", "lines"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_dict(edge):
    return Structure(Lattice.cubic(edge), ["Fe"], [(0, 0, 0)]).as_dict()


def atoms(edge):
    return ase.Atoms("Fe", cell=[edge] * 3, pbc=True)


def saved(frame, how):
    if how == "parquet":
        frame.to_parquet(name := "x.parquet", compression="zstd")
    elif how == "csv":
        frame.to_csv(name := "x.csv", index=False)
    elif how == "db":
        with contextlib.closing(sqlite3.connect(name := "x.db")) as database:
            frame.to_sql("pool", database, index=False)
    else:
        frame.to_json(name := "x.json", orient="records" if how == "lines" else how, lines=how == "lines")
    return name


def energies(entries):
    return [entry.properties.get("energy") for entry in entries]


@pytest.mark.parametrize("how", [*ORIENTS, "csv"])
def test_a_dict_has_the_energy_of_its_row(how):
    frame = pd.DataFrame({"MACE_energy": [-1.5, -2.5], "crystal": [as_dict(3), as_dict(4)]}, index=[7, 2])
    entries = entries_of(saved(frame, how))
    assert sorted(zip(edges(entries), energies(entries), strict=True)) == [(3, -1.5), (4, -2.5)]


@pytest.mark.parametrize("how", [*ORIENTS, "csv", "db", "parquet"])
@pytest.mark.parametrize("cells", [CELLS, {"cif": [cube(3), cube(4)]}, {"res": [RES.format("x", a) for a in (3, 4)]}])
def test_a_table_is_a_table(how, cells):
    entries = entries_of(name := saved(pd.DataFrame({**cells, "name": ["p", "q"], "energy": [-1.5, None]}), how))
    assert (ids(entries), edges(entries), energies(entries)) == (["p", "q"], [3, 4], [-1.5, None])
    assert edges(entries_of(f"{name}::q")) == [4]


@pytest.mark.parametrize("spell", [json.dumps, str, lambda x: str(x).replace("3.0,", "np.float64(3.0),")])
@pytest.mark.parametrize("how", ["csv", "db", "parquet"])
def test_dicts_as_text_are_extracted_with_their_atoms(how, spell):
    run("extract", saved(pd.DataFrame({"id": ["p"], "structure": [spell(as_dict(3))]}), how), "-o", "out")
    assert entry_of("out/p.cif").properties["density"] == pytest.approx(55.845 * 1.66054 / 27, rel=1e-4)


def test_of_a_records_structures_the_result_has_the_energy():
    record = {"initial_structure": as_dict(3), "final_structure": as_dict(4), "energy": -2}
    reading = read(write("x.json", json.dumps(record)))
    assert (edges(reading.entries), energies(reading.entries)) == ([4, 3], [-2, None])
    assert "taken for that of 'final_structure'" in reading.warnings[0]


@pytest.mark.parametrize(
    ("columns", "taken"),
    [
        ({"energy_relaxed": -8, "energy_relaxed_per_molecule": -2}, "energy_relaxed_per_molecule"),
        ({"energy": -8, "enthalpy": -2, "pressure (GPa)": 10}, "enthalpy"),
    ],
)
def test_of_several_columns_of_energies_the_one_taken_is_named(columns, taken):
    entry = warned(saved(pd.DataFrame({"cif": [cube(3)], **columns}), "csv"), f"'{taken}' was taken for the energy")
    assert entry.properties["energy"] == -2
    assert -8 in entry.properties.values()
    assert entry_of(write("own.csv", run("cells", "x.csv").stdout)).properties == entry.properties


def optimade(name, edge, species):
    attributes = {
        "lattice_vectors": [[edge, 0, 0], [0, edge, 0], [0, 0, edge]],
        "cartesian_site_positions": [[0, 0, 0], [edge / 2] * 3],
        "species_at_sites": ["Co", "up"],
        "species": [{"name": "Co", "chemical_symbols": ["Fe"], "concentration": [1.0]}, {"name": "up", **species}],
        "_x_total_energy": -edge,
    }
    return {"type": "structures", "id": name, "attributes": attributes}


@pytest.mark.parametrize("wrap", [lambda x: json.dumps({"data": x}, indent=1), lambda x: "\n".join(map(json.dumps, x))])
def test_optimades_species_are_only_labels(wrap):
    info = {"type": "info", "id": "structures", "attributes": {"properties": {"lattice_vectors": {}}}}
    iron = optimade("a/1", 3, {"chemical_symbols": ["Fe"], "concentration": [1.0]})
    half = optimade("a/2", 4, {"chemical_symbols": ["Fe", "vacancy"], "concentration": [0.5, 0.5]})
    entries = entries_of(write("x.json", wrap([info, iron, half])))
    assert (ids(entries), energies(entries)) == (["x:a/1", "x:a/2"], [-3, -4])
    masses = [x.properties["density"] * x.lattice.volume / 55.845 / 1.66054 for x in entries]
    assert masses == pytest.approx([1, 1.5], rel=1e-4)


def test_genarris():
    stated = {"lattice_vector_a": [4, 0, 0], "lattice_vector_b": [0, 4, 0], "lattice_vector_c": [0, 0, 4], "energy": -6}
    geometry = [[x, x, x, "C", float("nan"), float("nan"), False] for x in (0, 2)]
    entry = entry_of(write("x.json", json.dumps({"properties": stated, "struct_id": "g", "geometry": geometry})))
    assert (entry.lattice.volume, entry.properties["energy_per_atom"]) == pytest.approx((32, -3))


def test_long_json_lines_are_not_held(monkeypatch):
    monkeypatch.setattr(reader, "KEPT_SIZE", 1000)
    lines = (json.dumps({"entry_id": f"e{k}", "structure": as_dict(k), "energy": -k}) + "\n" for k in range(3, 13))
    entries = entries_of(write("x.jsonl.gz", gzip.compress("".join(lines).encode())))
    assert (ids(entries)[-1], energies(entries)) == ("x.jsonl:e12", [-k for k in range(3, 13)])
    assert "line 2, column" in refusal(write("x.jsonl", '{"a": 1}\n{"a": "b\n{"a": 1}\n'))


def test_half_a_character_in_an_id():
    write("x.json", json.dumps([{"material_id": name, "structure": as_dict(3)} for name in ("whole", "half\ud83d")]))
    assert [entry_of(entry.locator).id for entry in entries_of("x.json")] == ["x:half\\ud83d", "x:whole"]


def test_rows_in_a_write_ahead_log():
    os.mkdir("in")
    ase.db.connect("in/x.db").write(atoms(3))
    with contextlib.closing(sqlite3.connect("in/x.db")) as job:
        job.executescript("PRAGMA journal_mode = WAL; SELECT * FROM systems;")
        ase.db.connect("in/x.db").write(atoms(4))
        assert os.path.getsize("in/x.db-wal")
        os.symlink("in/x.db", "link.db")
        for given in ("in/x.db", "link.db", shutil.make_archive("in", "tar", "in") + "::x.db"):
            assert edges(entries_of(given)) == [3, 4]


def test_declared_arrays_are_not_made():
    crystal, array = atoms(3), json.dumps({"__ndarray__": [[80_000_000], "float64", [1.0]]})
    crystal.info["note"] = "x" * (len(array) - 2)
    crystal.write("x.traj")
    write("x.traj", Path("x.traj").read_bytes().replace(json.dumps(crystal.info["note"]).encode(), array.encode()))
    ase.db.connect("x.db").write(crystal)
    with contextlib.closing(sqlite3.connect("x.db")) as database, database:
        database.execute("UPDATE systems SET key_value_pairs = ?", [f'{{"note": {array}}}'])
    tracemalloc.start()
    found = edges([entry_of("x.traj"), entry_of("x.db")])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found, peak < 100 << 20) == ([3, 3], True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a limit of address space")
def test_lack_of_memory_is_never_skipped():
    write("large.json", json.dumps(as_dict(3))[:-1] + f', "notes": [{"[]," * 15_000_000}[]]}}')
    command = ["bash", "-c", 'ulimit -v 700000; exec "$@"', "-", LATDIST, "cells", "--skip-bad", "-j", "1"]
    done = subprocess.run([*command, write("x.cif", cube(3)), "large.json"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "large.json: out of memory" in done.stderr


def test_parquet_without_pyarrow_and_cut_short(monkeypatch):
    data = Path(saved(pd.DataFrame(CELLS), "parquet")).read_bytes()
    assert edges(entries_of(write("nameless", gzip.compress(data)))) == [3, 4]
    assert "cut short" in refusal(write("cut.parquet", data[:-20]))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "latdist[parquet]" in refusal("x.parquet")
