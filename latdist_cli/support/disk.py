"""Small helpers for folders that many processes share."""

import contextlib
import hashlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from latdist_cli.support.errors import LatdistError, cause_of
from latdist_cli.support.text import printable


@contextlib.contextmanager
def failures_named(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LatdistError(f"{printable(str(path))}: cannot {verb}: {cause_of(error)}") from None


def unique_name(prefix: str) -> str:
    """Process numbers repeat from node to node."""
    return f"{prefix}-{secrets.token_hex(8)}"


def write_durably(path: Path, data: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def bytes_below(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):  # another process may have just removed it
                total += os.path.getsize(os.path.join(parent, name))
    return total


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))


def check_writable(folder: Path) -> None:
    """That the folder is there to write in, or can be made. Changes nothing."""
    existing = nearest_existing(folder)
    if not os.path.isdir(existing):
        raise LatdistError(f"{folder}: cannot write: {'it' if existing == folder else existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise LatdistError(f"{folder}: cannot write: {'it' if existing == folder else existing} is read-only")
