import bz2
import gzip
import io
import lzma
import os
import shlex
import shutil
import tarfile
import threading
import zipfile
from pathlib import Path

import calculations
import numpy as np
import pytest
from crystals import HEADER, cif, cube, edges, entries_of, entry_of, ids, read, refusal, write

from latdist_cli.reading.sources.locators import listed_inputs, locator_of, parse_locator
from latdist_cli.reading.sources.unpack import MAX_BYTES


def table(**cubes):
    return HEADER + ",energy\n" + "".join(f"{name},{x},{x},{x},90,90,90,-{x}\n" for name, x in cubes.items())


def poscar(edge, title="x"):
    return f"{title}\n{edge}\n1 0 0\n0 1 0\n0 0 1\nC\n1\nDirect\n0 0 0\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["folder", "zip", "gztar"])
def packed(request):
    """Makes a folder of files, or an archive of that folder."""

    def pack(files):
        for name, content in files.items():
            write(Path("in", name), content)
        return "in" if request.param == "folder" else shutil.make_archive("in", request.param, base_dir="in")

    return pack


def test_what_counts_as_input(packed):
    files = {
        "10.cif": cube(10),
        "deep/er/2.CIF": cube(2),
        "3.cif.gz": gzip.compress(cube(3).encode()),
        "cells.csv": table(row=4),
        **dict.fromkeys(("notes.txt", ".hidden.cif", "._2.cif", ".git/x.cif", "__MACOSX/x.cif"), "junk"),
    }
    entries = entries_of(packed(files))
    assert (ids(entries), edges(entries)) == (["2", "3", "10", "row"], [2, 3, 10, 4])


@pytest.mark.parametrize(
    "mark", [{"out/run.json": '{"latdist_version": "1"}'}, {"out/.latdist/tiles": "x"}, {"out/.latdist.sha256": "x"}]
)
@pytest.mark.parametrize("structures", [{}, {"out/mine.cif": cube(3)}])
def test_our_results_are_not_input_but_files_beside_them_are(packed, mark, structures):
    tables = ("lattices", "d_H", "d_s", "d_H_map", "d_s_map", "skipped", "clusters")
    ours = {f"out/{name}.csv": table(ours=9) for name in tables}
    ours |= dict.fromkeys(("out/d_H.npy", "out/d_s.pgm", "out/d_s.png", "out/representatives.txt"), "x")
    theirs = {"out/cells.csv": table(beside=4), "other/lattices.csv": table(theirs=5), "other/run.json": "{}"}
    assert ids(entries_of(packed(ours | theirs | mark | structures))) == [
        "beside",
        *["mine"] * len(structures),
        "theirs",
    ]


def test_a_folder_of_results_points_to_its_table():
    write("out/run.json", '{"latdist_version": "1"}')
    path = write("out/lattices.csv", table(x=3))
    assert f"give {path}" in refusal("out")
    assert entry_of(path).id == "x"


def test_files_about_something_else_are_passed_over_with_a_warning(packed):
    files = {"p.cif": cube(3), "energies.csv": "ID,energy\np,1\n", "new.csv": "", "water.xyz": "1\n\nO 0 0 0\n"}
    reading = read(packed(files))
    assert (ids(reading.entries), reading.problems) == (["p"], [])
    assert ["passed over" in warning for warning in reading.warnings] == [True] * 3


def test_a_table_that_lists_the_files_beside_it_does_not_double_them(packed):
    reading = read(packed({"p.cif": cube(3), "list.csv": table(p=3.1, q=4)}))
    assert (ids(reading.entries), edges(reading.entries)) == (["p", "q"], [3, 4])
    assert "has the ID of one of them" in reading.warnings[0]
    assert ids(read("in/p.cif", "in/list.csv").entries) == ["list:p", "p", "q"]


def test_every_name_for_a_poscar(packed):
    names = ["POSCAR.alpha", "contcar.relax.2b", "SPOSCAR", "Si.POSCAR.orig", "goodStructures_POSCARS", "x.vasp.1"]
    files = {name: poscar(edge) for edge, name in enumerate(names, start=3)}
    files |= {"CONTCAR.x.gz": gzip.compress(poscar(9).encode()), "gatheredPOSCARS": poscar(10, "a") + poscar(11, "b")}
    entries = entries_of(packed(files))
    assert sorted(edges(entries)) == list(range(3, 12))
    assert [entry_of(entry.locator) for entry in entries] == entries


@pytest.mark.parametrize(
    "content", ["", "import os\n", b"\x89PNG\0\0", poscar(3)[:-7], poscar(1e9), gzip.compress(poscar(3).encode())[:-9]]
)
def test_a_name_taken_on_a_guess_never_ends_the_run(packed, content):
    reading = read(packed({"POSCAR": poscar(3), "POSCAR.x": content}))
    assert (ids(reading.entries), reading.problems) == (["POSCAR"], [])
    assert ["POSCAR.x: passed over" in warning for warning in reading.warnings] == [True]
    assert refusal("in/POSCAR.x")


def test_one_warning_counts_the_other_formats_and_gives_the_options_that_take_them(packed):
    run = calculations.steps()
    files = {
        "POSCAR": poscar(3),
        "a/OUTCAR.gz": gzip.compress(calculations.outcar(run).encode()),
        "a/vasprun.xml": calculations.vasprun(run),
        "b/seed.CELL": calculations.castep(run[0]),
        "b/scf.in.gz": gzip.compress(calculations.pw_input(run[0]).encode()),
        "b/saved.cif.txt": cube(4),
        "b/try[1]7": poscar(5),
        "CHGCAR": poscar(3),
        **dict.fromkeys(("INCAR", "slurm.out", "settings.json"), '{"a": 1}'),
    }
    reading = read(path := packed(files))
    (warning,) = reading.warnings
    assert (ids(reading.entries), "passed over 6 structure files" in warning) == (["POSCAR"], True)
    assert len(entries_of(path, include=tuple(shlex.split(warning.partition(" add ")[2])[1::2]))) == 7


def test_include_by_name_or_path(packed):
    first, second, _ = map(calculations.castep, calculations.steps())
    path = packed({"a/x.cell": first, "b/y.cell": second, "notes.json": "{}", "z.mol2": "@<TRIPOS>"})
    assert ids(read(path, include=("b/*.cell",)).entries) == ["y"]
    reading = read(path, include=("**/*.cell", "*.json", "*.traj"))
    assert (ids(reading.entries), reading.problems) == (["x", "y"], [])
    assert [warning.split(": ")[1][:15] for warning in reading.warnings] == [
        "passed over (JS",
        "passed over (a ",
        "matches no file",
    ]


def test_a_file_that_is_named_too_is_not_passed_over(packed):
    path = packed({"p.cif": cube(3), "x.cell": calculations.castep(calculations.steps()[0])})
    assert ids(entries_of(path, "./in/x.cell" if path == "in" else f"{path}::in/x.cell")) == ["p", "x"]


def test_nothing_to_read(packed):
    assert "no structure files" in refusal(packed({"notes.txt": "x"}))


def test_ids_take_folders_or_extensions_only_where_names_collide():
    files = ["a/x.cif", "b/x.cif", "a/y.cif", "a/z.cif", "a/z.mcif"]
    paths = [write(name, cube(edge)) for edge, name in enumerate(files, start=3)]
    entries = entries_of(*paths)
    assert (ids(entries), edges(entries)) == (["a/x", "b/x", "y", "z.cif", "z.mcif"], [3, 4, 5, 6, 7])
    assert entries == entries_of(*reversed(paths)) == entries_of("b", "a")


def test_a_file_given_twice_and_a_loop_of_links_are_read_once():
    path = write("in/x.cif", cif())
    os.symlink("..", "in/up")
    reading = read("in", path)
    assert ids(reading.entries) == ["x"]
    assert "more than once" in reading.warnings[0]


def test_each_locator_finds_its_structure_again(packed):
    files = {
        "one.cif": cube(3, atoms=[("C", 0, 0, 0)]),
        "odd ::%41 name.cif": cube(4),
        "d/multi.cif": cube(5, name="p", extra="_energy -1") + cube(6, name="p") + cube(7, name="a::b"),
        "cells.csv": table(**{"r": 8, "s t": 9, "=u": 10}),
        "bare.csv": "a,b,c,alpha,beta,gamma\n11,11,11,90,90,90\n12,12,12,90,90,90\n",
    }
    entries = entries_of(packed(files))
    assert sorted(edges(entries)) == list(range(3, 13))
    assert [entry_of(entry.locator) for entry in entries] == entries
    assert entries_of(*listed_inputs("\r\n".join(entry.locator for entry in entries[::2]).encode())) == entries[::2]


def test_an_archive_is_read_once_for_all_its_locators():
    """A pipe cannot be read a second time."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        for k in range(1000):
            members.writestr(f"d/{k}.cif", cube(3 + k))
    os.mkfifo("x.zip")
    threading.Thread(target=write, args=("x.zip", archive.getvalue()), daemon=True).start()
    assert edges(entries_of(*(f"x.zip::d/{k}.cif" for k in range(0, 1000, 2)))) == list(range(3, 1003, 2))


def test_a_locator_that_finds_nothing():
    write("in/multi.cif", cube(3, name="p") + cube(4, name="q"))
    assert "no structure 'r'; it holds p, q" in refusal("in/multi.cif::r")
    assert "x.cif: no such file in the archive" in refusal(shutil.make_archive("in", "tar", "in") + "::x.cif")


def test_any_names_survive_as_a_locator_in_a_list():
    rng = np.random.default_rng(0)
    path = write("x.zip", "")
    for _ in range(300):
        names = tuple("".join(rng.choice(list(' :%41#"\n\té\udcff'), rng.integers(1, 6))) for _ in range(2))
        (line,) = listed_inputs(f"# chosen\n\n{locator_of(path, names)}\n".encode())
        assert parse_locator(line) == (path, names)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_told_by_content(compress):
    data = compress(cube(3).encode())
    assert edges(entries_of(write("x.cif", data))) == [3]
    assert "damaged compressed file" in refusal(write("x.cif", data[:-9]))


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar"])
def test_an_archive_cut_short_is_never_taken_for_whole(kind):
    for k in range(8):
        write(f"in/{k}.cif", cube(3 + k))
    path = Path(shutil.make_archive("in", kind, "in"))
    data = path.read_bytes()
    for end in range(64, len(data.rstrip(b"\0")) - 32, 512 if kind == "tar" else 64):
        for cut in (end, end // 512 * 512 or 1):
            path.write_bytes(data[:cut])
            assert any("damaged archive" in problem.cause for problem in read(path).problems), cut


def test_a_link_in_an_archive_is_not_followed():
    link = tarfile.TarInfo("link.cif")
    link.type, link.linkname = tarfile.SYMTYPE, os.path.abspath(write("x.cif", cif()))
    with tarfile.open("x.tar", "w") as archive:
        archive.addfile(link)
    assert "link.cif: a link" in refusal("x.tar")


def test_the_limit_on_size():
    os.truncate(write("sparse.cif", "data_x"), MAX_BYTES + 1)
    assert "limit of 512 MiB" in refusal("sparse.cif")
    assert "limit of 512 MiB" in refusal(write("bomb.cif.gz", gzip.compress(bytes(1 << 20)) * 513))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.xlsx", b"PK\x03\x04", "save it as CSV"),
        ("x.cif", bytes(range(256)), "not a text file"),
        ("x.pdf", "Dear reader", "not a CIF, SHELX, POSCAR"),
    ],
)
def test_files_of_other_kinds(name, content, cause):
    assert cause in refusal(write(name, content))


def test_paths_that_lead_nowhere():
    assert refusal("gone.cif") == "gone.cif: no such file or directory"
    os.mkdir("in")
    os.symlink("gone.cif", "in/link.cif")
    assert refusal("in") == "in/link.cif: no such file or directory"


@pytest.mark.parametrize("text", ["# a b c alpha beta gamma\n" + cube(3), table(data_1=3)])
def test_a_format_is_told_by_its_text(text):
    assert edges(entries_of(write("nameless", text))) == [3]
