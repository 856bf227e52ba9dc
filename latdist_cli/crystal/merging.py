"""Like atoms that coincide, or nearly, become one. The result does not depend on their order."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.parameters import Vector

SAME_SITE = 0.1  # Å; wide enough for a third written as 0.333
NOTICEABLE = 0.019  # Å; less is put down to the digits of a file
MERGED = f"like atoms within {SAME_SITE} Å of each other were merged into one, at their mean"
MOST_BITS, FIELD = 11, 15  # of the bins along one axis; and of an axis in a bin's number, with room for its quarters
STRIDES = 1 << FIELD * np.arange(3)
STAGGERS = np.arange(4)[:, None] * STRIDES.sum()
STEPS = 1 << 20  # along an edge, in telling exact copies

Kinds = NDArray[np.intp]


def nearest_images(differences: Floats) -> Floats:
    return differences - np.rint(differences)


def squares_of(differences: Floats, basis: Floats) -> Floats:
    vectors = differences @ basis
    return np.asarray(np.einsum("...i,...i", vectors, vectors))


def bin_numbers(positions: Floats, kinds: Kinds, widths: Vector, reach: float) -> Integers:
    """In four staggered grids. Two near atoms share a bin in one of them, as each axis parts them in one at most."""
    x, y, z = (1 << min(max(int(0.24 * width / reach), 1).bit_length() - 1, MOST_BITS) for width in widths)
    quarters = (positions * (4 * x, 4 * y, 4 * z)).astype(np.int64) @ STRIDES + (kinds << 3 * FIELD)
    whole_bins = (x - 1 | (y - 1) << FIELD | (z - 1) << 2 * FIELD) << 2 | -1 << 3 * FIELD  # which wraps them too
    return np.asarray(quarters + STAGGERS & whole_bins)


def first_of_each_group(positions: Floats, keys: Integers, basis: Floats, reach: float) -> Kinds:
    """A group is the atoms that a chain of near ones links."""
    order, labels = keys.argsort(axis=1), np.arange(len(positions))
    keys = np.take_along_axis(keys, order, axis=1)
    for step in itertools.count(1):
        if not (shared := keys[:, step:] == keys[:, :-step]).any():
            break
        ends = np.array([order[:, step:][shared], order[:, :-step][shared]])
        ends = ends[:, squares_of(nearest_images(positions[ends[0]] - positions[ends[1]]), basis) < reach**2]
        while (labels[ends[0]] != labels[ends[1]]).any():
            np.minimum.at(labels, labels[ends].max(axis=0), labels[ends].min(axis=0))
            while (labels[labels] != labels).any():
                labels = labels[labels]
    return labels


def merged(
    positions: Floats, kinds: Kinds, edges: Sequence[Vector], widths: Vector, reach: float
) -> tuple[Floats, Kinds, bool]:
    """Each group at its mean, and whether any was noticeably wide."""
    keys = np.sort(bin_numbers(positions, kinds, widths, reach))
    if not (keys[:, 1:] == keys[:, :-1]).any():
        return positions, kinds, False
    # Symmetry makes up to 48 exact copies of an atom, which would be slow to pair and would sway the mean.
    points = (positions * STEPS + 0.4321).astype(np.int64) % STEPS @ STEPS ** np.arange(3)
    order = np.lexsort((points, kinds))
    distinct = np.sort(order[(np.diff(points[order], prepend=-1) != 0) | (np.diff(kinds[order], prepend=-1) != 0)])
    positions, kinds, basis = positions[distinct], kinds[distinct], np.array(edges)
    labels = first_of_each_group(positions, bin_numbers(positions, kinds, widths, reach), basis, reach)
    steps = nearest_images(positions - positions[labels])
    sizes = np.bincount(labels, minlength=len(labels)).clip(1)
    means = np.column_stack([np.bincount(labels, step, len(labels)) / sizes for step in steps.T])[labels]
    squares = squares_of(steps - means, basis)
    is_site = ~np.isin(labels, labels[squares > (2 * reach) ** 2])  # a longer chain may wrap, and has no mean
    kept = ~is_site | (labels == np.arange(len(labels)))
    is_noticeable = squares[is_site].max(initial=0) > (NOTICEABLE / 2) ** 2
    return (positions + means * is_site[:, None])[kept] % 1, kinds[kept], bool(is_noticeable)
