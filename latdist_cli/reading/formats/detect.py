"""Telling a file's format, by its name or else by its contents."""

import importlib
import re
from collections.abc import Callable, Iterator

from latdist_cli.reading.formats.block import Block, NoStructures, Sibling
from latdist_cli.reading.sources.names import (
    UNREAD,
    bare_name,
    extension_of,
    format_of_name,
    further_format_of_name,
    may_be_poscar,
)
from latdist_cli.reading.sources.signs import PICKLE, SIGNS, WEAK_SIGNS, format_of_mark, format_of_signs
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import decode, plain

# The module of each format's `read_FORMAT`, where it has another name. Imported on demand, to keep a small run quick.
MODULES = {
    **dict.fromkeys(("aims_input", "aims_output"), "aims"),
    **dict.fromkeys(("traj", "database"), "ase_stores"),
    **dict.fromkeys(("outcar", "vasprun", "xdatcar"), "vasp.outputs"),
    **{name: f"{name}.reader" for name in ("cif", "shelx", "table", "xyz")},
    "castep": "castep.cell",
    "castep_output": "castep.output",
    "poscar": "vasp.poscar",
    "pw_input": "pw.input",
    "pw_output": "pw.output",
    "json": "json_objects",
}
AS_WRITTEN = ("cif", "shelx", "table", "poscar", "xyz", "json")  # the rest lose no-break spaces and their like
UNKNOWN = "not a CIF, SHELX, POSCAR or extended XYZ file, a table of cells, or another format that latdist reads"


def format_of_text(text: str, name: str) -> str:
    from latdist_cli.reading.formats.table.reader import holds_cells, holds_cifs

    by_name, weak = further_format_of_name(name), format_of_signs(text[:2000], WEAK_SIGNS)
    if weak == "poscar" and may_be_poscar(name):
        return weak
    if found := format_of_signs(text, SIGNS):
        return "table" if found in ("cif", "shelx") and holds_cifs(text) else found
    if holds_cells(text):
        return "table"
    if re.search(r"(?im)^[ \t]*data_", text):  # only now, as a row of a table may begin so too
        return "cif"
    if found := "xdatcar" if "xdatcar" in bare_name(name).lower() and weak == "poscar" else weak or by_name:
        return found
    if extension_of(name) == "json":
        return "json"
    if any(format_of_name(part) or further_format_of_name(part) for part in first_line(text).split("::")):
        raise NoStructures(f"{UNKNOWN}; for a list of inputs, use --from-file")
    if may_be_poscar(name) and re.search(r"(?im)^[ \t]*(?:direct|cart|[dck][ \t]*$)", text):
        return "poscar"
    raise NoStructures(UNREAD.get(extension_of(name), UNKNOWN))


def first_line(text: str) -> str:
    return text[:10_000].strip().partition("\n")[0].strip()


def format_and_contents(name: str, data: bytes) -> tuple[str, str | bytes]:
    if found := format_of_name(name):
        if found == "table" and not data:  # as `latdist cells . > cells.csv` meets its own output
            raise NoStructures("the file is empty")
        return found, decode(data)
    if found := format_of_mark(data):
        return found, data
    if PICKLE.match(data):
        raise NoStructures(UNREAD["pkl"])
    try:
        text = decode(data)
    except InputError as error:
        raise NoStructures(UNREAD.get(extension_of(name), str(error))) from None
    found = format_of_text(text, name)
    return found, text if found in AS_WRITTEN else plain(text)


def blocks_of(name: str, data: bytes, sibling: Sibling | None = None) -> Iterator[Block]:
    found, contents = format_and_contents(name, data)
    module = importlib.import_module(f"{__package__}.{MODULES.get(found, found)}")
    read: Callable[..., Iterator[Block]] = getattr(module, f"read_{found}")
    return read(contents, sibling) if found == "shelx" else read(contents)
