"""Whether one lattice, suitably turned, lies within another."""

import numpy as np

from latdist_cli.geometry.arrays import Floats

SLACK = 1e-5  # of a length


def vectors_of_length(basis: Floats, length: float) -> Floats:
    """Of a lattice in the plane or in space. The other coordinates are tried, and the first is solved for."""
    reach = (length * (1 + SLACK) * np.linalg.norm(np.linalg.pinv(basis), axis=0)[1:]).astype(int)
    starts = (np.indices(tuple(2 * reach + 1)).reshape(len(reach), -1).T - reach) @ basis[1:]
    step = basis[0] @ basis[0]
    along = starts @ basis[0] / step
    ahead = np.sqrt(np.maximum(along**2 + (length**2 - (starts**2).sum(axis=1)) / step, 0))
    vectors = starts + np.rint(ahead - along)[:, None] * basis[0]
    vectors = vectors[abs(np.linalg.norm(vectors, axis=1) - length) <= SLACK * length]
    return np.concatenate([vectors, -vectors])


def lies_within(cell: Floats, basis: Floats) -> bool:
    """Whether the lattice of `basis` has vectors with the lengths and angles of the cell's two or three edges."""
    lengths = np.linalg.norm(cell, axis=1)
    directions = [vectors_of_length(basis, length) / length for length in lengths]

    def agree(i: int, j: int) -> Floats:
        cosine = cell[i] @ cell[j] / (lengths[i] * lengths[j])
        return np.asarray(abs(directions[i] @ directions[j].T - cosine) <= 3 * SLACK, float)

    return bool((agree(0, 1) * (agree(0, 2) @ agree(2, 1) if len(cell) == 3 else 1)).any())
