import numpy as np
import pytest
from helpers import random_lattices, rows_of, run, write_table

from latdist_cli import Lattice, lattice_distance, pdist


@pytest.mark.parametrize(("dimension", "options"), [(3, []), (2, ["--plane", "ab"])])
def test_an_enlargement_has_the_same_shape(tmp_path, dimension, options):
    small, other = random_lattices(2, 70, dimension)
    table = write_table(tmp_path / "t.csv", [small, Lattice.from_basis(3 * small.basis), other])
    options = [*options, "--same-volume"]
    assert run("pair", f"{table}::s0", f"{table}::s1", *options).stdout == "d_H\t0.000000\nd_s\t0.000000\n"
    assert run("neighbors", table, "--within", 1e-6, *options).stdout == "query,neighbor,d_s\ns0,s1,0.000000\n"
    run("cluster", table, "--within", 0, "--metric", "dh", "-o", tmp_path, *options)
    assert [row["cluster"] for row in rows_of((tmp_path / "clusters.csv").read_text())] == ["1", "1", "2"]


def test_values_are_those_of_lattices_of_unit_volume():
    lattices = random_lattices(4, 71)
    scaled = [Lattice.from_basis(lattice.basis / np.cbrt(lattice.volume)) for lattice in lattices]
    assert pdist(lattices, "d_H", same_volume=True) == pytest.approx(pdist(scaled, "d_H"), abs=2e-4)
    assert lattice_distance(*lattices[:2], "d_s", same_volume=True) == pytest.approx(pdist(scaled, "d_s")[0], abs=1e-4)
