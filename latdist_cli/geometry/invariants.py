"""Measures of a Voronoi cell that no rotation changes and no inclusion lowers, so that they bound the distances."""

import functools
import itertools

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers, lengths, units
from latdist_cli.geometry.voronoi import VoronoiCells, combinatorics

# Weights of |p·q| beside |p × q|, chosen for the pairs that they rule out in seeded landscapes.
CELL_SLANTS, POLAR_SLANTS = (0.6, 1.0, 1.4, 2.0, 3.0), (0.3, 0.45, 0.6, 0.8, 1.0)


@functools.cache
def simplices(dimension: int) -> tuple[Integers, Integers]:
    """Up to sign, the simplices about the origin that fill a cell and its polar body, as (simplex, corner, generator).

    Cutting an ordering of the superbase into blocks names a face, edge or vertex, whose centre is a sum of generators.
    The cell's simplices join a face's centre, an edge's and a vertex; the polar body's, the faces around a vertex.
    """
    pairs, places = combinatorics(dimension).pairs, range(1, dimension + 1)

    def centre(order: tuple[int, ...], cuts: tuple[int, ...]) -> Integers:
        block = np.searchsorted(sorted(cuts), np.argsort(order), side="right")
        return np.asarray(np.sign(block[pairs[:, 1]] - block[pairs[:, 0]]))

    orders = [order for order in itertools.permutations(range(dimension + 1)) if order[0] < order[-1]]
    flags = [[centre(order, cuts[:k]) for k in places] for order in orders for cuts in itertools.permutations(places)]
    return np.array(flags), np.array([[centre(order, (cut,)) for cut in places] for order in orders])


def inner(u: Floats, v: Floats) -> Floats:
    """Here and below, points are given as (3, ..., cell): NumPy is quick along the last axis only."""
    return np.asarray(u[0] * v[0] + u[1] * v[1] + u[2] * v[2])


def spanned(u: Floats, v: Floats, w: Floats | None = None) -> Floats:
    """The area or volume of the parallelepipeds on two or three edges."""
    x, y, z = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    return np.asarray(np.sqrt(x * x + y * y + z * z) if w is None else np.abs(x * w[0] + y * w[1] + z * w[2]))


def largest_spanned(points: Floats, count: int) -> Floats:
    """Convex in each edge, so over a whole polytope it is largest at vertices."""
    choices = np.array(list(itertools.combinations(range(points.shape[1]), count)))
    edges: list[Floats] = [points[:, ends] for ends in choices.T]
    return np.asarray(spanned(*edges).max(axis=0))


def slanted_sizes(points: Floats, slants: tuple[float, ...]) -> list[Floats]:
    """Half the logarithm of the largest |p × q| + slant × |p·q|, for each slant.

    It is convex in p and in q, so over a whole polytope it is largest at vertices. Unlike an area, it changes to first
    order when a right angle gives way.
    """
    p, q = (points.take(ends, axis=1) for ends in np.triu_indices(points.shape[1]))
    areas, products = spanned(p, q), np.abs(inner(p, q))
    return [np.log((areas + slant * products).max(axis=0)) / 2 for slant in slants]


def log_sizes(corners: Floats, vertices: Floats, most_edges: int) -> list[Floats]:
    """Measures of the body that the simplices fill, each as the logarithm of a length, up to a constant."""
    _, dimension, _, count = corners.shape
    volumes = spanned(*corners.swapaxes(0, 1))
    # Over a simplex, the integral of x xᵀ is a multiple of the sum of p pᵀ over its corners and their sum.
    points = np.concatenate([corners, corners.sum(axis=1, keepdims=True)], axis=1)[:dimension]
    points *= np.sqrt(volumes)
    weighted = np.ascontiguousarray(points.reshape(-1, count).T).reshape(count, dimension, -1)
    moments = np.linalg.eigvalsh(weighted @ weighted.swapaxes(1, 2))
    return [
        np.log(inner(vertices, vertices).max(axis=0)) / 2,
        np.log(np.ascontiguousarray(volumes.T).sum(axis=1)) / dimension,  # in one order, however many cells there are
        *np.log(moments.T) / (dimension + 2),
        *(np.log(largest_spanned(vertices, edges)) / edges for edges in range(2, most_edges + 1)),
    ]


def scale_invariants(cells: VoronoiCells) -> Floats:
    """A row for each cell. If P lies in sQ, no column of P exceeds that of Q by more than ln s.

    P lies in sQ exactly if the polar body of Q lies in s times that of P, so the polar body's measures serve, inverted.
    """
    generators, vertices, poles = (np.ascontiguousarray(x.T) for x in (cells.generators, cells.vertices, cells.poles))
    flags, around = (signs.swapaxes(0, 1) @ generators[:, None] for signs in simplices(cells.dimension))
    own = log_sizes(flags, vertices, 2)  # triples of its twelve vertices cost more than they save
    polar = log_sizes(around / inner(around, around), poles, cells.dimension)
    slanted = slanted_sizes(vertices, CELL_SLANTS) + [-size for size in slanted_sizes(poles, POLAR_SLANTS)]
    return np.column_stack(own + [-size for size in polar] + slanted)


def offset_invariants(cells: VoronoiCells) -> Floats:
    """A row for each cell, the inradius first. No column differs between two cells by more than their d_H.

    An offset by r adds r to the support h(u) = Σ |g·u| in every direction, and so to each eigenvalue of the mean of
    dimension × h(u) u uᵀ over unit vectors. A generator g adds |g| (I + ĝĝᵀ) times a constant to that mean.
    """
    dimension = cells.dimension
    generators, directions = cells.generators[..., :dimension], units(cells.generators)[..., :dimension]
    total = lengths(cells.generators).sum(axis=1, keepdims=True)
    widths = total + np.linalg.eigvalsh(generators.transpose(0, 2, 1) @ directions)
    return np.column_stack([cells.inradius, cells.circumradius, widths * (3 / 8 if dimension == 3 else 4 / 3 / np.pi)])


def looks_of(cells: VoronoiCells, relative: bool) -> Floats:
    """The sorted distances of the faces and lengths of the generators, in ångströms or `relative` to the cell's size.

    They bound nothing, but cells that differ little in them are far more often near than those with low bounds.
    """
    faces, generators = np.sort(cells.distances, axis=1), np.sort(lengths(cells.generators), axis=1)
    return np.hstack([np.log(faces), generators / cells.circumradius[:, None]] if relative else [faces, generators])
