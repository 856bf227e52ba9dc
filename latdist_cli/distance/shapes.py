"""Packs lattices into the records that the kernels read: first as sketches, from which a kernel makes shapes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from latdist_cli.distance.frames import asymmetry, symmetry_frames
from latdist_cli.distance.records import EXPANSION, SHAPE, SKETCH
from latdist_cli.geometry.arrays import dots, lengths
from latdist_cli.geometry.lattice import Lattice, check_one_dimension
from latdist_cli.geometry.voronoi import VoronoiCells, cells_of_superbases, voronoi_cells
from latdist_cli.native.machine_code import load_kernels

Shapes = NDArray[np.void]
CHUNK = 512


def sketches_of(lattices: Sequence[Lattice], cells: VoronoiCells) -> Shapes:
    """The cells are those of the lattices."""
    sketches = np.zeros(len(lattices), SKETCH)
    sketches["dimension"] = cells.dimension
    if cells.dimension == 2:
        frames = np.tile(np.eye(3), (len(lattices), 1, 1))
        superbase = np.concatenate([cells.superbase, frames[:, 2:]], axis=1)
    else:
        frames = symmetry_frames(cells)
        superbase = dots(frames[:, None], cells.superbase[:, :, None])
        cells = cells_of_superbases(superbase)
        sketches["asymmetry"] = asymmetry(cells) * (1 + 1e-6)  # single precision must not round it down
    for k, name in enumerate("xyz"):
        sketches["frame"][name], sketches["superbase"][name] = frames[..., k], superbase[..., k]

    is_vertex, is_face = cells.is_vertex, cells.is_face
    sketches["vertex_count"], sketches["face_count"] = is_vertex.sum(axis=1), is_face.sum(axis=1)
    for name, rows in {
        "parameters": np.array([lattice.parameters for lattice in lattices]),
        "has_generator": cells.has_generator,
        "vertex_order": np.argsort(-lengths(cells.vertices) * is_vertex, axis=1, kind="stable"),
        "face_order": np.argsort(np.where(is_face, cells.distances, np.inf), axis=1, kind="stable"),
    }.items():
        sketches[name][:, : rows.shape[1]] = rows
    return sketches


def shapes_of(lattices: Sequence[Lattice]) -> Shapes:
    """Each shape depends on its own lattice alone, to the last bit."""
    check_one_dimension(lattices)
    shapes = np.zeros(len(lattices), SHAPE)
    for start in range(0, len(lattices), CHUNK):
        some = lattices[start : start + CHUNK]
        sketches = sketches_of(some, voronoi_cells(some))
        call = np.array([(sketches.ctypes.data, shapes[start:].ctypes.data, len(some))], EXPANSION)
        load_kernels().call("expand", call.ctypes.data)
    return shapes
