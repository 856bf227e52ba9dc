"""The page around chemiscope's viewer: its layout, and how everything gets into one file."""

import html
import importlib.util
import json
import re
from collections.abc import Iterator
from pathlib import Path

from latdist_cli.landscape.page_script import SCRIPT
from latdist_cli.support.errors import LatdistError

# The browser itself then refuses any request.
POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"

LAYOUT = """
<style>
  body { margin: 0; height: 100vh; box-sizing: border-box; padding: 10px 14px; font: 14px/1.4 system-ui, sans-serif;
         display: grid; grid-template: auto minmax(0, 1fr) auto / minmax(0, 3fr) minmax(0, 2fr); gap: 8px 14px; }
  header { grid-column: 1 / 3; }  #map { grid-row: 2 / 4; }  #find { float: right; width: 16em; }
  h1, h2 { margin: 0; font-size: 18px; overflow-wrap: anywhere; }  p { margin: 2px 0; color: #555; }
  aside { min-height: 15em; max-height: 42vh; font-size: 13px; overflow: auto; overflow-wrap: anywhere; }
  table { float: left; }  #values { max-width: 55%; }  #neighbours { float: right; max-width: 45%; }
  th { text-align: left; }  td { padding: 0 1em 0 0; vertical-align: top; }
  td + td { white-space: nowrap; }  #neighbours td:first-child { color: #0b5cad; cursor: pointer; }
  #names { position: fixed; }  #legend span { margin-right: 1em; white-space: nowrap; }
  #legend span::before { content: "● "; color: var(--shade); font-size: 130%; }
  #names div { position: fixed; padding: 0 2px; font-size: 12px; background: #fffb; pointer-events: none; }
  #hover { position: fixed; translate: 0 calc(-100% - 18px); padding: 1px 6px; background: #222; color: #fff;
           pointer-events: none; overflow-wrap: anywhere; }  #hover:empty { display: none; }
</style>
<header>
  <input id="find" type="search" placeholder="Find an ID" aria-label="Find an ID">
  <h1></h1><p id="notes"></p><p>Click a point. The menu at the map's top left chooses the axes and the colour.</p>
  <p id="legend"></p>
</header>
<div id="map"></div><div id="names"></div><div id="structure"></div><div id="hover"></div>
<aside>
  <h2 id="id"></h2><p id="source"></p><p id="cell"></p>
  <table id="values"></table><table id="neighbours"></table>
</aside>
<div hidden><div id="meta"></div><div id="info"></div></div>
"""


def viewer_script() -> str:
    """Found without importing chemiscope, which would load Jupyter's widgets."""
    package = importlib.util.find_spec("chemiscope")
    path = package and package.origin and Path(package.origin).parent / "sphinx" / "static" / "chemiscope.min.js"
    if not path or not path.is_file():
        raise LatdistError(
            '--format html needs chemiscope, from the extra latdist[html]: run `pip install "chemiscope>=1.1,<2"`'
        )
    return re.sub(r"<(?=/script)", r"<\\", path.read_text(encoding="utf-8"), flags=re.IGNORECASE)


def as_json(value: object) -> str:
    """ASCII that cannot end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page_parts(title: str, notes: str, viewer: str, data: str, atoms: str) -> Iterator[str]:
    """`data` and `atoms` are from `as_json`."""
    title, notes = html.escape(title), html.escape(notes)
    yield f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n'
    yield f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n<link rel="icon" href="data:,">'
    yield LAYOUT.replace("<h1>", f"<h1>{title}").replace('<p id="notes">', f'<p id="notes">{notes}')
    yield from ('<script id="data" type="application/json">', data, "</script>\n")
    yield from ('<script id="atoms" type="application/json">', atoms, "</script>\n")
    yield "<!-- The viewer is chemiscope (BSD 3-Clause licence), with the libraries that it bundles. -->\n"
    yield from ("<script>", viewer, "</script>\n<script>", SCRIPT, "</script>\n</html>\n")
