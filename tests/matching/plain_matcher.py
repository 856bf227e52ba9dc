"""The definition of a match in plain NumPy, as an oracle for the kernels. It takes no shortcut, and is slow."""

import itertools

import numpy as np
from ase.geometry import minkowski_reduce
from scipy.optimize import linear_sum_assignment

IMAGES = np.array(list(itertools.product((-2, -1, 0, 1, 2), repeat=3)))


def reduced(atoms):
    basis = minkowski_reduce(atoms.cell[:])[0][:]
    return basis, atoms.positions @ np.linalg.inv(basis)


def cell_maps(moved, fixed, strain):
    """Each with its strain, and whether it keeps the hand."""
    lengths = np.linalg.norm(moved, axis=1)
    steps = (np.exp(strain) * lengths.max() * np.linalg.norm(np.linalg.inv(fixed), axis=0) + 1e-3).astype(int)
    whole = np.array(list(itertools.product(*(range(-n, n + 1) for n in steps))))
    sizes = np.linalg.norm(whole @ fixed, axis=1)
    rows = [whole[abs(np.log(np.maximum(sizes, 1e-9) / length)) <= strain + 1e-6] for length in lengths]
    maps = np.array(list(itertools.product(*rows))).reshape(-1, 3, 3)
    maps = maps[abs(np.linalg.det(maps)).round() == 1]
    linear = np.linalg.inv(moved) @ maps @ fixed
    strains = abs(np.log(np.linalg.svd(linear, compute_uv=False))).max(axis=1, initial=0)
    return [each for each in zip(maps, strains, np.linalg.det(linear) > 0, strict=True) if each[1] <= strain + 1e-6]


def fits(first, second, strain):
    """For every map and origin: the largest shift, the rmsd, the strain and the hand. The cells have the same atoms."""
    (moved, ours), (fixed, theirs) = reduced(first), reduced(second)
    unlike = 1e9 * (first.numbers[:, None] != second.numbers)
    for linear, size, is_proper in cell_maps(moved, fixed, strain):
        laid = np.linalg.inv(linear) @ moved
        to_space = np.linalg.cholesky((fixed @ fixed.T + laid @ laid.T) / 2)
        for target in theirs[second.numbers == first.numbers[0]]:
            apart = theirs - ((ours - ours[0]) @ linear + target)[:, None]
            steps = ((apart - np.rint(apart))[:, :, None] + IMAGES) @ to_space
            squares = np.square(steps).sum(axis=3)
            rows, partners = linear_sum_assignment(squares.min(axis=2) + unlike)
            chosen = steps[rows, partners, squares[rows, partners].argmin(axis=1)]
            shifts = np.linalg.norm(chosen - chosen.mean(axis=0), axis=1)
            yield shifts.max(), np.sqrt(np.square(shifts).mean()), size, is_proper


def plain_match(first, second, shift=0.3, strain=0.1, mirror=True):
    """(max_shift, strain, mirrored), or None."""
    found = [fit for fit in fits(first, second, strain) if fit[0] <= shift and (mirror or fit[3])]
    if not found:
        return None
    least = min(fit[0] for fit in found)
    return least, min(fit[2] for fit in found if fit[0] < least + 1e-5), not any(fit[3] for fit in found)
