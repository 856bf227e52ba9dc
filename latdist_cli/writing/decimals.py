"""Distances with six decimals: the digits of "%.6f", a whole array at a time."""

import functools

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers

MILLION = 1_000_000
TABULATED = 10_000


def millionths(values: Floats) -> Integers:
    scaled = values * MILLION
    rounded = np.rint(scaled)
    counts = rounded.astype(np.int64)
    # The product is itself rounded. That cannot carry it across a tie, but can land it on one.
    for index in np.flatnonzero(np.abs(scaled - rounded) == 0.5):
        counts.flat[index] = int(f"{values.flat[index]:.6f}".replace(".", ""))
    return counts


@functools.cache
def texts(template: bytes, count: int) -> NDArray[np.bytes_]:
    return np.array([template % number for number in range(count)], "S4")


def decimal_rows(counts: Integers) -> list[bytes]:
    """Each row of `millionths` as numbers with commas between them."""
    thousandths = counts // 1000
    whole = thousandths // 1000
    leading = texts(b"%d", TABULATED).take(whole) if whole.max(initial=0) < TABULATED else whole.astype("S")
    fields = np.empty(counts.shape, [("whole", leading.dtype), ("first", "S4"), ("last", "S4")])
    fields["whole"] = leading
    fields["first"] = texts(b".%03d", 1000).take(thousandths - 1000 * whole)
    fields["last"] = texts(b"%03d,", 1000).take(counts - 1000 * thousandths)
    return [row.tobytes().translate(None, b"\0")[:-1] for row in fields]  # NULs pad the short whole parts
