"""Compiled code kept between runs, in the first trusted folder that will have it.

Clusters share one home folder between many jobs. So a file appears by renaming, needs no lock, and carries a checksum.
"""

import contextlib
import fcntl
import hashlib
import os
import secrets
import stat
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from latdist_cli.native.trust import SYSTEM_TEMPORARY_FOLDERS, Untrusted, read_trusted, trusted_folder

CHECKSUM_BYTES = 32
LONGEST_WAIT = 180  # seconds


def lasting_places() -> Iterator[Path]:
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache")):
        if parent and not parent.startswith("~"):  # there may be no home at all
            yield Path(parent, "latdist")


def temporary_places() -> Iterator[Path]:
    with contextlib.suppress(OSError):
        for parent in (tempfile.gettempdir(), *SYSTEM_TEMPORARY_FOLDERS):
            yield Path(parent, f"latdist-{os.geteuid()}")


def folders(distrusted: dict[Path, str] | None = None) -> Iterator[Path]:
    """The first trusted place of each kind: the second stands in when the first is full or read-only."""
    for places in (lasting_places(), temporary_places()):
        for place in places:
            try:
                folder = trusted_folder(place)
            except OSError as error:
                if isinstance(error, Untrusted) and distrusted is not None:
                    distrusted[place] = str(error)
            else:
                yield folder
                break


def wait_for_lock(file: BinaryIO) -> None:
    """Gives up after a while, in case the holder hangs."""
    deadline = time.monotonic() + LONGEST_WAIT
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.1)


@contextlib.contextmanager
def turn_to_compile(name: str) -> Iterator[None]:
    """Waits while another process compiles, which spares a login node. Without locks, each compiles for itself."""
    with contextlib.ExitStack() as held:
        for folder in folders():
            with contextlib.suppress(OSError):
                lock = os.open(folder / f"{name}.lock", os.O_WRONLY | os.O_CREAT, 0o600)
                wait_for_lock(held.enter_context(open(lock, "wb")))
                break
        yield


def fetch(name: str, distrusted: dict[Path, str]) -> bytes | None:
    """Adds to `distrusted` each folder that it passes over for safety, with the reason."""
    for folder in folders(distrusted):
        try:
            content = read_trusted(folder / name)
        except OSError as error:
            if isinstance(error, Untrusted):
                distrusted[folder] = str(error)
        else:
            if hashlib.sha256(content[CHECKSUM_BYTES:]).digest() == content[:CHECKSUM_BYTES]:
                return content[CHECKSUM_BYTES:]
    return None


def keep(name: str, code: bytes) -> bool:
    for folder in folders():
        partial = folder / f"{name}.{secrets.token_hex(8)}"
        try:
            with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as file:
                file.write(hashlib.sha256(code).digest() + code)
            if not partial.stat().st_mode & stat.S_IRUSR:  # a umask can do even that
                partial.chmod(0o600)
            partial.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
        else:
            return True
    return False
