"""The 24 rotations of the cube ("turns"), the identity first."""

import itertools

import numpy as np

RELATIVES = 24  # the rotations under which a shape records its asymmetry

_SIGNED = np.array(
    [
        np.diag(signs)[list(order)]
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
MATRICES = _SIGNED[(np.cross(_SIGNED[:, 0], _SIGNED[:, 1]) * _SIGNED[:, 2]).sum(axis=1) > 0]
PRODUCT = ((MATRICES[:, None] @ MATRICES)[:, :, None] == MATRICES).all(axis=(3, 4)).argmax(axis=2)
INVERSE = (PRODUCT == 0).argmax(axis=1)
OCTANTS = np.array(list(itertools.product((-1, 1), repeat=3)))
TURNED_OCTANT = ((OCTANTS @ MATRICES.transpose(0, 2, 1))[:, :, None] == OCTANTS).all(axis=3).argmax(axis=2)


def _quaternion(m: np.ndarray) -> list[int]:
    """Scalar first, with components -1, 0 or 1, which are exact in any precision."""
    skew = [m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]]
    products = np.block(
        [[1 + m.trace(), np.array(skew)], [np.array(skew)[:, None], m + m.T + (1 - m.trace()) * np.eye(3)]]
    )
    return list(np.sign(products[products.diagonal().argmax()]))


def quaternions() -> np.ndarray:
    return np.array([_quaternion(matrix) for matrix in MATRICES], dtype=float)
