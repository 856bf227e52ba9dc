"""The faces of Voronoi cells as polygons, each in a plane of its own. Every face is a sum of up to three segments."""

from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats, dots, lengths, units
from latdist_cli.geometry.voronoi import VoronoiCells, combinatorics

UP = np.array([0.0, 0.0, 1.0])


class Polygons(NamedTuple):
    """By cell and face; `sides` then by side, up to sign, under the names that `records.cell` gives them."""

    p_axis: Floats
    q_axis: Floats
    sides: dict[str, Floats]


def segments_in_space(cells: VoronoiCells) -> tuple[Floats, Floats]:
    """The directions and half-lengths of each face's segments. A parallelogram repeats its first, with length 0."""
    shared = combinatorics(3)
    directions = units(np.cross(cells.superbase[:, shared.others[:, 0]], cells.superbase[:, shared.others[:, 1]]))
    spans = shared.face_signs == 0
    chosen = np.argsort(~spans, axis=1, kind="stable")[:, :3]
    is_real = np.take_along_axis(spans, chosen, axis=1)
    chosen = np.where(is_real, chosen, chosen[:, :1])
    return directions[:, chosen], lengths(cells.generators)[:, chosen] * is_real


def segments_in_plane(cells: VoronoiCells) -> tuple[Floats, Floats]:
    """A plane cell counts as a prism, whose height doesn't matter to points in the plane."""
    upright = np.broadcast_to(UP, cells.normals.shape)
    half_sides = lengths(cells.generators)[:, np.argsort(combinatorics(2).others[:, 0])]
    half_lengths = np.stack([half_sides, np.ones_like(half_sides), np.zeros_like(half_sides)], axis=2)
    return np.stack([np.cross(cells.normals, UP), upright, upright], axis=2), half_lengths


def polygons_of(cells: VoronoiCells) -> Polygons:
    along, half = segments_in_space(cells) if cells.dimension == 3 else segments_in_plane(cells)
    outward = np.cross(along, cells.normals[:, :, None])
    # To reach a side's middle, go along each other segment in the direction that leads outwards.
    rises = dots(outward[:, :, :, None], along[:, :, None]) * half[:, :, None]
    runs = np.sign(rises) * dots(along[:, :, :, None], along[:, :, None]) * half[:, :, None] * (1 - np.eye(3))
    distance = np.abs(rises[..., 0]) + np.abs(rises[..., 1]) + np.abs(rises[..., 2])
    is_repeat = (along[:, :, 2] == along[:, :, 0]).all(axis=-1) | (along[:, :, 2] == along[:, :, 1]).all(axis=-1)
    distance[..., 2] += is_repeat * cells.circumradius[:, None]  # so that no point is ever farthest beyond it
    sides = {
        "cosine": dots(outward, outward[:, :, :1]),
        "sine": dots(outward, along[:, :, :1]),
        "distance": distance,
        "middle": runs[..., 0] + runs[..., 1] + runs[..., 2],
        "half_length": half,
    }
    return Polygons(outward[:, :, 0], along[:, :, 0], sides)
