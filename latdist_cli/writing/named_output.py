"""A file that the user names for a table. `-o *.cif`, with the name forgotten, must not cost a structure."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from latdist_cli.reading.pieces import pieces_of
from latdist_cli.reading.sources.names import UNREAD, extension_of, format_of_name, further_format_of_name
from latdist_cli.reading.sources.source import Note, Source
from latdist_cli.reading.sources.unpack import is_archive
from latdist_cli.support.disk import failures_named
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.ownership import OurFiles
from latdist_cli.support.text import printable

OUR_HEADER = re.compile(rb"query,(neighbor|match),")


def holds_structures(path: str) -> bool:
    """By its name, even if it is damaged; or else by what it holds."""
    with failures_named(Path(path), "read"), open(path, "rb") as stream:
        if not (head := stream.read(20)) or OUR_HEADER.match(head):
            return False
        stream.seek(0)
        if format_of_name(path) not in (None, "table") or further_format_of_name(path) or is_archive(stream):
            return True
    # In passing, a file about something else gives only a note.
    pieces = pieces_of(Source(path, met_in_passing=True))
    return extension_of(path) in UNREAD or any(not isinstance(piece, Note) for piece in pieces)


def check_replaceable(out: str, inputs: Iterable[str | None]) -> None:
    if not os.path.isfile(out):
        return
    target = Path(out).resolve()  # which is what a link would have replaced
    if any(path and os.path.exists(path) and os.path.samefile(path, out) for path in inputs):
        fault = "is one of the inputs"
    elif target.name in OurFiles(target.parent, of_matrix=True).names:
        fault = "is a result of `latdist matrix`"
    elif not os.access(out, os.W_OK) or not os.stat(out).st_mode & 0o222:  # root may write any, but should not
        fault = "is write-protected"
    elif holds_structures(str(target)):
        fault = "holds structures, and -o would replace it"
    else:
        return
    raise LatdistError(f"{printable(out)}: {fault}; choose another -o")
