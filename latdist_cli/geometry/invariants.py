"""Measures of a Voronoi cell that no rotation changes and no inclusion lowers, so that they bound the distances."""

import functools
import itertools

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers, dots, lengths, units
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


def spanned(edges: Floats) -> Floats:
    """The area or volume of the parallelepipeds on two or three edges, given as (..., edge, 3)."""
    normals = np.cross(edges[..., 0, :], edges[..., 1, :])
    return lengths(normals) if edges.shape[-2] == 2 else np.abs(dots(normals, edges[..., 2, :]))


def largest_spanned(points: Floats, count: int) -> Floats:
    """Convex in each edge, so over a whole polytope it is largest at vertices."""
    choices = np.array(list(itertools.combinations(range(points.shape[1]), count)))
    return np.asarray(spanned(points[:, choices]).max(axis=1))


def slanted_sizes(points: Floats, slants: tuple[float, ...]) -> list[Floats]:
    """Half the logarithm of the largest |p × q| + slant × |p·q|, for each slant.

    It is convex in p and in q, so over a whole polytope it is largest at vertices. Unlike an area, it changes to first
    order when a right angle gives way.
    """
    p, q = (np.ascontiguousarray(points.T)[:, ends].T for ends in np.triu_indices(points.shape[1]))
    areas, products = lengths(np.cross(p, q)), np.abs(dots(p, q))
    return [np.log((areas + slant * products).max(axis=1)) / 2 for slant in slants]


def log_sizes(corners: Floats, vertices: Floats, most_edges: int) -> list[Floats]:
    """Measures of the body that the simplices fill, each as the logarithm of a length, up to a constant."""
    count, _, dimension, _ = corners.shape
    volumes = spanned(corners)
    # Over a simplex, the integral of x xᵀ is a multiple of the sum of p pᵀ over its corners and their sum.
    points = np.concatenate([corners, corners.sum(axis=2, keepdims=True)], axis=2)[..., :dimension]
    weighted = (points * np.sqrt(volumes)[..., None, None]).reshape(count, -1, dimension)
    moments = np.linalg.eigvalsh(weighted.transpose(0, 2, 1) @ weighted)
    return [
        np.log(lengths(vertices).max(axis=1)),
        np.log(volumes.sum(axis=1)) / dimension,
        *np.log(moments.T) / (dimension + 2),
        *(np.log(largest_spanned(vertices, edges)) / edges for edges in range(2, most_edges + 1)),
    ]


def scale_invariants(cells: VoronoiCells) -> Floats:
    """A row for each cell. If P lies in sQ, no column of P exceeds that of Q by more than ln s.

    P lies in sQ exactly if the polar body of Q lies in s times that of P, so the polar body's measures serve, inverted.
    """
    flags, around = (signs @ cells.generators[:, None] for signs in simplices(cells.dimension))
    own = log_sizes(flags, cells.vertices, 2)  # triples of its twelve vertices cost more than they save
    polar = log_sizes(around / dots(around, around)[..., None], cells.poles, cells.dimension)
    slanted = slanted_sizes(cells.vertices, CELL_SLANTS) + [-size for size in slanted_sizes(cells.poles, POLAR_SLANTS)]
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
