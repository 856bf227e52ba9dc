"""Memory layouts that NumPy and the kernels share."""

from typing import Any

import numpy as np


def record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def vectors(real: str, count: int) -> np.dtype[np.void]:
    return record(x=(real, count), y=(real, count), z=(real, count))
