"""A file beside another, in its folder or its archive, as SHELX includes them."""

import functools
import os

from latdist_cli.reading.sources.archives import normal_member
from latdist_cli.reading.sources.locators import LATER_COPY, STANDARD_INPUT
from latdist_cli.reading.sources.unpack import archive_members, decompressed, read_file, read_member
from latdist_cli.support.errors import InputError


@functools.lru_cache(maxsize=16)
def member_of(archive: str, _stamp: tuple[int, ...], wanted: str) -> bytes | None:
    """Kept, as many members may include one file. The stamp tells an archive from its earlier self."""
    with open(archive, "rb") as stream:
        openers = (opener for name, opener in archive_members(stream) if normal_member(name) == wanted)
        versions = {decompressed(read_member(opener)) for opener in openers}
    if len(versions) > 1:
        raise InputError("the archive holds several versions of it; unpack the archive")
    return next(iter(versions), None)


def sibling_of(path: str, member: str, name: str) -> bytes | None:
    """`name` has no folder in it. None if there is no such file; a pipe has nothing beside it."""
    if path == STANDARD_INPUT or not os.path.isfile(path):
        return None
    if member:
        status = os.stat(path)
        stamp = status.st_ino, status.st_size, status.st_mtime_ns
        folder = LATER_COPY.sub("", member).rpartition("/")[0]
        return member_of(path, stamp, normal_member(f"{folder}/{name}"))
    folder = os.path.realpath(os.path.dirname(path))
    target = os.path.realpath(os.path.join(folder, name))
    if os.path.dirname(target) != folder:
        raise InputError("a link that leads out of the folder")
    return read_file(target) if os.path.isfile(target) else None
