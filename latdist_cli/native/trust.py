"""Files and folders that nobody but the user or root can have written. What the cache holds gets run."""

import contextlib
import errno
import os
import stat
from pathlib import Path

from latdist_cli.support.text import printable

MOST_LINKS = 40
SYSTEM_TEMPORARY_FOLDERS = ("/var/tmp", "/tmp")


class Untrusted(OSError):
    """Says who else could have written there."""


def is_roots_in_disguise(path: Path, status: os.stat_result) -> bool:
    """In a rootless container root's folders belong to nobody, but so do those of every other user.

    So only the way to the home and to the system's temporary folders is taken for root's: whoever else owned that
    could already run code as this user. It must not lie where anybody can put a folder.
    """
    try:
        in_container = Path("/proc/self/uid_map").read_text().split() != ["0", "0", str(2**32 - 1)]
        nobody = int(Path("/proc/sys/kernel/overflowuid").read_text())
    except (OSError, ValueError):
        return False
    home, temporary = Path(os.path.expanduser("~")), map(Path, SYSTEM_TEMPORARY_FOLDERS)
    ends = [home if os.path.islink(home) else home.parent, Path(os.path.realpath(home)).parent, *temporary]
    on_the_way = any(x.is_relative_to(path) for end in ends for x in (end, Path(os.path.realpath(end))))
    return in_container and status.st_uid == nobody and on_the_way and not path.parent.stat().st_mode & stat.S_IWOTH


def check(path: Path, status: os.stat_result, is_above: bool = False) -> None:
    """Less is asked of what `is_above` the cache."""
    if status.st_uid not in (0, os.geteuid()) and not (is_above and is_roots_in_disguise(path, status)):
        raise Untrusted(f"{printable(str(path))} belongs to another user")
    is_guarded = stat.S_ISLNK(status.st_mode) or (is_above and status.st_mode & stat.S_ISVTX)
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
        check(step, status, is_above=True)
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
