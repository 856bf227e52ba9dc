"""Arithmetic on stacks of 3-vectors. No BLAS, whose last bit depends on the CPU and on the size of the stack."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def dots(u: Floats, v: Floats) -> Floats:
    return u[..., 0] * v[..., 0] + u[..., 1] * v[..., 1] + u[..., 2] * v[..., 2]


def lengths(u: Floats) -> Floats:
    return np.sqrt(dots(u, u))


def units(u: Floats) -> Floats:
    """Zero vectors stay zero."""
    return u / np.maximum(lengths(u), 1e-300)[..., None]


def combinations(weights: NDArray[np.generic], vectors: Floats) -> Floats:
    """`weights @ vectors` for weights (..., m, k) and vectors (n, k, 3)."""
    factors = weights.astype(float)
    total: Floats = factors[..., 0, None] * vectors[:, None, 0]
    for k in range(1, vectors.shape[1]):
        total += factors[..., k, None] * vectors[:, None, k]
    return total


def pair_count(count: int) -> int:
    return count * (count - 1) // 2
