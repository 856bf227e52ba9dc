import pytest
from crystals import HEADER, cube, edges, entries_of, read, write

from latdist_cli.writing.tables import lattices_csv


def table_of_folder(tmp_path, count):
    for k in range(count):
        write(tmp_path / "old" / f"s{k}.cif", cube(3 + k / 10))
    return write(tmp_path / "cells.csv", "".join(lattices_csv(entries_of(tmp_path / "old"))))


@pytest.mark.parametrize("count", [2, 40])
@pytest.mark.parametrize("folder", ["old", "new"])
def test_a_structure_that_has_changed_since_the_table_was_made(tmp_path, count, folder):
    table = table_of_folder(tmp_path, count)
    changed = write(tmp_path / folder / "s1.cif", cube(20))
    reading = read(table, changed)
    assert {3.1, 20} < set(edges(reading.entries))
    assert [x.startswith(changed) and "may be an older version" in x for x in reading.warnings] == [True]


def test_a_changed_file_is_found_by_its_locator_under_another_id(tmp_path):
    first, second = (write(tmp_path / folder / "s.cif", cube(edge)) for folder, edge in (("p", 3), ("q", 4)))
    table = write(tmp_path / "cells.csv", "".join(lattices_csv(entries_of(first, second))))
    assert "may be an older version" in read(table, write(second, cube(5))).warnings[0]


def test_new_structures_and_unrelated_tables_are_no_versions(tmp_path):
    assert len(entries_of(table_of_folder(tmp_path, 2), write(tmp_path / "new" / "t.cif", cube(20)))) == 3
    tables = [write(tmp_path / f"{edge}.csv", f"{HEADER}\nx,{edge},5,6,90,90,90\n") for edge in (3, 4)]
    assert edges(entries_of(*tables)) == [3, 4]
