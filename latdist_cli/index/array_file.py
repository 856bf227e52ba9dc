"""Named arrays in one file, mapped into memory. Each block has a checksum, tested when it is first used."""

import json
import math
import mmap
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Integers
from latdist_cli.index.folder import FORMAT_VERSION, Damaged
from latdist_cli.matching.crystals import spans
from latdist_cli.support.atomic import whole_file

BLOCK = 1 << 18  # bytes
ALIGNMENT = 64
TYPES = ("<f8", "<f4", "<i8", "<i4", "|u1")
FIRST_LINE = re.compile(rb"latdist index (\d+) ([0-9a-f]{8})\n")


def write_arrays(path: Path, facts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    data, places = bytearray(), {}
    for name, array in arrays.items():
        little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        places[name] = {"type": little.dtype.str, "shape": array.shape, "start": len(data)}
        data += little.tobytes() + bytes(-array.nbytes % ALIGNMENT)
    view = memoryview(data)
    sums = [zlib.crc32(view[start : start + BLOCK]) for start in range(0, len(data), BLOCK)]
    header = json.dumps({**facts, "arrays": places, "bytes": len(data), "checksums": sums}).encode()
    first_line = f"latdist index {FORMAT_VERSION} %08x\n".encode()
    header += b" " * (-(len(first_line % 0) + len(header) + 1) % ALIGNMENT) + b"\n"
    with whole_file(path) as stream:
        stream.writelines([first_line % zlib.crc32(header), header, data])


class ArrayFile:
    """The map lasts as long as any array from it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            first_line, header = FIRST_LINE.fullmatch(stream.readline(100)), stream.readline()
            if first_line and int(first_line[1]) > FORMAT_VERSION:
                raise Damaged(path, f"an index of format {int(first_line[1])}, which needs a later latdist")
            if not first_line or int(first_line[1]) != FORMAT_VERSION or int(first_line[2], 16) != zlib.crc32(header):
                raise ValueError("its header is not as it was written")
            self.facts: dict[str, Any] = json.loads(header)
            self._data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))[stream.tell() :]
        if len(self._data) != self.facts["bytes"]:
            raise ValueError(f"it has {len(self._data):,} bytes of data, where {self.facts['bytes']:,} were written")
        self._untested = set(range(math.ceil(len(self._data) / BLOCK)))

    def test(self, blocks: Integers | None = None) -> None:
        for block in sorted(self._untested if blocks is None else self._untested.intersection(blocks.tolist())):
            if zlib.crc32(self._data[block * BLOCK : (block + 1) * BLOCK]) != self.facts["checksums"][block]:
                raise ValueError("its data are not as they were written")
            self._untested.remove(block)

    def array(self, name: str, starts: Integers | None = None, stops: Integers | None = None) -> NDArray[Any]:
        """The whole of it. Only the rows from each start to its stop are tested, if those are given."""
        place = self.facts["arrays"][name]
        if place["type"] not in TYPES:
            raise ValueError(f"{name} is no array of numbers")
        array = np.frombuffer(self._data, place["type"], math.prod(place["shape"]), place["start"]).reshape(
            place["shape"]
        )
        if starts is None or stops is None:
            starts, stops = np.array([0]), np.array([len(array)])
        if self._untested:
            first, last = ((place["start"] + rows * array.strides[0]) // BLOCK for rows in (starts, stops))
            self.test(np.unique(spans(first, last - first + 1)))
        return array
