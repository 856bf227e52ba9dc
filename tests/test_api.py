import doctest

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, random_lattices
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
    monkeypatch.setattr(api, "PAIRS_AT_ONCE", 4)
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
