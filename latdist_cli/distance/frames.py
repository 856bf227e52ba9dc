"""A frame for each cell that lays its symmetry axes on the coordinate axes, and how symmetric the cell is in it.

The choice of frame affects only the speed. The search relies on the measured asymmetry alone.
"""

import numpy as np

from latdist_cli.distance import cube
from latdist_cli.geometry.arrays import Floats, combinations, dots, lengths, units
from latdist_cli.geometry.voronoi import VoronoiCells, combinatorics

EXACTLY = 1e-5
NEARLY = 5e-3  # the most asymmetry that the search can use


def half_turn_axes(cells: VoronoiCells) -> tuple[Floats, Floats]:
    """Thirteen short lattice directions, and how far a half turn about each is from mapping the lattice onto itself."""
    shared, identity = combinatorics(3), np.eye(4, dtype=int)
    differences = identity[shared.pairs[:, 0]] - identity[shared.pairs[:, 1]]
    axes = combinations(np.vstack([shared.face_sums, differences]), cells.superbase)
    # The half turn takes b to (2 b·axis / |axis|²) axis - b.
    multiples = 2 * dots(axes[:, :, None], cells.superbase[:, None]) / dots(axes, axes)[..., None]
    error = np.abs(multiples - np.rint(multiples)) * lengths(axes)[..., None] / lengths(cells.superbase)[:, None]
    return units(axes), error.max(axis=2)


def symmetry_frames(cells: VoronoiCells) -> Floats:
    """Rotations whose rows are the new axes, with the cell longest along x and thinnest along z."""
    each = np.arange(len(cells.superbase))
    axes, error = half_turn_axes(cells)
    is_axis = error < NEARLY
    worth = is_axis * (2 - error / NEARLY) + 100 * (error < EXACTLY)  # no number of near axes may displace an exact one
    partners = (np.abs(dots(axes[:, :, None], axes[:, None])) < NEARLY) & is_axis[:, :, None] & is_axis[:, None]
    # Fourfold axes have the most twofold ones at right angles.
    rank = worth + (partners * np.minimum(worth[:, :, None], worth[:, None])).sum(axis=2)
    main = rank.argmax(axis=1)
    thinnest = cells.normals[each, cells.distances.argmin(axis=1)]
    first = np.where(is_axis.any(axis=1, keepdims=True), axes[each, main], thinnest)

    # Without a second axis, take the face that is nearest when seen along the first.
    sideways = cells.normals - dots(cells.normals, first[:, None])[..., None] * first[:, None]
    nearest = sideways[each, (lengths(sideways) / cells.distances * (lengths(sideways) > 0.1)).argmax(axis=1)]
    partner = axes[each, (rank * partners[each, main]).argmax(axis=1)]
    third = units(np.cross(first, np.where(partners[each, main].any(axis=1)[:, None], partner, nearest)))
    rows = np.stack([first, np.cross(third, first), third], axis=1)

    extent = np.abs(dots(rows[:, :, None], cells.vertices[:, None])).max(axis=2)
    rows = rows[each[:, None], np.argsort(-extent, axis=1, kind="stable")]
    rows[:, 2] = np.cross(rows[:, 0], rows[:, 1])
    return rows


def asymmetry(cells: VoronoiCells) -> Floats:
    """For each turn C of the cube, an η with C·cell and C⁻¹·cell inside (1 + η)·cell; infinite where it is large."""
    poles = cells.poles
    found = np.full((len(poles), len(cube.MATRICES)), np.inf)
    extent = np.abs(cells.vertices).max(axis=1)
    axis, sign = np.abs(cube.MATRICES).argmax(axis=2), cube.MATRICES.sum(axis=2)
    which, turn = np.nonzero((np.abs(extent[:, axis] / extent[:, None] - 1) < NEARLY).all(axis=2))
    turned = np.take_along_axis(cells.vertices[which], axis[turn, None], axis=2) * sign[turn, None]
    found[which, turn] = np.abs(dots(turned[:, :, None], poles[which, None])).max(axis=(1, 2)) - 1
    found[:, 0] = 0
    return np.asarray(np.maximum(np.maximum(found, found[:, cube.INVERSE]), 0))
