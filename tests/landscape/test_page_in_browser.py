import io
import os
import shutil
import time

import numpy as np
import pytest
from helpers import ROOT, rows_of
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from scipy.spatial.distance import pdist, squareform
from tied_landscapes import invoke

from latdist_cli.cli.dedupe import dedupe
from latdist_cli.cli.matrix import matrix
from latdist_cli.cli.plot import plot

HOSTILE, COLUMN = "</script><b>", "<a href='x'>gap</a> %{x} &lt;"
CELLS = f"""ID,a,b,c,alpha,beta,gamma,energy,{COLUMN}
needle,3,3.4,40,88,95,101,-3,1
{HOSTILE},6,9,11,90,104,90,-2,
<!--<script>,6,9,13,90,104,90,,3
"""
PATIENCE, MOMENT = 180_000, 10_000  # ms; WebGL runs on the CPU
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync", "--disable-quic"]
PIXEL_OF_POINT = """(plot, index) => {
    const { xaxis, yaxis } = plot._fullLayout, { x, y } = plot.data[0], box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.l2p(x[index]), box.top + yaxis._offset + yaxis.l2p(y[index])];
}"""


@pytest.fixture
def page():
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=browser, args=FLAGS, timeout=PATIENCE)
        page = launched.new_page(viewport={"width": 900, "height": 640})
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        yield page
        launched.close()


def soon(check, *args):
    """The viewer redraws in its own time, which may move the points and makes it forget where the pointer is."""
    deadline = time.monotonic() + PATIENCE / 1000
    while True:
        try:
            return check(*args)
        except AssertionError:
            if time.monotonic() > deadline:
                raise


def point_at(page, index):
    page.mouse.move(0, 0)
    page.mouse.move(*page.locator("#map .js-plotly-plot").evaluate(PIXEL_OF_POINT, index))


def assert_hover_shows(page, index, name):
    point_at(page, index)
    expect(page.locator("#hover:visible")).to_have_text(name, timeout=MOMENT)


def assert_click_selects(page, index, name):
    point_at(page, index)
    page.wait_for_timeout(200)  # Plotly takes a click to be on the point that it hovers on, and hovers late
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#id")).to_have_text(name, timeout=MOMENT)


def assert_cell_is_wholly_in_view(page):
    picture = Image.open(io.BytesIO(page.locator("body > #structure").screenshot())).convert("RGB")
    red, _, blue = np.moveaxis(np.asarray(picture, int), 2, 0)
    rows, columns = np.nonzero(blue - red > 20)
    assert len(rows)
    assert min(rows.min(), columns.min(), picture.height - rows.max(), picture.width - columns.max()) > 5
    assert max(np.ptp(rows), np.ptp(columns)) > 0.3 * min(picture.size)


def test_a_click_names_the_point_and_nothing_leaves_the_page(tmp_path, page):
    (tmp_path / "cells.csv").write_text(CELLS)
    out = tmp_path / "out"
    invoke(matrix, tmp_path / "cells.csv", "-o", out, "--no-png", "--metric", "ds")
    invoke(plot, out, "--format", "html", "--color", COLUMN)
    distances = {row["ID"]: row for row in rows_of((out / "d_s.csv").read_text())}
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))  # as a blocked request
    page.goto((out / "d_s_map.html").as_uri())
    expect(page.locator("#id")).not_to_be_empty()
    assert page.inner_text("#id") == "needle"
    soon(assert_cell_is_wholly_in_view, page)

    index = list(distances).index(HOSTILE)
    soon(assert_hover_shows, page, index, HOSTILE)
    page.mouse.move(0, 0)
    expect(page.locator("#hover")).to_be_hidden()
    soon(assert_click_selects, page, index, HOSTILE)
    assert "a 6.000 Å, b 9.000 Å, c 11.000 Å" in page.inner_text("#cell")
    nearest = [text for name in ("<!--<script>", "needle") for text in (name, distances[HOSTILE][name])]
    assert page.locator("#neighbours td").all_inner_texts() == nearest
    assert f"{COLUMN}\tunknown" in page.inner_text("#values").replace("\u200b", "")
    assert page.locator("#map .cbtitle").text_content().replace("\u200b", "") == COLUMN
    assert page.locator("aside b, #map svg a").count() == 0

    page.locator("#neighbours td").first.click()
    expect(page.locator("#id")).to_have_text("<!--<script>")
    soon(assert_cell_is_wholly_in_view, page)
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page.url]
    assert faults == []


def test_a_small_map_names_its_points_colours_its_clusters_and_repeats_small_cells(tmp_path, page):
    invoke(dedupe, ROOT / "docs/zinc_sulfide", "-o", tmp_path)
    invoke(plot, tmp_path, "--format", "html", "--color", "cluster")
    page.goto((tmp_path / "d_s_map.html").as_uri())
    expect(page.locator("#names div")).to_have_text(["blende", "rock_salt", "wurtzite"])
    expect(page.locator("#legend span:visible")).to_have_text(["cluster 1 (2)", "cluster 2 (1)", "cluster 3 (1)"])
    expect(page.locator("#map .colorbar")).to_be_hidden()

    def assert_named_and_coloured(index, colour):
        x, y = page.locator("#map .js-plotly-plot").evaluate(PIXEL_OF_POINT, index)
        box = page.locator("#names div").nth(index).bounding_box()
        assert min(abs(box["x"] - x), abs(box["x"] + box["width"] - x)) < 15 and abs(box["y"] - y) < 30
        assert Image.open(io.BytesIO(page.screenshot())).getpixel((x, y))[:3] == pytest.approx(colour, abs=8)

    soon(assert_named_and_coloured, 2, (44, 160, 44))
    menu = page.locator("select#map-color-property")
    menu.select_option("density (g/cm³)", force=True)
    expect(page.locator("#legend")).to_be_hidden()
    soon(assert_named_and_coloured, 2, (70, 10, 93))  # near the low end of viridis
    menu.select_option("cluster", force=True)
    soon(assert_named_and_coloured, 2, (44, 160, 44))
    blende = page.evaluate("loadStructure(0)")
    apart = squareform(pdist(np.transpose([blende[axis] for axis in "xyz"]))) + 9 * np.eye(blende["size"])
    assert blende["size"] >= 80 and apart.min() == pytest.approx(2.34, abs=0.03)
    assert (apart < 2.5).sum(axis=1).max() == 4
