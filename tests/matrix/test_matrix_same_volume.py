"""Distances of shape alone, which never mix with the ordinary ones."""

import json

import numpy as np
import pytest
from helpers import random_lattices, rows_of, write_table
from matrix_support import PAIRS, command, matrices, run_here, unbroken

from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.finished import open_finished
from latdist_cli.support.errors import LatdistError


@pytest.mark.parametrize(("dimension", "options"), [(3, []), (2, ["--plane", "ab"])])
def test_distances_are_of_unit_cells_and_the_table_keeps_the_true_ones(tmp_path, dimension, options):
    lattices = random_lattices(3, 1, dimension)
    lattices.append(Lattice.from_basis(3 * lattices[0].basis))
    units = [Lattice.from_basis(each.basis / each.volume ** (1 / dimension)) for each in lattices]
    for name, cells, flag in (("true", lattices, ["--same-volume"]), ("units", units, [])):
        run_here(
            "matrix", write_table(tmp_path / "cells.csv", cells), "-o", tmp_path / name, "--no-png", *options, *flag
        )
    scaled, plain = open_finished(tmp_path / "true"), open_finished(tmp_path / "units")
    assert (scaled.same_volume, plain.same_volume) == (True, False)
    for metric in scaled.metrics:
        np.testing.assert_allclose(scaled.condensed(metric), plain.condensed(metric), atol=2e-4)
        assert rows_of((tmp_path / f"true/{metric}.csv").read_text())[0]["s3"] == "0.000000"
    np.testing.assert_allclose(scaled.columns()["volume"], [each.volume for each in lattices])


@pytest.mark.parametrize(("first", "second"), [([], ["--same-volume"]), (["--same-volume"], [])])
def test_the_two_kinds_of_value_never_mix(tmp_path, capsys, first, second):
    arguments = command(tmp_path)
    run_here(*arguments, *first, "--shard", "1/2")
    with pytest.raises(LatdistError, match=r"it has (no )?--same-volume"):
        run_here(*arguments, *second)
    run_here(*arguments, *first)
    assert matrices(tmp_path / "out") == unbroken(*first)
    run_here(*arguments, *second, "--dry-run")
    assert f"pairs to compute: {PAIRS}\n" in capsys.readouterr().out
    run_here(*arguments, *second)
    assert matrices(tmp_path / "out") == unbroken(*second) != unbroken(*first)


@pytest.mark.parametrize(("options", "version"), [([], 1), (["--same-volume"], 2)])
def test_a_reader_of_version_1_is_kept_from_scaled_values_only(tmp_path, options, version):
    run_here(*command(tmp_path, count=3), *options)
    for name in ("run.json", ".latdist/run-1/plan.json"):
        assert json.loads((tmp_path / "out" / name).read_text())["format_version"] == version


def test_a_record_without_the_option_is_of_true_sizes(tmp_path):
    run_here(*command(tmp_path, count=3))
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert record["options"].pop("same_volume") is False
    (tmp_path / "out/run.json").write_text(json.dumps(record))
    assert open_finished(tmp_path / "out").same_volume is False
