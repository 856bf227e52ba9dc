"""Compiled code kept between runs, in the first folder that will have it.

Clusters share one home folder between many jobs. So a file appears by renaming, needs no lock, and carries a checksum.
"""

import contextlib
import fcntl
import hashlib
import os
import secrets
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

CHECKSUM_BYTES = 32
LONGEST_WAIT = 180  # seconds


def private_temporary_folder() -> Path:
    """Others can write beside it, and what it holds gets run, so it must be ours alone."""
    folder = Path(tempfile.gettempdir(), f"latdist-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def folders() -> Iterator[Path]:
    parent = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if not parent.startswith("~"):  # there may be no home at all
        yield Path(parent, "latdist")
    with contextlib.suppress(OSError):
        yield private_temporary_folder()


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
                folder.mkdir(parents=True, exist_ok=True)
                wait_for_lock(held.enter_context((folder / f"{name}.lock").open("ab")))
                break
        yield


def fetch(name: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[CHECKSUM_BYTES:]).digest() == content[:CHECKSUM_BYTES]:
                return content[CHECKSUM_BYTES:]
    return None


def keep(name: str, code: bytes) -> bool:
    for folder in folders():
        partial = folder / f"{name}.{secrets.token_hex(8)}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(code).digest() + code)
            partial.replace(folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()
        else:
            return True
    return False
