"""The bytes of files, compressed files and the members of archives, within a limit."""

import functools
import importlib
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from latdist_cli.support.errors import InputError, check_memory

MAX_BYTES = 512 << 20
TOO_LARGE = (
    f"more than the limit of {MAX_BYTES >> 20} MiB for one file, unpacked; split it into smaller files. "
    "Extended XYZ, JSON Lines, OUTCARs and tables may be of any size, unless they are in an archive or a pipe"
)
COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
ARCHIVE_NAME = re.compile(r"\.(?:zip|tar|tgz|tbz2?|txz|tar\.(?:gz|bz2|xz))$", re.I)
ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
CHUNK = 1 << 20
HEAD = 1 << 14

Opener = Callable[[], IO[bytes]]
Member = tuple[str, Opener]


def chunks_of(stream: IO[bytes]) -> Iterator[bytes]:
    size = 1 << 16  # most files are small
    while chunk := stream.read(size):
        yield chunk
        size = CHUNK


def joined(chunks: Iterable[bytes]) -> bytes:
    whole = io.BytesIO()
    for chunk in chunks:
        if whole.tell() + len(chunk) > MAX_BYTES:
            raise InputError(TOO_LARGE)
        whole.write(chunk)
    return whole.getvalue()


def read_limited(stream: IO[bytes]) -> bytes:
    return joined(chunks_of(stream))


def decompressing(stream: IO[bytes], head: bytes) -> IO[bytes]:
    for mark, module in COMPRESSIONS.items():
        if head.startswith(mark):
            unpacked: IO[bytes] = importlib.import_module(module).open(stream)
            return unpacked
    return stream


def unpacked_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    head = stream.read(8)
    stream.seek(0)
    unpacked = decompressing(stream, head)
    try:
        yield from chunks_of(unpacked)
    except Exception as error:  # each library has its own
        if unpacked is stream:
            raise
        raise InputError(f"damaged compressed file ({error})") from None


def decompressed(data: bytes) -> bytes:
    return joined(unpacked_chunks(io.BytesIO(data))) if data.startswith(tuple(COMPRESSIONS)) else data


def read_file(path: str) -> bytes:
    with open(path, "rb", buffering=0) as stream:
        if stream.seekable():
            if stream.seek(0, io.SEEK_END) > MAX_BYTES:
                raise InputError(TOO_LARGE)
            stream.seek(0)
        return decompressed(read_limited(stream))


def head_of(opener: Opener) -> bytes:
    """The start of a file, unpacked; nothing if it cannot be read."""
    try:
        with opener() as stream:
            head = stream.read(HEAD)
            if not head.startswith(tuple(COMPRESSIONS)):
                return head
            return decompressing(io.BytesIO(head + stream.read(CHUNK)), head).read(HEAD)  # bzip2 needs a whole block
    except Exception as error:  # each library has its own
        check_memory(error)
        return b""


def is_archive(stream: IO[bytes]) -> bool:
    head = stream.read(8)
    stream.seek(0)
    try:
        return head.startswith(ZIP_MARKS) or decompressing(stream, head).read(262)[257:] == b"ustar"
    except Exception:  # reading it as a single file will name the damage
        return False
    finally:
        stream.seek(0)


def open_member(size: int, opener: Callable[[], IO[bytes] | None]) -> IO[bytes]:
    if size > MAX_BYTES:
        raise InputError(TOO_LARGE)
    stream = opener()
    if stream is None:
        raise InputError("a link, or not a regular file")
    return stream


def read_member(opener: Opener) -> bytes:
    with opener() as stream:
        return read_limited(stream)


def zip_members(stream: IO[bytes]) -> Iterator[Member]:
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        for info in archive.infolist():
            if info.flag_bits & 1:
                raise InputError("the archive is encrypted")
            opener = functools.partial(archive.open, info)
            yield info.filename.replace("\\", "/"), functools.partial(open_member, info.file_size, opener)


def tar_members(stream: IO[bytes]) -> Iterator[Member]:
    import tarfile

    with tarfile.open(fileobj=stream, mode="r:", encoding="utf-8") as archive:
        while info := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps a record of every member
            opener = functools.partial(archive.extractfile, info) if info.isfile() else lambda: None
            yield info.name + "/" * info.isdir(), functools.partial(open_member, info.size, opener)
        # tarfile takes a broken or missing header for the end; a real end is all zeros.
        if stream.tell() - archive.offset < tarfile.BLOCKSIZE or any(stream.read(tarfile.BLOCKSIZE)):
            raise InputError("damaged archive: it breaks off before its end")
        while stream.read(CHUNK):  # gzip checks its sum at the very end
            pass


def archive_members(stream: IO[bytes]) -> Iterator[Member]:
    """Names, and functions that open them, good until the next is taken. Folders end in a slash."""
    stream.seek(0)
    head = stream.read(8)
    stream.seek(0)
    try:
        yield from zip_members(stream) if head.startswith(ZIP_MARKS) else tar_members(decompressing(stream, head))
    except InputError:
        raise
    except Exception as error:  # each library has its own
        raise InputError(f"damaged archive ({error})") from None
