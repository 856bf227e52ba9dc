"""The manual's NumPy reader and its account of the arrays, held against a real index."""

import re

import ase.io
import numpy as np
import pytest
from ase import Atoms
from helpers import ROOT
from tied_landscapes import invoke

import latdist_cli
from latdist_cli.cli.index import index


@pytest.mark.parametrize("file", ["blende.cif", "relaxed.vasp"])
def test_an_index_reads_as_the_reference_says(tmp_path, monkeypatch, file):
    path, text = ROOT / "docs/zinc_sulfide" / file, (ROOT / "docs/reference.md").read_text()
    invoke(index, path, "-o", tmp_path / "known")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n([^`]*)```", text)[1], read := {})
    rebuilt = Atoms(read["elements"], scaled_positions=read["fractions"], cell=read["basis"], pbc=True)
    assert read["name"] == path.stem and latdist_cli.match(ase.io.read(path), rebuilt, mirror=False).max_shift < 1e-6

    arrays = read["arrays"]
    views = {name.partition(":")[0] for name in arrays if name.endswith(": invariants")}
    assert views == set(re.findall(r"(?m)^\| `(repeats .*?)`", text))
    cell = arrays["repeats 0.6: cells"][-1]
    basis, periods = cell[:18].reshape(2, 3, 3)
    first, sites, copies = cell[18:21].astype(int)
    assert copies == (4 if file == "relaxed.vasp" else 1)
    rows = arrays["atoms"][first:, :3] / 2**30
    offsets = rows[sites : sites * (copies + 1)].reshape(sites, copies, 3) if copies > 1 else 0
    fractions = rows[:sites, None] + list(np.ndindex(*periods.diagonal().astype(int))) + offsets
    unfolded = Atoms(sorted(read["elements"]), fractions.reshape(-1, 3) @ basis, cell=periods @ basis, pbc=True)
    assert latdist_cli.match(rebuilt, unfolded, mirror=False).max_shift < 1e-6
