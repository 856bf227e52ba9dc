"""Each structure as a file of its own."""

import contextlib
import dataclasses
import functools
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from latdist_cli.reading.following import Place, place_of
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.marks import marks_of
from latdist_cli.reading.model import Entry
from latdist_cli.reading.pieces import Piece, pieces_of
from latdist_cli.reading.reader import Reader, with_properties
from latdist_cli.reading.sources.locators import STANDARD_INPUT, locator_of, parse_locator
from latdist_cli.reading.sources.names import format_of_name
from latdist_cli.reading.sources.paths import FolderWithout, find_sources
from latdist_cli.reading.sources.source import Source
from latdist_cli.reading.stored import stored_parts
from latdist_cli.support.atomic import write_lines
from latdist_cli.support.disk import check_writable, failures_named
from latdist_cli.support.errors import InputError
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import counted, printable, some
from latdist_cli.writing.cif import cif_text
from latdist_cli.writing.energies import ENERGIES, earlier_rows, energies_csv, is_held_by
from latdist_cli.writing.file_names import file_stems


@contextlib.contextmanager
def readable_twice(paths: Sequence[str]) -> Iterator[list[str]]:
    """Copies stand in for standard input and pipes."""
    with tempfile.TemporaryDirectory(prefix="latdist-") as folder:

        @functools.cache
        def copy_of(path: str) -> str:
            copy = Path(folder, "stdin" if path == STANDARD_INPUT else os.path.basename(path))
            with (
                contextlib.nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as stream,
                copy.open("wb") as spool,
            ):
                shutil.copyfileobj(stream, spool)
            return str(copy)

        def stand_in(given: str) -> str:
            path, inner = parse_locator(given)
            is_pipe = path == STANDARD_INPUT or (os.path.exists(path) and Path(path).is_fifo())
            return locator_of(copy_of(path), inner) if is_pipe else given

        yield list(map(stand_in, dict.fromkeys(paths)))


def text_of(name: str, block: Block) -> tuple[str, str]:
    """With its extension."""
    extension, text = block.own_text() if block.own_text else ("cif", cif_text(name, block.load()))
    return extension.lstrip("."), text


def parts_of(source: Source) -> Iterator[object]:
    return stored_parts(source) if source.is_index else pieces_of(source)


def without_output(given: str, ours: OurFiles) -> str:
    """A folder that holds the output folder does not give back what was written there."""
    if not (ours.names and os.path.isdir(given) and ours.path.resolve().is_relative_to(os.path.realpath(given))):
        return given
    folder = FolderWithout(given)
    folder.left_out = {os.path.realpath(ours.path / name) for name in ours.names if ours.holds(name)}
    return folder


def entries_with_values(reader: Reader, inputs: Sequence[str]) -> list[Entry]:
    """A representative has the values that it had when it was chosen, unless --properties gives others."""
    if not inputs:
        return []
    entries = dataclasses.replace(reader, follows_tables=True, properties=None).read(inputs).entries
    entries = [
        dataclasses.replace(entry, properties=entry.properties | mark.properties) if mark else entry
        for entry, mark in zip(entries, marks_of(entries, inputs), strict=True)
    ]
    return entries if reader.properties is None else with_properties(entries, reader.properties, reader.listener)


def extract_structures(reader: Reader, paths: Sequence[str], out: Path) -> None:
    """The first reading names the structures and finds bad input. The second takes their text, one at a time."""
    check_writable(out)
    ours, needs_table = OurFiles(out), False
    with readable_twice([without_output(path, ours) for path in paths]) as inputs:
        entries = entries_with_values(reader, inputs)
        locators = [entry.stands_for or entry.locator for entry in entries]
        values = dict(zip(file_stems([x.id for x in entries]), (x.properties for x in entries), strict=True))
        wanted: dict[Place, list[str]] = defaultdict(list)
        for locator, stem in zip(locators, values, strict=True):
            wanted[place_of(locator)].append(stem)
        sources = (source for source in find_sources(sorted(set(locators))) if isinstance(source, Source))
        pieces = (piece for source in sources for piece in parts_of(source) if isinstance(piece, Piece))
        with ours.writing([ENERGIES]) as stage, reader.listener.progress("structures written", len(entries)) as advance:
            for origin, block in pieces:
                for stem in wanted.pop(place_of(origin.locator), ()):
                    try:
                        extension, text = text_of(stem, block)
                    except InputError as error:
                        raise InputError(f"{printable(origin.locator)}: {error}") from None
                    path, data = stage / f"{stem}.{extension}", text.encode("utf-8", "surrogateescape")
                    with failures_named(path, "write"):
                        path.write_bytes(data)
                    needs_table = needs_table or not is_held_by(path.name, data, values[stem])
                    advance(1)
            if lost := [stem for stems in wanted.values() for stem in stems]:
                raise InputError(f"{some(lost, 5)}: changed while being read, so nothing was written")
            if rows := earlier_rows(ours, but=values) | (values if needs_table else {}):
                write_lines(stage / ENERGIES, energies_csv(rows))
            written = set(os.listdir(stage))
    if earlier := sorted(
        name
        for name in OurFiles(out).names - written
        if (out / name).exists() and format_of_name(name) not in (None, "table")
    ):
        reader.listener.warn(f"{out} also holds {counted(len(earlier), 'structure')} from before: {some(earlier, 3)}")
    reader.listener.tell(f"wrote {counted(len(entries), 'structure')} to {out}")
    if rows:
        reader.listener.warn(f"the files lack some of the energies or other values; give --properties {out / ENERGIES}")
