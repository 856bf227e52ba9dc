"""Voronoi cells, many at a time, from obtuse superbases.

A cell is a zonotope: the sum of the segments [-g, g], one for each pair of superbase vectors. Its faces belong to
sums of superbase vectors and its vertices to their orderings. Degenerate cells only merge vertices, so there is no
convex hull to take. Everything is kept up to sign. Plane cells lie in z = 0.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers, combinations, dots, lengths, units
from latdist_cli.geometry.lattice import Lattice, parameter_rows
from latdist_cli.geometry.reduction import MAX_STEPS, TOO_FLAT
from latdist_cli.geometry.stacks import bases_of_reduced
from latdist_cli.support.errors import InputError

SELLING_EPSILON = 1e-14
NEGLIGIBLE = 1e-10  # of the inradius: a shorter generator is rounding noise


@dataclass(frozen=True)
class Combinatorics:
    """What all cells of one dimension share."""

    pairs: Integers  # (generators, 2): the two superbase vectors of a generator
    others: Integers  # (generators, dimension - 1): the remaining ones
    face_sums: Integers  # (faces, superbase): the vectors that add up to a face's lattice vector
    face_signs: Integers  # (faces, generators): a face's centre in generators; 0 for those that span the face
    vertex_signs: Integers  # (vertices, generators)


@functools.cache
def combinatorics(dimension: int) -> Combinatorics:
    indices = range(dimension + 1)
    pairs = list(itertools.combinations(indices, 2))
    faces = [(i,) for i in indices] + ([(0, 1), (0, 2), (0, 3)] if dimension == 3 else [])
    orderings = [order for order in itertools.permutations(indices) if order[0] < order[-1]]
    return Combinatorics(
        pairs=np.array(pairs),
        others=np.array([[k for k in indices if k not in pair] for pair in pairs]),
        face_sums=np.array([[int(i in face) for i in indices] for face in faces]),
        face_signs=np.array([[(i in face) - (j in face) for i, j in pairs] for face in faces]),
        vertex_signs=np.array([[1 if o.index(i) < o.index(j) else -1 for i, j in pairs] for o in orderings]),
    )


@dataclass(frozen=True)
class VoronoiCells:
    """The first axis of every array runs over the cells."""

    dimension: int
    superbase: Floats
    generators: Floats
    vertices: Floats
    normals: Floats
    distances: Floats  # from the centre to each face

    @property
    def poles(self) -> Floats:
        """The vertices of the polar body: a point is in the cell if its product with each is within ±1."""
        return self.normals / self.distances[..., None]

    @property
    def has_generator(self) -> NDArray[np.bool_]:
        return lengths(self.generators) > 0

    @property
    def is_face(self) -> NDArray[np.bool_]:
        """False where a face has shrunk to an edge or a vertex."""
        spans = combinatorics(self.dimension).face_signs == 0
        return np.asarray((self.has_generator[:, None] & spans).sum(axis=2) >= self.dimension - 1)

    @property
    def is_vertex(self) -> NDArray[np.bool_]:
        """False where a vertex repeats an earlier one, or its opposite."""
        bits = 1 << np.arange(self.generators.shape[1])
        present = (self.has_generator * bits).sum(axis=1)[:, None]
        positive = ((combinatorics(self.dimension).vertex_signs > 0) * bits).sum(axis=1)
        names = np.minimum(positive & present, ~positive & present)
        seen = np.bitwise_or.accumulate(1 << names, axis=1)  # a name is below 32, and stands for one bit
        return np.diff(seen, axis=1, prepend=0) > 0

    @property
    def face_count(self) -> Integers:
        return np.asarray(2 * self.is_face.sum(axis=1))

    @property
    def vertex_count(self) -> Integers:
        return np.asarray(2 * self.is_vertex.sum(axis=1))

    @property
    def inradius(self) -> Floats:
        return np.asarray(self.distances.min(axis=1))

    @property
    def circumradius(self) -> Floats:
        return np.asarray(lengths(self.vertices).max(axis=1))


def obtuse_superbases(bases: Floats) -> Floats:
    """Vectors that sum to zero, span the lattice and meet at no acute angle (Selling), from reduced bases."""
    dimension = bases.shape[1]
    closing = np.zeros((len(bases), 3))
    for edge in range(dimension):
        closing -= bases[:, edge]
    superbases = np.concatenate([bases, closing[:, None]], axis=1)
    first, second = combinatorics(dimension).pairs.T
    share = 2 / (dimension - 1)  # what each of the other vectors takes on when one is reversed
    rows = np.arange(len(bases))
    for _ in range(MAX_STEPS):
        vectors = superbases[rows]
        sizes = lengths(vectors)
        acute = dots(vectors[:, first], vectors[:, second]) > SELLING_EPSILON * sizes[:, first] * sizes[:, second]
        unfinished = acute.any(axis=1)
        if not unfinished.any():
            return superbases
        rows, pair = rows[unfinished], acute[unfinished].argmax(axis=1)
        reverse, kept = superbases[rows, first[pair]], superbases[rows, second[pair]]
        superbases[rows] += share * reverse[:, None]
        superbases[rows, first[pair]], superbases[rows, second[pair]] = reverse - 2 * reverse, kept
    raise InputError(TOO_FLAT)


def cells_of_superbases(superbase: Floats) -> VoronoiCells:
    dimension = superbase.shape[1] - 1
    shared = combinatorics(dimension)
    face_vectors = combinations(shared.face_sums, superbase)
    distances = lengths(face_vectors) / 2

    # The generator of (i, j) is at right angles to the other vectors, and g·b_i = -b_i·b_j / 2.
    first, second = superbase[:, shared.pairs[:, 0]], superbase[:, shared.pairs[:, 1]]
    last = superbase[:, shared.others[:, 1]] if dimension == 3 else np.array([0.0, 0.0, 1.0])
    along = np.cross(superbase[:, shared.others[:, 0]], last)
    generators = along * (np.maximum(-dots(first, second), 0) / (2 * dots(along, first)))[..., None]
    generators[lengths(generators) < NEGLIGIBLE * distances.min(axis=1)[:, None]] = 0

    vertices = combinations(shared.vertex_signs, generators)
    return VoronoiCells(dimension, superbase, generators, vertices, units(face_vectors), distances)


def voronoi_cells(lattices: Sequence[Lattice]) -> VoronoiCells:
    """The cells of one or more lattices of one dimension, each in the frame of `Lattice.basis`."""
    return cells_of_superbases(obtuse_superbases(bases_of_reduced(parameter_rows(lattices))))
