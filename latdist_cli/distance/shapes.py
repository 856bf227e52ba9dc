"""Packs lattices into the records that the kernels read."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.frames import asymmetry, symmetry_frames
from latdist_cli.distance.polygons import polygons_of
from latdist_cli.distance.records import SHAPE, VERTICES
from latdist_cli.geometry.arrays import Floats, dots, lengths
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.voronoi import VoronoiCells, cells_of_superbases, voronoi_cells
from latdist_cli.support.errors import InputError

Shapes = NDArray[np.void]
CHUNK = 512


def put(field: NDArray[np.void] | Floats, values: Floats, order: NDArray[np.intp]) -> None:
    """Store a number or a vector for each vertex, face or generator, in the given order."""
    values = values[np.arange(len(values))[:, None], order]
    if values.ndim == 2:
        field[:, : order.shape[1]] = values
    else:
        for k, name in enumerate("xyz"):
            field[name][:, : order.shape[1]] = values[..., k]  # type: ignore[call-overload]


def pack_faces(target: NDArray[np.void], cells: VoronoiCells) -> None:
    nearest_first = np.argsort(np.where(cells.is_face, cells.distances, np.inf), axis=1, kind="stable")
    polygons = polygons_of(cells)
    put(target["normal"], cells.normals, nearest_first)
    put(target["distance"], cells.distances, nearest_first)
    put(target["pole"], cells.poles, nearest_first)
    put(target["disc"], polygons.sides["distance"].min(axis=2), nearest_first)
    put(target["p_axis"], polygons.p_axis, nearest_first)
    put(target["q_axis"], polygons.q_axis, nearest_first)
    for name, values in polygons.sides.items():
        for side in range(3):
            put(target["sides"][name][:, side], values[..., side], nearest_first)
    target["face_count"] = cells.is_face.sum(axis=1)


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

    is_vertex = cells.is_vertex
    vertices = cells.vertices * is_vertex[..., None]
    longest_first = np.argsort(-lengths(vertices), axis=1, kind="stable")
    put(target["vertex"], vertices, longest_first)
    put(target["radius"], lengths(vertices), longest_first)
    pack_faces(target, cells)
    put(target["generator"], cells.generators, np.arange(cells.generators.shape[1])[None])
    target["index"] = np.arange(VERTICES)
    target["vertex_count"] = is_vertex.sum(axis=1)


def shapes_of(lattices: Sequence[Lattice]) -> Shapes:
    """Each shape depends on its own lattice alone, to the last bit."""
    if len({lattice.dimension for lattice in lattices}) > 1:
        raise InputError("a plane lattice cannot be compared with a lattice in space")
    shapes = np.zeros(len(lattices), SHAPE)
    for start in range(0, len(lattices), CHUNK):
        pack(shapes[start : start + CHUNK], lattices[start : start + CHUNK])
    return shapes
