"""An index answers as its files did, and keeps what they held."""

import json
import shutil
import struct
import zlib

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from crystals import cif, cube, write
from disguises import decoys, enlarged, random_crystal, rattled, rewritten, strained
from helpers import rows_of, run
from tied_landscapes import invoke

import latdist_cli
from latdist_cli.cli.cells import cells
from latdist_cli.cli.index import index
from latdist_cli.index.batch import Batch, key_of


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Files, an index that two runs made of them, and a batch of queries."""
    folder, rng, batch = tmp_path_factory.mktemp("stored"), np.random.default_rng(0), []
    (folder / "files").mkdir()
    for k in range(6):
        crystal = random_crystal(rng, 8, ["C", "O", "H", "H"])
        kept = rewritten(rattled(enlarged(crystal, rng), (0, 0.02, 0.1)[k % 3], rng), rng)
        kept.info["energy"] = -len(kept) * (1 + k / 10)
        ase.io.write(folder / f"files/s{k}.xyz", kept)
        batch += [rattled(crystal, 0.02, rng), strained(rattled(crystal, 0.4, rng), 1.06), decoys(crystal, rng)[0]]
    write(folder / "files/centred.cif", cif((7, 8, 9, 90, 100, 90), "C 1 2/c 1", [("Fe", 0.1, 0.2, 0.3, 0.5)]))
    write(folder / "files/salt.cif", cube(5.6, group="F m -3 m", atoms=[("Na", 0, 0, 0), ("Cl", 0.5, 0.5, 0.5)]))
    for pattern in ("*.cif", "*.xyz"):
        invoke(index, *(folder / "files").glob(pattern), "-o", folder / "known")
    return folder / "files", folder / "known", [*batch, bulk("NaCl", "rocksalt", 5.62)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"preset": "strict"},
        {"preset": "molecular"},
        {"shift": 0.45, "same_volume": True},
        {"shift": 0.1, "ignore": "O"},
        {"symprec": 0.2},
        {"lattice": "cell", "mirror": False},
    ],
    ids=str,
)
def test_dedupe_under_any_limits(stored, options):
    files, known, batch = stored
    wanted, found = (latdist_cli.dedupe(batch, against=against, **options) for against in (files, known))
    assert found == [pytest.approx(row, abs=1e-6) for row in wanted]
    assert [row.known for row in found] == [row.known and f"{known}::{row.representative}" for row in wanted]
    assert 2 < sum(bool(row.known) for row in found) < 15


@pytest.mark.parametrize(
    "options", [(), ("--lattice", "cell"), ("--lattice", "symmetry"), ("--plane", "ab"), ("--symprec", 0.3)], ids=str
)
def test_lattices_and_properties_under_any_reading(stored, options, capsys):
    files, known, _ = stored
    wanted, found = (invoke(cells, given, *options) or rows_of(capsys.readouterr().out) for given in (files, known))
    for row, was in zip(found, wanted, strict=True):
        assert (row.pop("source"), row.pop("locator")) == (was.pop("locator"), f"{known}::{row['ID']}")
        assert row | {"source": was["source"]} == was | {"density": was.get("density") or row["density"]}


def test_extract_and_locators_after_the_files_have_gone(stored, tmp_path):
    files = shutil.copytree(stored[0], tmp_path / "files")
    run("index", files, "-o", tmp_path / "known")
    shutil.rmtree(files)
    run("extract", "known/", "-o", "back", cwd=tmp_path)
    for path in stored[0].iterdir():
        for copy in (tmp_path / f"back/{path.stem}.cif", f"{tmp_path}/known::{path.stem}"):
            assert latdist_cli.match(path, copy, mirror=False).max_shift < 1e-5
    assert rows_of(run("cells", "back/s5.cif", cwd=tmp_path).stdout)[0]["energy_per_atom"] == "-1.5"
    assert "no structure 's9' in the index" in run("cells", "known::s9", cwd=tmp_path, status=1).stderr
    assert "an index, which is read only when" in run("cells", ".", cwd=tmp_path).stderr
    assert "whole structures" in run("index", "back", "-o", "known", "--plane", "ab", cwd=tmp_path, status=2).stderr
    assert "is no index" in run("index", "back/s1.cif", "-o", "back", cwd=tmp_path, status=1).stderr


def test_a_days_work(tmp_path):
    def day(*edges, energy=-1):
        shutil.rmtree(tmp_path / "today", ignore_errors=True)
        for k, edge in enumerate(edges, 1):
            write(tmp_path / f"today/{k}.cif", cube(edge, atoms=[("Po", 0, 0, 0)]))
        write(tmp_path / "e.csv", "ID,energy\n" + "".join(f"{k + 1},{energy}\n" for k in range(len(edges))))
        against = ["--against", "known"] * (tmp_path / "known").exists()
        told = run("dedupe", "today", *against, "--properties", "e.csv", "-o", "out", cwd=tmp_path).stderr
        for command, out in (("extract", "to_dft"), ("index", "known")):
            told += run(command, "--from-file", "out/representatives.txt", "-o", out, cwd=tmp_path).stderr
        rows = rows_of((tmp_path / "out/clusters.csv").read_text())
        return told, [(row["representative"], row["known"], row["copies"]) for row in rows]

    day(3, 4)
    told, rows = day(5, 3.01, 5.01, energy=-2)
    assert rows == [("1", "", "2"), ("1", "known::1", "1"), ("1", "", "2")]
    assert "1 known, 1 repeated and 1 new; 1 of the known came back with a lower energy" in told and "1 as 1#2" in told
    told, rows = day(5.02, 4)
    assert rows == [("1#2", "known::1#2", "1"), ("2", "known::2", "1")] and "0 of the known came back" in told
    assert (
        "added 0 structures to known, which now holds 3" in told
        and not (tmp_path / "out/representatives.txt").read_text()
    )
    for name in ("empty.txt", "elsewhere/representatives.txt"):
        empty = write(tmp_path / name, "")
        assert "names no inputs" in run("index", "--from-file", empty, "-o", tmp_path / "known", status=1).stderr


def test_adding_again_changes_nothing(tmp_path, capsys):
    first, twin = (write(tmp_path / f"{name}.cif", cube(3, atoms=[("Po", 0, 0, 0)])) for name in ("a", "twin"))
    other, known = write(tmp_path / "b/a.cif", cube(4, atoms=[("Po", 0, 0, 0)])), tmp_path / "known"
    for inputs in ([first], [other], [twin]):
        invoke(index, *inputs, "-o", known)
    before = {path: path.read_bytes() for path in known.rglob("*") if path.is_file()}
    energies = write(tmp_path / "e.csv", "ID,energy\na,1\n")
    for inputs in ([first, other], [other], [known], [first, "--properties", energies]):
        invoke(index, *inputs, "-o", known)
    assert "keeps the energies and other values that it had for a" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in known.rglob("*") if path.is_file()}
    assert {name: x.parameters[0] for name, x in latdist_cli.read(known).items()} == {"a": 3, "a#2": 4, "twin": 3}


def cell_row(first_atom, sites, contents, lattice):
    edges = [3, 0, 0, 0, 4, 0, 0, 0, 18]
    return struct.pack("<29d", *edges, 1, 0, 0, 0, 1, 0, 0, 0, 1, first_atom, sites, 1, 6, contents, *lattice)


KEY, CONTENTS = -7737508334610520627, 49394706824938
INVARIANTS = np.float32(
    """
    2.234389 2.157964 1.836388 1.951461 2.553092 1.903331 0.405465 0.636514 1.122169 0.520538 0.405465 0.549306 1.098612
    2.249071 2.392703 2.50415 2.636491 2.810035 0.549306 0.549306 0.549306 0.517037 0.405465 3 3 4 4 1.44157 2.564785
    3.752083 3.946913 3 3 4 4
    """.split()  # noqa: SIM905
).tolist()


def version_1(folder, sites=2):
    """Never change these bytes: every later release has to read them."""
    label, lattice, contents = b'["x", "/old/x.cif", 7, "energy", {"energy": -2.5}]\n', (3, 4, 18, 90, 90, 90), CONTENTS
    carbon, oxygen = (int.from_bytes(name) * 1024 + 1000 for name in (b"C ", b"O "))
    arrays = {
        "keys": ("<i8", [1, 4], struct.pack("<4q", KEY, 0, 0, 0)),
        "label starts": ("<i8", [2], struct.pack("<2q", 0, len(label))),
        "labels": ("|u1", [len(label)], label),
        "atoms": ("<i4", [2, 4], struct.pack("<8i", 0, 0, 0, carbon, 2**28, 2**27, 2**26, oxygen)),
        "read: starts": ("<i8", [2], struct.pack("<2q", 0, 2)),
        "read: cells": ("<f8", [2, 29], cell_row(0, 2, contents, [0] * 6) + cell_row(2, 0, 0, lattice)),
        "repeats 0.6: starts": ("<i8", [2], struct.pack("<2q", 0, 1)),
        "repeats 0.6: cells": ("<f8", [1, 29], cell_row(0, sites, contents, lattice)),
        "repeats 0.6: invariants": ("<f4", [1, len(INVARIANTS)], struct.pack(f"<{len(INVARIANTS)}f", *INVARIANTS)),
    }
    data, places = b"", {}
    for name, (kind, shape, content) in arrays.items():
        places[name] = {"type": kind, "shape": shape, "start": len(data)}
        data += content + bytes(-len(content) % 64)
    header = json.dumps({"symprec": 0.01, "arrays": places, "bytes": len(data), "checksums": [zlib.crc32(data)]})
    header = header.ljust(1023 - 25).encode() + b"\n"
    write(folder / "batch-1/arrays", b"latdist index 1 %08x\n" % zlib.crc32(header) + header + data)
    write(folder / "index.latdist", '{"format_version": 1, "batches": 1}\n')
    return Atoms("CO", scaled_positions=[[0, 0, 0], [1 / 4, 1 / 8, 1 / 16]], cell=[3, 4, 18], pbc=True)


def test_an_index_of_version_1(tmp_path):
    crystal = version_1(known := tmp_path / "known")
    for options in ({"within": 0}, {"shift": 0.01}):  # ready, and worked out again
        (row,) = latdist_cli.dedupe(crystal, against=known, **options)
        assert (row.known, row.max_shift) == (f"{known}::x", pytest.approx(0, abs=1e-7))
    (row,) = rows_of(run("cells", f"{known}::x").stdout)
    assert (row["source"], row["c"], row["energy"]) == ("/old/x.cif", "18", "-2.5")
    ase.io.write(tmp_path / "x.vasp", crystal)
    invoke(index, tmp_path / "x.vasp", "-o", known)
    assert list(latdist_cli.read(known)) == ["x", "x#2"] and key_of("x") == KEY
    assert Batch(known / "batch-2/arrays").array("repeats 0.6: invariants")[0] == pytest.approx(INVARIANTS, abs=2e-6)


@pytest.mark.parametrize("sites", [0, 10**6, float("nan")])
def test_sound_checksums_do_not_make_the_kernels_trust_a_cell(tmp_path, sites):
    with pytest.raises(latdist_cli.InputError, match=r"batch-1/arrays: the index is damaged"):
        latdist_cli.dedupe(version_1(tmp_path, sites), against=tmp_path)
