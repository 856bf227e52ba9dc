import numpy as np
import pytest
from crystals import ATOM_TAGS, cif

from latdist_cli.reading.formats.cif.aligned import aligned_columns
from latdist_cli.reading.formats.cif.reader import read_cif


def rows_of(decimals, least):
    rng = np.random.default_rng(decimals)
    places = rng.uniform(least, 2, (200, 3))
    lines = (" ".join(f"{x:{decimals + 4}.{decimals}f}" for x in row) for row in places)
    return [f"{rng.choice(['C ', 'Cl'])} {line} {rng.choice(['1.0', '0.5'])}" for line in lines]


def sites_of(rows):
    return next(read_cif(cif(extra="\n".join(["loop_", *ATOM_TAGS, *rows])))).load().sites


@pytest.mark.parametrize("decimals", [3, 8, 14, 17])
@pytest.mark.parametrize("least", [0, -2, -12])
def test_straight_columns_give_the_very_numbers_that_are_written(decimals, least):
    rows = rows_of(decimals, least)
    assert aligned_columns("\n".join([*rows, ""]), 5)
    sites, words = sites_of(rows), np.array([row.split() for row in rows])
    assert sites.elements == list(words[:, 0])
    assert np.c_[sites.positions, sites.occupancies].tolist() == words[:, 1:].astype(float).tolist()


@pytest.mark.parametrize("odd", ["+0.25000", "10.25000", " 0.25(1)", " 2.5e-01", "  .25000", " 0.25   "])
def test_one_value_that_is_spelt_otherwise(odd):
    rows = rows_of(5, -2)
    rows[77] = f"{rows[77][:4]}{odd}{rows[77][12:]}"
    assert sites_of(rows).positions[77, 0] == (10.25 if odd[0] == "1" else 0.25)


@pytest.mark.parametrize("odd", [" 0.2 000", "        ", " 0.2x000"])
def test_damage_that_keeps_the_columns_straight(odd):
    rows = rows_of(5, -2)
    rows[77] = f"{rows[77][:4]}{odd}{rows[77][12:]}"
    assert sites_of(rows) is None
