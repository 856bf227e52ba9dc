"""Telling a file's format, by its name or else by its text."""

import re
from collections.abc import Iterator

from latdist_cli.reading.formats.block import Block, NoStructures, Sibling
from latdist_cli.reading.formats.cif import read_cif
from latdist_cli.reading.sources.names import format_of_name
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import decode

SIGNS = {
    "cif": r"(?im)^[ \t]*_cell[._]length_a[ \t]+[\d'\"]",
    "shelx": r"(?im)^CELL[ \t]+[\d.]+[\s=]+\d",
    "xyz": r"\A\s*\d+[ \t]*\n",
    "poscar": r"\A.*\n[ \t]*-?[\d.].*\n(?:(?:[ \t]*[-+]?[\d.][-+\d.eE]*\b\.?){3}.*\n){3}",
}


def format_of_text(text: str) -> str:
    from latdist_cli.reading.formats.table import holds_cells, holds_cifs

    for name in ("cif", "shelx"):
        if re.search(SIGNS[name], text):
            return "table" if holds_cifs(text) else name
    if holds_cells(text):
        return "table"
    if re.search(r"(?im)^[ \t]*data_", text):  # only now, as a row of a table may begin so too
        return "cif"
    for name in ("poscar", "xyz"):
        if re.search(SIGNS[name], text[:2000]):
            return name
    is_list = any(format_of_name(name) for name in text.strip().partition("\n")[0].strip().split("::"))
    hint = "; for a list of inputs, use --from-file" if is_list else ""
    raise InputError(f"not a CIF, SHELX, POSCAR or extended XYZ file, nor a table of cells{hint}")


def blocks_of(name: str, data: bytes, sibling: Sibling | None = None) -> Iterator[Block]:
    """The other readers are imported on demand, to keep a run on two CIFs quick."""
    found = format_of_name(name)
    if found == "table" and not data:  # as `latdist cells . > cells.csv` meets its own output
        raise NoStructures("the file is empty")
    text = decode(data)
    found = found or format_of_text(text)
    if found == "cif":
        return read_cif(text)
    from latdist_cli.reading.formats.poscar import read_poscar
    from latdist_cli.reading.formats.shelx import read_shelx
    from latdist_cli.reading.formats.table import read_table
    from latdist_cli.reading.formats.xyz import read_xyz

    if found == "shelx":
        return read_shelx(text, sibling)
    return {"table": read_table, "poscar": read_poscar, "xyz": read_xyz}[found](text)
