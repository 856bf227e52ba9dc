import tracemalloc

import numpy as np
import pytest
from helpers import random_lattices
from matrix_support import command, run_here, unbroken

from latdist_cli.distance.method import SEARCH_VERSION, Method
from latdist_cli.matrix.finished import open_finished
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.store import open_store
from latdist_cli.matrix.tile_log import LIMITED, TileResult
from latdist_cli.matrix.tiles import Tiling
from latdist_cli.pictures.figures import BlockMeans, draw_heatmap, new_figure, plain_label, save_figure
from latdist_cli.writing.decimals import decimal_rows, millionths


@pytest.mark.parametrize("largest", [1, 30, 9999, 10_001, 2e6])
def test_digits_are_those_of_printf(largest):
    random = np.random.default_rng(3)
    ties = (random.integers(largest * 1e6, size=3000) + 0.5) / 1e6
    exact_ties = random.integers(128 * largest, size=3000) / 128
    spread = largest * 10.0 ** random.uniform(-12, 0, 3000)
    edges = np.resize([0, 5e-324, 5e-7, 0.9999995, largest - 4e-7, largest], 3000)
    values = np.array([ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), exact_ties, spread, edges])
    assert decimal_rows(millionths(values)) == [b",".join(b"%.6f" % value for value in row) for row in values.tolist()]


def test_block_means_weigh_a_short_last_block_rightly():
    square, pixels = np.random.default_rng(4).random((1001, 1001)), BlockMeans(1001)
    for start in range(0, 1001, 77):
        pixels.add(start, square[start : start + 77])
    padded = np.pad(square, (0, 1), constant_values=np.nan)
    np.testing.assert_allclose(pixels.means(), np.nanmean(padded.reshape(501, 2, 501, 2), axis=(1, 3)))


@pytest.mark.parametrize("count", [5, 100, 2003])
def test_each_label_stands_at_its_own_pixel(count):
    pixels, axes = BlockMeans(count), new_figure(8, 8).add_subplot()
    pixels.add(0, np.broadcast_to(np.arange(count, dtype=float), (count, count)))
    image = draw_heatmap(axes, pixels.means(), [str(k) for k in range(count)])
    left, right, _, _ = image.get_extent()
    assert 5 <= len(axes.get_xticks()) <= 50
    for position, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        column = int((position - left) / (right - left) * image.get_array().shape[1])
        assert abs(image.get_array()[0, column] - int(label.get_text())) < pixels.step / 2


def test_labels_are_harmless():
    assert plain_label("$α\udcff晶$") == r"\$α\xff\u6676\$"
    assert plain_label("start" + "x" * 99 + "end") == "start" + "x" * 10 + "…" + "x" * 13 + "end"


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_pictures_are_repeatable(tmp_path, kind):
    for name in "ab":
        figure = new_figure(3, 3)
        draw_heatmap(figure.add_subplot(), 1 - np.eye(2), ["p", "q"])
        save_figure(figure, tmp_path / f"{name}.{kind}")
    assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_a_large_matrix_is_written_without_being_held(tmp_path):
    """The stored values name their pairs, so a misplaced one shows."""
    count = 1200
    tiling = Tiling.suited_to(count, Method())
    plan = Plan([f"s{k}" for k in range(count)], random_lattices(count, 1), ("d_s",), Method(), tiling)
    log = open_store(tmp_path / "out", plan, force=False).new_log()
    for number in tiling.share():
        first, second = tiling.tile(number).pairs()
        log.append(TileResult(number, SEARCH_VERSION, np.array([first + second / 1e4]), np.zeros(0, LIMITED)))
    log.close()
    arguments = [*command(tmp_path, count=count), "--metric", "ds", "-j", 1]
    unbroken()  # so that imports are not counted
    tracemalloc.start()
    run_here(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    first, second = np.triu_indices(count, 1)
    assert peak < 8 * len(first)
    np.testing.assert_allclose(open_finished(tmp_path / "out").condensed("d_s"), first + second / 1e4, atol=1e-7)
