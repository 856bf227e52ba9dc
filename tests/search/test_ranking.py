"""Which structure is kept, and that the choice is never silent."""

import pytest
from crystals import cif, write
from helpers import rows_of
from tied_landscapes import invoke

from latdist_cli.cli.cells import cells
from latdist_cli.cli.cluster import cluster
from latdist_cli.cli.dedupe import dedupe
from latdist_cli.support.errors import InputError

PARENT = '1\nLattice="3 0 0 0 4 0 0 0 5" energy=-10.5\nC 0 0 0\n'
DOUBLED = '2\nLattice="6 0 0 0 4 0 0 0 5" energy=-20.0\nC 0 0 0\nC 3 0 0\n'


@pytest.fixture(params=[cluster, dedupe])
def kept(request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("in/parent.xyz", PARENT)
    write("in/doubled.xyz", DOUBLED)

    def representative_and_messages(*arguments):
        invoke(request.param, *arguments, "--within", 0.01, "-o", "out")
        return rows_of((tmp_path / "out/clusters.csv").read_text())[0]["representative"], capsys.readouterr().err

    return representative_and_messages


def test_a_files_own_energy_compares_per_atom(kept, capsys):
    invoke(cells, "in")
    write("cells.csv", capsys.readouterr().out)
    for source in ("in", "cells.csv"):
        name, messages = kept(source)
        assert name == "parent" and "ranked by energy_per_atom" in messages and "warning" not in messages
    name, messages = kept("in", "--energy", "energy")
    assert name == "doubled" and "favours large cells" in messages


def test_a_joined_energy_overrules_the_files_own(kept):
    write("e.csv", "ID,Lattice energy (kJ/mol)\nparent,-10.5\ndoubled,-20\n")
    name, messages = kept("in", "--properties", "e.csv")
    assert name == "doubled" and "ranked by Lattice energy (kJ/mol)" in messages


@pytest.mark.parametrize(
    ("columns", "default"), [(("E_FIT", "E_DFT"), "doubled"), (("lattice_energy", "free_energy"), "parent")]
)
def test_a_choice_of_columns_is_named(kept, columns, default):
    write("e.csv", f"ID,{','.join(columns)}\nparent,1,2\ndoubled,2,1\n")
    write("in/parent.xyz", PARENT.replace("energy", "note"))
    write("in/doubled.xyz", DOUBLED.replace("energy", "note"))
    name, messages = kept("in", "--properties", "e.csv", "-q")
    assert name == default and all(word in messages for word in ("warning", *columns, "--energy"))
    for column, wanted in zip(columns, ("parent", "doubled"), strict=True):
        assert kept("in", "--properties", "e.csv", "--energy", column, "-q") == (wanted, "")
    with pytest.raises(InputError, match=f"no numeric column 'E'.*{columns[0]}"):
        kept("in", "--properties", "e.csv", "--energy", "E")


def test_vacancies_count_in_the_energy_per_atom(kept):
    for name, size, energy in (("parent", 1, -10.5), ("doubled", 2, -20)):
        atoms = [(*atom, 0.9) for k in range(size) for atom in (("C", k / size, 0, 0), ("O", k / size, 0.3, 0))]
        write(f"holes/{name}.cif", cif((3 * size, 4, 5, 90, 90, 90), atoms=atoms, extra=f"_total_energy {energy}"))
    assert kept("holes", "-q") == ("parent", "")


def test_a_joined_energy_still_overrules_after_a_pass_through_our_table(kept, capsys):
    """Each is a whole multiple of the file's energy per atom, as a total would be."""
    invoke(cells, "in", "--properties", write("e.csv", "ID,energy\nparent,-21\ndoubled,-30\n"))
    name, messages = kept(write("t.csv", capsys.readouterr().out))
    assert name == "doubled" and "ranked by energy, and not by energy_per_atom;" in messages
    write("both.csv", "ID,energy,energy_per_atom\nparent,-3,-3\ndoubled,-4,-2\n")
    assert kept("t.csv", "--properties", "both.csv", "-q") == ("parent", "")
