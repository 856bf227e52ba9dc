"""Files and folders that nobody but the user or root can have written. What the cache holds gets run."""

import contextlib
import errno
import os
import stat
from pathlib import Path

from latdist_cli.support.text import printable

MOST_LINKS = 40


class Untrusted(OSError):
    """Says who else could have written there."""


def check(path: Path, status: os.stat_result, sticky_will_do: bool = False) -> None:
    if status.st_uid not in (0, os.geteuid()):
        raise Untrusted(f"{printable(str(path))} belongs to another user")
    is_guarded = stat.S_ISLNK(status.st_mode) or (sticky_will_do and status.st_mode & stat.S_ISVTX)
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not is_guarded:
        raise Untrusted(f"other users can write to {printable(str(path))}")


def make_folder(path: Path) -> None:
    """The umask may keep others from reading it, but neither lets them write nor shuts us out."""
    with contextlib.suppress(FileExistsError):
        path.mkdir(0o755)
        if (mode := path.stat().st_mode) & stat.S_IRWXU != stat.S_IRWXU:
            path.chmod(mode | stat.S_IRWXU)


def trusted_folder(path: Path) -> Path:
    """The real path of the folder, which is made if need be.

    The walk goes down from the root, so nobody else can replace a step once it is checked. That holds in a sticky
    folder such as /tmp too, where only its owner can move an entry; but the last folder must be closed to others.
    """
    here, ahead, links = Path("/"), list(path.absolute().parts), 0
    while ahead:
        step = Path(os.path.normpath(here / ahead.pop(0)))
        if not os.path.lexists(step):
            make_folder(step)
        status = step.lstat()
        check(step, status, sticky_will_do=True)
        if stat.S_ISDIR(status.st_mode):
            here = step
        elif stat.S_ISLNK(status.st_mode) and (links := links + 1) <= MOST_LINKS:
            ahead[:0] = step.readlink().parts
        else:
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(step))
    check(here, here.lstat())
    return here


def read_trusted(path: Path) -> bytes:
    """Of a file in a trusted folder. What is judged is the file that was opened, and not its name."""
    check(path, path.lstat())  # another user's file may not even open
    with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
        check(path, os.fstat(file.fileno()))
        return file.read()
