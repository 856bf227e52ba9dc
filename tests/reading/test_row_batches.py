import numpy as np
import pytest
from crystals import HEADER, cube, ids, random_cell, read, write

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.reading import row_batches, tasks
from latdist_cli.reading.naming import natural_order
from latdist_cli.reading.pieces import pieces_of
from latdist_cli.reading.results import PlainRows
from latdist_cli.support.text import natural_key
from latdist_cli.writing.tables import lattices_csv

GROUPS = ["P-1", "P21/c", "C2/c", "Fm-3m", "R-3m", "71", "12", "", "nonsense"]
CELLS = [(4, 4, 4, 90, 90, 90), (3, 3, 3, 60, 60, 60), (5, 5, 13, 90, 90, 120), (5, 7.5, 9, 90, 103.2, 90)]
ODD_FIELDS = ["", "nan", "inf", "1_0", "-4", "0", "4.1(2)", "179.9999", "1e999", "x", "mean", "r1", "# a", "é b", "a%:"]


def messy_table(rng, header):
    lines = [",".join(header)]
    for k in range(300):
        cell = CELLS[rng.integers(4)] if rng.random() < 0.6 else random_cell(rng)
        fields = dict(zip(HEADER.split(","), (f"r{k}", *cell), strict=True))
        fields |= {"space_group": rng.choice(GROUPS), "energy": rng.normal(), "centring": rng.choice(list("PCIFR"))}
        row = [str(fields[name]) for name in header]
        if rng.random() < 0.3:
            row[rng.integers(len(row))] = rng.choice(ODD_FIELDS)
        lines.append(",".join(rng.choice(np.array([row, row[:-1], [*row, "1"]], object), p=[0.94, 0.03, 0.03])))
    return "\n".join(lines)


def plain_rows(path):
    outcomes = (x for batch in tasks.batches_of([path], ReadOptions()) for x in tasks.run_batch(batch, ReadOptions()))
    return sum(len(x.names) for x in outcomes if isinstance(x, PlainRows))


@pytest.mark.parametrize("lattice", ["atoms", "cell"])
@pytest.mark.parametrize("more", ["", ",energy", ",space_group,energy", ",centring"])
@pytest.mark.parametrize("first", [HEADER, HEADER.removeprefix("ID,")])
def test_batches_give_what_single_rows_give(tmp_path, monkeypatch, first, more, lattice):
    header = (first + more).split(",")
    path = write(tmp_path / "x.csv", messy_table(np.random.default_rng(len(first + more)), header))
    monkeypatch.setattr(row_batches, "BATCH_ROWS", 64)
    batched = read(path, lattice=lattice)
    assert plain_rows(path) > 100
    monkeypatch.setattr(tasks, "tasks_of", lambda source, _: pieces_of(source))
    single = read(path, lattice=lattice)
    assert (batched.entries, batched.problems) == (single.entries, single.problems)
    assert sorted(x.rpartition(" (")[0] for x in batched.warnings) == sorted(
        x.rpartition(" (")[0] for x in single.warnings
    )


def test_a_long_table_is_batched_whatever_its_name(tmp_path):
    rng = np.random.default_rng(0)
    rows = [" ".join(map(str, random_cell(rng))) for _ in range(3000)]
    assert plain_rows(write(tmp_path / "cells.dat", "\n".join(["# a b c alpha beta gamma", *rows]))) == 3000


def test_our_long_table_reads_back(tmp_path):
    path = write(tmp_path / "x.csv", messy_table(np.random.default_rng(0), f"{HEADER},space_group,energy".split(",")))
    entries = read(path).entries
    again = read(write(tmp_path / "lattices.csv", "".join(lattices_csv(entries)))).entries
    assert [(x.id, x.lattice, x.properties, x.stands_for) for x in again] == [
        (x.id, x.lattice, x.properties, x.locator) for x in entries
    ]


def test_a_long_listing_beside_its_files(tmp_path):
    write(tmp_path / "r7.cif", cube(9))
    write(tmp_path / "all.csv", "\n".join([HEADER, *(f"r{k},4,4,4,90,90,90" for k in range(40))]))
    reading = read(tmp_path)
    assert ids(reading.entries) == [f"r{k}" for k in range(40)]
    assert reading.entries[7].lattice.parameters[0] == 9
    assert ["was passed over" in warning for warning in reading.warnings] == [True]


def test_the_order_of_ids_is_the_natural_one():
    rng = np.random.default_rng(0)
    names = list({"".join(rng.choice(list("0019a Z-:é"), rng.integers(1, 7))) for _ in range(3000)})
    names += ["1" * 99, "1" * 100, "1" * 101, "2" + "0" * 150]
    assert [names[k] for k in natural_order(names)] == sorted(names, key=natural_key)
