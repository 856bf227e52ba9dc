"""Files that appear whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from latdist_cli.support.errors import LatdistError


@contextlib.contextmanager
def _renamed_into_place(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".latdist-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


@contextlib.contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` once the block has ended without an error."""
    try:
        # Renaming would replace a device or a named pipe, such as /dev/stdout, rather than write to it.
        is_special = os.path.exists(path) and not os.path.isfile(path)
        with open(path, "wb") if is_special else _renamed_into_place(Path(os.path.realpath(path))) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise LatdistError(f"{path}: cannot write: {error.strerror or error}") from error


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with whole_file(path) as stream:
        stream.writelines(line.encode() for line in lines)
