import numpy as np
import pytest
from helpers import random_lattices

from latdist_cli.distance.engine import distance_between
from latdist_cli.distance.method import Method
from latdist_cli.pictures.cell_pictures import draw_fits
from latdist_cli.pictures.figures import BlockMeans
from latdist_cli.pictures.heatmaps import write_heatmap


@pytest.mark.parametrize("same_volume", [False, True])
def test_shapes_at_unit_volume_have_no_unit(tmp_path, same_volume):
    lattices, pixels = random_lattices(2, 3, 3), BlockMeans(2)
    pixels.add(0, 1 - np.eye(2))
    write_heatmap(tmp_path / "heatmap.svg", pixels, "ab", "d_H", same_volume)
    draw_fits(tmp_path / "fits.svg", "ab", lattices, {"d_H": distance_between(*lattices, "d_H", Method())}, same_volume)
    for name in ("heatmap.svg", "fits.svg"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert ("Å" in text, "unit volume" in text) == (not same_volume, same_volume)
