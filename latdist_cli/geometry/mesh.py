"""One Voronoi cell as vertices and polygons."""

from typing import NamedTuple

import numpy as np

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.voronoi import combinatorics, voronoi_cells


class Mesh(NamedTuple):
    """Each face lists its vertices anticlockwise about its outward normal. A plane cell is one face in z = 0."""

    vertices: Floats
    faces: list[list[int]]
    normals: Floats


def ring(vertices: Floats, on_face: Floats, normal: Floats) -> list[int]:
    indices = np.flatnonzero(on_face)
    spokes = vertices[indices] - vertices[indices].mean(axis=0)
    angles = np.arctan2(spokes @ np.cross(normal, spokes[0]), spokes @ spokes[0])
    return [int(index) for index in indices[np.argsort(angles)]]


def mesh_of(lattice: Lattice) -> Mesh:
    """In the frame of `Lattice.basis`, centred on the origin."""
    cells, shared = voronoi_cells([lattice]), combinatorics(lattice.dimension)
    present = cells.has_generator[0]
    signs = shared.vertex_signs[cells.is_vertex[0]][:, present]
    vertices = cells.vertices[0, cells.is_vertex[0]]
    signs, vertices = np.vstack([signs, -signs]), np.vstack([vertices, -vertices])
    if lattice.dimension == 2:
        normals, members = np.array([[0.0, 0.0, 1.0]]), np.ones((1, len(vertices)))
    else:
        face_signs, normals = shared.face_signs[cells.is_face[0]][:, present], cells.normals[0, cells.is_face[0]]
        face_signs, normals = np.vstack([face_signs, -face_signs]), np.vstack([normals, -normals])
        # A face fixes the signs of the generators that do not span it, so no tolerance is needed.
        members = (face_signs[:, None] * signs >= 0).all(axis=2)
    faces = [ring(vertices, on_face, normal) for on_face, normal in zip(members, normals, strict=True)]
    return Mesh(vertices + 0.0, faces, normals)  # adding zero turns -0.0 into 0.0
