"""Distance matrices as CSV, npy and PGM. Each writer takes whole rows, from top to bottom."""

from collections.abc import Sequence
from typing import BinaryIO, Protocol

import numpy as np

from latdist_cli.geometry.arrays import Floats, pair_count
from latdist_cli.writing.decimals import decimal_rows, millionths
from latdist_cli.writing.tables import csv_field

WHITE = 255


class RowWriter(Protocol):
    def add(self, first_row: int, rows: Floats) -> None: ...


class CsvMatrix:
    def __init__(self, stream: BinaryIO, ids: Sequence[str]) -> None:
        self.stream, self.names = stream, [csv_field(name).encode() for name in ids]
        stream.write(b",".join([b"ID", *self.names]) + b"\n")

    def add(self, first_row: int, rows: Floats) -> None:
        lines = enumerate(decimal_rows(millionths(rows)), first_row)
        self.stream.writelines(b"%b,%b\n" % (self.names[row], numbers) for row, numbers in lines)


class CondensedNpy:
    def __init__(self, stream: BinaryIO, ids: Sequence[str]) -> None:
        self.stream = stream
        header = {"descr": "<f8", "fortran_order": False, "shape": (pair_count(len(ids)),)}
        np.lib.format.write_array_header_1_0(stream, header)

    def add(self, first_row: int, rows: Floats) -> None:
        self.stream.writelines(values[row + 1 :].astype("<f8").tobytes() for row, values in enumerate(rows, first_row))


class Pgm:
    """Scales the six-decimal values, so that the rounding noise between equal lattices stays black."""

    def __init__(self, stream: BinaryIO, count: int, largest: float) -> None:
        self.stream, self.top = stream, max(int(millionths(np.array([largest]))[0]), 1)
        stream.write(b"P5\n%d %d\n%d\n" % (count, count, WHITE))

    def add(self, first_row: int, rows: Floats) -> None:
        self.stream.write(np.rint(millionths(rows) * WHITE / self.top).astype(np.uint8).tobytes())
