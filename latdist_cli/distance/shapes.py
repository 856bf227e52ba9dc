"""Packs lattices into the records that the kernels read."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.frames import asymmetry, symmetry_frames
from latdist_cli.distance.records import SHAPE, VERTICES
from latdist_cli.errors import InputError
from latdist_cli.geometry.arrays import Floats, dots, lengths, units
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.voronoi import VoronoiCells, cells_of_superbases, combinatorics, voronoi_cells

Shapes = NDArray[np.void]
CHUNK = 512


def put(field: NDArray[np.void] | Floats, values: Floats, order: NDArray[np.intp]) -> None:
    """Store a number or a vector for each vertex, face or belt, in the given order."""
    values = values[np.arange(len(values))[:, None], order]
    if values.ndim == 2:
        field[:, : order.shape[1]] = values
    else:
        for k, name in enumerate("xyz"):
            field[name][:, : order.shape[1]] = values[..., k]  # type: ignore[call-overload]


def spanning_edges(cells: VoronoiCells) -> tuple[Floats, Floats]:
    """Three edge directions of each face in space, and their half-lengths. A parallelogram's third has length 0."""
    shared = combinatorics(3)
    directions = units(np.cross(cells.superbase[:, shared.others[:, 0]], cells.superbase[:, shared.others[:, 1]]))
    spans = shared.face_signs == 0
    chosen = np.argsort(~spans, axis=1, kind="stable")[:, :3]
    is_real = np.take_along_axis(spans, chosen, axis=1)
    chosen = np.where(is_real, chosen, chosen[:, :1])
    return directions[:, chosen], lengths(cells.generators)[:, chosen] * is_real


def pack_polygons(target: NDArray[np.void], cells: VoronoiCells, order: NDArray[np.intp]) -> None:
    """Each face is the sum of three segments. A plane cell's faces are its sides."""
    if cells.dimension == 3:
        along, half = spanning_edges(cells)
    else:
        side, vertical = np.cross(cells.normals, [0.0, 0.0, 1.0]), np.broadcast_to([0.0, 0.0, 1.0], cells.normals.shape)
        along = np.stack([side, vertical, vertical], axis=2)
        half = lengths(cells.generators)[:, np.argsort(combinatorics(2).others[:, 0]), None] * [1, 0, 0]
        half[..., 1] = 1  # a prism, so that the ends of a side are sides too
    outward = np.cross(along, cells.normals[:, :, None])
    rises = dots(outward[:, :, :, None], along[:, :, None]) * half[:, :, None]  # of each segment, across each side
    runs = np.sign(rises) * dots(along[:, :, :, None], along[:, :, None]) * half[:, :, None] * (1 - np.eye(3))
    is_repeat = (along[:, :, 2] == along[:, :, 0]).all(axis=-1) | (along[:, :, 2] == along[:, :, 1]).all(axis=-1)
    distances = np.abs(rises[..., 0]) + np.abs(rises[..., 1]) + np.abs(rises[..., 2])
    distances[..., 2] += is_repeat * cells.circumradius[:, None]  # never the farthest
    put(target["p_axis"], outward[:, :, 0], order)
    put(target["q_axis"], along[:, :, 0], order)
    put(target["disc"], distances.min(axis=2), order)
    for k in range(3):
        side_k = target["sides"][:, k]
        put(side_k["cosine"], dots(outward[:, :, k], outward[:, :, 0]), order)
        put(side_k["sine"], dots(outward[:, :, k], along[:, :, 0]), order)
        put(side_k["distance"], distances[..., k], order)
        put(side_k["middle"], runs[..., k, 0] + runs[..., k, 1] + runs[..., k, 2], order)
        put(side_k["half_length"], half[..., k], order)


def pack(shapes: Shapes, lattices: Sequence[Lattice]) -> None:
    cells = voronoi_cells(lattices)
    target = shapes["exact"]["cell"]
    shapes["parameters"][:, : len(lattices[0].parameters)] = [lattice.parameters for lattice in lattices]
    shapes["dimension"] = cells.dimension
    if cells.dimension == 2:
        frames = np.tile(np.eye(3), (len(shapes), 1, 1))
    else:
        frames = symmetry_frames(cells)
        cells = cells_of_superbases(dots(frames[:, None], cells.superbase[:, :, None]))
        shapes["asymmetry"] = asymmetry(cells) * (1 + 1e-6)  # single precision must not round it down
    for k, name in enumerate("xyz"):
        shapes["frame"][name] = frames[..., k]

    is_vertex, is_face = cells.is_vertex, cells.is_face
    vertices = cells.vertices * is_vertex[..., None]
    longest_first = np.argsort(-lengths(vertices), axis=1, kind="stable")
    put(target["vertex"], vertices, longest_first)
    put(target["radius"], lengths(vertices), longest_first)
    nearest_first = np.argsort(np.where(is_face, cells.distances, np.inf), axis=1, kind="stable")
    put(target["normal"], cells.normals, nearest_first)
    put(target["distance"], cells.distances, nearest_first)
    put(target["pole"], cells.normals / cells.distances[..., None], nearest_first)
    pack_polygons(target, cells, nearest_first)
    put(target["generator"], cells.generators, np.arange(cells.generators.shape[1])[None])
    target["index"] = np.arange(VERTICES)
    target["vertex_count"], target["face_count"] = is_vertex.sum(axis=1), is_face.sum(axis=1)


def shapes_of(lattices: Sequence[Lattice]) -> Shapes:
    """Each shape depends on its own lattice alone, to the last bit."""
    if len({lattice.dimension for lattice in lattices}) > 1:
        raise InputError("a plane lattice cannot be compared with a lattice in space")
    shapes = np.zeros(len(lattices), SHAPE)
    for start in range(0, len(lattices), CHUNK):
        pack(shapes[start : start + CHUNK], lattices[start : start + CHUNK])
    return shapes
