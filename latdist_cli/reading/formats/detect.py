"""Telling a file's format, by its name or else by its contents."""

import contextlib
import functools
import importlib
import re
from collections.abc import Callable, Iterator

from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.reading.sources.names import (
    UNREAD,
    bare_name,
    extension_of,
    format_of_name,
    further_format_of_name,
    may_be_poscar,
)
from latdist_cli.reading.sources.siblings import sibling_of
from latdist_cli.reading.sources.signs import PICKLE, SIGNS, WEAK_SIGNS, format_of_mark, format_of_signs
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import plain

# The module of each format, where it has another name. Imported on demand, to keep a small run quick.
# It has `stream_FORMAT`, which takes the lines, or else `read_FORMAT`, which takes the whole text.
MODULES = {
    **dict.fromkeys(("aims_input", "aims_output"), "aims"),
    "traj": "objects.ase_stores",
    "parquet": "table.records",
    **dict.fromkeys(("vasprun", "xdatcar"), "vasp.outputs"),
    "outcar": "vasp.outcar",
    **{name: f"{name}.reader" for name in ("cif", "shelx", "table", "xyz")},
    "castep": "castep.cell",
    "castep_output": "castep.output",
    "poscar": "vasp.poscar",
    "pw_input": "pw.input",
    "pw_output": "pw.output",
    "json": "objects.reader",
}
AS_WRITTEN = ("cif", "shelx", "table", "poscar", "xyz", "json")  # the rest lose no-break spaces and their like
UNKNOWN = "not a CIF, SHELX, POSCAR or extended XYZ file, a table of cells, or another format that latdist reads"


def format_of_text(text: str, name: str) -> str:
    from latdist_cli.reading.formats.table.reader import holds_cells, holds_structures

    by_name, weak = further_format_of_name(name), format_of_signs(text[:2000], WEAK_SIGNS)
    if weak == "poscar" and may_be_poscar(name):
        return weak
    if found := format_of_signs(text, SIGNS):
        return "table" if found in ("cif", "shelx") and holds_structures(text) else found
    is_json = extension_of(name) in ("json", "jsonl", "ndjson")
    if not is_json and holds_cells(text):
        return "table"
    if re.search(r"(?im)^[ \t]*data_", text):  # only now, as a row of a table may begin so too
        return "cif"
    if found := "xdatcar" if "xdatcar" in bare_name(name).lower() and weak == "poscar" else weak or by_name:
        return found
    if is_json:
        return "json"
    if any(format_of_name(part) or further_format_of_name(part) for part in first_line(text).split("::")):
        raise NoStructures(f"{UNKNOWN}; for a list of inputs, use --from-file")
    if may_be_poscar(name) and re.search(r"(?im)^[ \t]*(?:direct|cart|[dck][ \t]*$)", text):
        return "poscar"
    raise NoStructures(UNREAD.get(extension_of(name), UNKNOWN))


def first_line(text: str) -> str:
    return text[:10_000].strip().partition("\n")[0].strip()


def reader_of(found: str, kind: str) -> Callable[..., Iterator[Block]] | None:
    return getattr(importlib.import_module(f"{__package__}.{MODULES.get(found, found)}"), f"{kind}_{found}", None)


def format_of(contents: Contents) -> str:
    name = contents.name
    if found := format_of_name(name):
        if found == "table" and not contents.start:  # as `latdist cells . > cells.csv` meets its own output
            raise NoStructures("the file is empty")
        return found
    if found := format_of_mark(contents.start):
        return found
    if further_format_of_name(name) == "parquet":
        return "parquet"
    if PICKLE.match(contents.start):
        raise NoStructures(UNREAD["pkl"])
    try:
        head = contents.head
    except InputError as error:
        raise NoStructures(UNREAD.get(extension_of(name), str(error))) from None
    if not contents.is_short:
        with contextlib.suppress(NoStructures):  # the signs of a CIF may stand anywhere
            return format_of_text(head, name)
    return format_of_text(contents.text(), name)


def blocks_of(contents: Contents, found: str) -> Iterator[Block]:
    contents.made_plain = found not in AS_WRITTEN
    if stream := reader_of(found, "stream"):
        return stream(contents)
    read = reader_of(found, "read")
    assert read is not None
    text = plain(contents.text()) if contents.made_plain else contents.text()
    sibling = functools.partial(sibling_of, contents.source.path, contents.source.member)
    return read(text, sibling) if found == "shelx" else read(text)
