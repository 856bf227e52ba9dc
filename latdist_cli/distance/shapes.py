"""Packs lattices into the records that the kernels read."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.frames import asymmetry, symmetry_frames
from latdist_cli.distance.records import SHAPE
from latdist_cli.errors import InputError
from latdist_cli.geometry.arrays import Floats, combinations, dots, lengths, units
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


def disc_radii(cells: VoronoiCells) -> Floats:
    """How far each face reaches from its centre before another face's plane cuts it."""
    cosines = np.abs(dots(cells.normals[:, :, None], cells.normals[:, None]))
    sines = lengths(np.cross(cells.normals[:, :, None], cells.normals[:, None]))
    room = cells.distances[:, None] - cells.distances[:, :, None] * cosines
    reach = np.where(np.eye(cosines.shape[1], dtype=bool), np.inf, room / np.maximum(sines, 1e-300))
    return np.asarray(np.maximum(reach.min(axis=2), 0))


def pack_belts(target: NDArray[np.void], cells: VoronoiCells) -> None:
    """Seen along a generator, the cell is the Voronoi hexagon of the two other superbase vectors."""
    others = combinatorics(3).others
    first, second = cells.superbase[:, others[:, 0]], cells.superbase[:, others[:, 1]]
    along, across = units(np.cross(first, second)), units(first)
    up = np.cross(along, across)
    frame = np.stack([across, up, along], axis=2)
    face_vectors = [first, first + second, second, -first]  # anticlockwise, over half a turn
    order = np.argsort(~cells.has_generator, axis=1, kind="stable")
    for name, values in (("across", across), ("up", up), ("along", along), ("half_edge", lengths(cells.generators))):
        put(target[name], values, order)
    for k, name in enumerate(("right", "middle", "left")):
        inside = units(face_vectors[k]) + units(face_vectors[k + 1])  # the edge is the cell's farthest part this way
        signs = np.sign(dots(inside[:, :, None], cells.generators[:, None])) * ~np.eye(len(others), dtype=bool)
        put(target[name], dots(frame, combinations(signs, cells.generators)[:, :, None]), order)
    for name, border in (("right_border", first + second), ("left_border", second)):
        put(target[name], dots(border, across) / dots(border, up), order)
    target["belt_count"] = cells.has_generator.sum(axis=1)


def pack_sides(target: NDArray[np.void], cells: VoronoiCells) -> None:
    """In the plane, a belt is two opposite sides."""
    face = combinatorics(2).others[:, 0]
    across, along = cells.normals[:, face], units(cells.generators)
    centres = cells.distances[:, face, None] * np.array([1.0, 0.0, 0.0])
    order = np.argsort(~cells.has_generator, axis=1, kind="stable")
    for name, values in (("across", across), ("along", along), ("half_edge", lengths(cells.generators))):
        put(target[name], values, order)
    for name, values in (("right", centres), ("middle", centres), ("left", -centres)):
        put(target[name], values, order)
    target["belt_count"] = cells.has_generator.sum(axis=1)


def pack(shapes: Shapes, lattices: Sequence[Lattice]) -> None:
    cells = voronoi_cells(lattices)
    target = shapes["exact"]["cell"]
    shapes["parameters"][:, : len(lattices[0].parameters)] = [lattice.parameters for lattice in lattices]
    shapes["dimension"] = cells.dimension
    if cells.dimension == 2:
        frames = np.tile(np.eye(3), (len(shapes), 1, 1))
        pack_sides(target, cells)
    else:
        frames = symmetry_frames(cells)
        cells = cells_of_superbases(dots(frames[:, None], cells.superbase[:, :, None]))
        shapes["asymmetry"] = asymmetry(cells) * (1 + 1e-6)  # single precision must not round it down
        pack_belts(target, cells)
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
    put(target["disc"], disc_radii(cells), nearest_first)
    target["vertex_count"], target["face_count"] = is_vertex.sum(axis=1), is_face.sum(axis=1)


def shapes_of(lattices: Sequence[Lattice]) -> Shapes:
    """Each shape depends on its own lattice alone, to the last bit."""
    if len({lattice.dimension for lattice in lattices}) > 1:
        raise InputError("a plane lattice cannot be compared with a lattice in space")
    shapes = np.zeros(len(lattices), SHAPE)
    for start in range(0, len(lattices), CHUNK):
        pack(shapes[start : start + CHUNK], lattices[start : start + CHUNK])
    return shapes
