"""A file of finished tiles. One process appends to it; any may read it, even meanwhile.

A record is a header, then the distances metric by metric, then the pairs that reached the work limit.
"""

import os
import struct
import threading
import time
import zlib
from collections.abc import Iterator
from io import FileIO
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats

MARK_BYTES = 8
HEAD = struct.Struct(f"<{MARK_BYTES}sI")  # the plan's mark, and the CRC-32 of the rest of the record
COUNTS = struct.Struct("<QIIII")  # tile, search version, metrics, pairs, limited pairs
HEADER_BYTES = HEAD.size + COUNTS.size
VALUE = np.dtype("<f8")
LIMITED = np.dtype([("metric", "<u4"), ("pair", "<u4"), ("lower", "<f8"), ("upper", "<f8")])
SYNC_SECONDS = 10
SEARCH_BYTES = 1 << 16


class TileResult(NamedTuple):
    number: int
    search_version: int
    values: Floats  # a row for each metric
    limited: NDArray[np.void]

    def layers(self) -> Floats:
        """The values, and below them as many rows of lower bounds: NaN, except at the work limit."""
        lower = np.full_like(self.values, np.nan)
        lower[self.limited["metric"], self.limited["pair"]] = self.limited["lower"]
        return np.concatenate([self.values, lower])

    @classmethod
    def of_layers(cls, number: int, search_version: int, layers: Floats, metrics: int) -> Self:
        """The rows of lower bounds may be left out."""
        values, lower = layers[:metrics], layers[metrics:]
        where = np.nonzero(~np.isnan(lower))
        limited = np.zeros(len(where[0]), LIMITED)
        if len(limited):
            limited["metric"], limited["pair"], limited["lower"], limited["upper"] = *where, lower[where], values[where]
        return cls(number, search_version, values, limited)


def encode(mark: bytes, result: TileResult) -> bytes:
    counts = COUNTS.pack(result.number, result.search_version, *result.values.shape, len(result.limited))
    rest = counts + result.values.astype(VALUE).tobytes() + result.limited.tobytes()
    return HEAD.pack(mark, zlib.crc32(rest)) + rest


def read_header(log: FileIO, mark: bytes, offset: int) -> tuple[int, int] | None:
    """The tile's number and the record's length, both yet to be checked."""
    log.seek(offset)
    header = log.read(HEADER_BYTES)
    if len(header) < HEADER_BYTES or not header.startswith(mark):
        return None
    number, _, metrics, pairs, limited = COUNTS.unpack_from(header, HEAD.size)
    return number, HEADER_BYTES + metrics * pairs * VALUE.itemsize + limited * LIMITED.itemsize


def read_record(log: FileIO, offset: int, length: int) -> TileResult | None:
    """None if the record is torn or corrupt."""
    log.seek(offset)
    data = log.read(length)
    if len(data) < length or HEAD.unpack_from(data)[1] != zlib.crc32(memoryview(data)[HEAD.size :]):
        return None
    number, version, metrics, pairs, limited = COUNTS.unpack_from(data, HEAD.size)
    values = np.frombuffer(data, VALUE, metrics * pairs, HEADER_BYTES).reshape(metrics, pairs)
    return TileResult(number, version, values, np.frombuffer(data, LIMITED, limited, HEADER_BYTES + values.nbytes))


def next_mark(log: FileIO, mark: bytes, start: int, end: int) -> int:
    for offset in range(start, end, SEARCH_BYTES):
        log.seek(offset)
        if (found := log.read(SEARCH_BYTES + len(mark)).find(mark)) >= 0:
            return offset + found
    return end


def sound_records(path: Path, mark: bytes, wanted: range) -> Iterator[tuple[int, int, TileResult]]:
    """The offset, length and content of each. Damage costs only the records that it touches."""
    with FileIO(path) as log:
        offset, last_start, end = 0, 0, os.fstat(log.fileno()).st_size
        while offset < end:
            header = read_header(log, mark, offset)
            if header is not None:
                (number, length), last_start = header, offset
                if offset + length <= end and number not in wanted:
                    offset += length
                    continue
                if offset + length <= end and (result := read_record(log, offset, length)) is not None:
                    yield offset, length, result
                    offset += length
                    continue
            offset = last_start = next_mark(log, mark, last_start + 1, end)  # the last length may have been wrong


class TileLog:
    """Appends from any thread. The file is made with the first tile, so a run with nothing to do leaves none."""

    def __init__(self, path: Path, mark: bytes) -> None:
        self.path, self.mark = path, mark
        self.file: FileIO | None = None
        self.lock = threading.Lock()
        self.synced = time.monotonic()

    def append(self, result: TileResult) -> None:
        unwritten = memoryview(encode(self.mark, result))
        with self.lock:
            self.file = self.file or FileIO(self.path, "a")
            while unwritten:
                unwritten = unwritten[self.file.write(unwritten) :]
            if time.monotonic() - self.synced > SYNC_SECONDS:
                os.fsync(self.file.fileno())
                self.synced = time.monotonic()

    def close(self) -> None:
        with self.lock:
            if self.file is not None:
                with self.file as file:
                    self.file = None
                    os.fsync(file.fileno())
