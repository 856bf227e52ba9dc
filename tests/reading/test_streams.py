import gzip
import itertools
import random
import tracemalloc

import pytest
from crystals import edges, entries_of, ids, read, refusal, write

from latdist_cli.reading.sources import contents, unpack
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import Decoder, decode

FRAME = '200\nLattice="{0} 0 0 0 {0} 0 0 0 {0}"\n' + "".join(f"C {k**0.5:.8f} {k / 9:.8f} 0.5\n" for k in range(200))
HEADER = "ID,a,b,c,alpha,beta,gamma,space_group,note\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def low_limit(monkeypatch):
    for module in (contents, unpack):
        monkeypatch.setattr(module, "MAX_BYTES", 1 << 20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_it_is_cut(encoding, end):
    text, rng = "first line\n" + "Å é\n\nb\n" * 20 + "last", random.Random(0)
    data = text.replace("\n", end).encode(encoding)
    cuts = [0, *sorted(rng.sample(range(8, len(data)), 80)), len(data)]
    parts = list(Decoder().parts(data[a:b] for a, b in itertools.pairwise(cuts)))
    assert "".join(parts) == decode(data) == text
    assert all(part.endswith("\n") for part in parts[:-1] if part)


def test_blank_chunks_are_an_empty_file():
    with pytest.raises(InputError, match="empty"):
        list(Decoder().parts([b" \n", b"\n"]))


@pytest.mark.parametrize("name", ["x.xyz", "x.xyz.gz", "nameless"])
def test_frames_beyond_the_limit_on_size(low_limit, name):
    data = (FRAME.format(20) * 500 + FRAME.format(30)).encode()
    write(name, gzip.compress(data, 1) if name.endswith("gz") else data)
    assert edges(entries_of(f"{name}::2", f"{name}::501", lattice="cell")) == [20, 30]


@pytest.mark.parametrize("name", ["x.csv", "x.csv.gz", "nameless"])
def test_rows_beyond_the_limit_on_size(low_limit, name):
    data = (HEADER + "".join(f"é{k},4,4,4,90,90,90,Fm-3m,{'é' * 900}\n" for k in range(1500))).encode()
    entries = entries_of(write(name, gzip.compress(data, 1) if name.endswith("gz") else data))
    assert ids(entries) == [f"é{k}" for k in range(1500)]
    assert [entry.lattice.volume for entry in entries] == pytest.approx([16] * 1500)


def test_the_limit_that_remains_says_what_to_do(low_limit):
    assert "split it into smaller files" in refusal(write("x.cif", "data_x\n" + "#\n" * 2_000_000))


def test_the_last_frame_takes_little_memory():
    write("x.xyz", text := FRAME.format(20) * 5000)
    entries_of("x.xyz::1", lattice="cell")  # for the imports
    tracemalloc.start()
    entries_of("x.xyz::5000", lattice="cell")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(text) / 2


def test_a_long_compressed_file_that_breaks_off_is_named():
    data = gzip.compress((FRAME.format(20) * 1000).encode(), 1)
    (problem,) = read(write("x.xyz.gz", data[:-100]), lattice="cell").problems
    assert "damaged compressed file" in problem.cause
