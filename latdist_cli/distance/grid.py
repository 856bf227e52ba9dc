"""The rotations that the paper samples (its section 5.1), as the kernels read them."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.records import ROTATIONS
from latdist_cli.native.width import WIDTH


def grid_quaternions(samples: int, dimension: int) -> list[tuple[float, float, float, float]]:
    """Angles in steps of 1 / samples, about axes spread over the upper hemisphere; in the plane, on both sides."""
    angles = [k / samples for k in range(math.ceil(2 * math.pi * samples))]
    halves = [(math.cos(angle / 2), math.sin(angle / 2)) for angle in angles]
    if dimension == 2:
        return [(c, 0.0, 0.0, s) for c, s in halves] + [(0.0, c, s, 0.0) for c, s in halves]
    rings = [(math.sqrt(1 - z * z), z) for z in ((k + 0.5) / samples for k in range(samples))]
    axes = [(0.0, 0.0, 1.0)] + [(r * math.cos(angle), r * math.sin(angle), z) for angle in angles for r, z in rings]
    return [(c, s * x, s * y, s * z) for c, s in halves for x, y, z in axes]


@functools.lru_cache(maxsize=2)
def grid_rotations(samples: int, dimension: int) -> NDArray[np.void]:
    quaternions = np.array(grid_quaternions(samples, dimension))
    grid = np.zeros(math.ceil(len(quaternions) / WIDTH), ROTATIONS)
    padded = np.resize(quaternions, (len(grid), WIDTH, 4))  # repeats the first ones
    grid["scalar"] = padded[..., 0]
    for k, name in enumerate("xyz", 1):
        grid["vector"][name] = padded[..., k]
    return grid
