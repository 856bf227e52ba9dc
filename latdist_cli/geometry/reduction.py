"""Reduced bases: short, Niggli's (for people) and Selling's (for the Voronoi cell)."""

import itertools
from collections.abc import Sequence

import gemmi

from latdist_cli.geometry.parameters import Vector, basis_of, dot, norm, parameters_of, plus, volume_of
from latdist_cli.support.errors import InputError

MAX_STEPS = 1000
NIGGLI_EPSILON = 1e-9
SELLING_EPSILON = 1e-14
TOO_FLAT = "impossible cell: too nearly flat to reduce"


def shortened(basis: Sequence[Vector]) -> list[Vector]:
    """Subtract whole multiples of other edges until no edge gets shorter. Single steps crawl on a skewed cell."""
    edges = list(basis)
    for _ in range(MAX_STEPS):
        edges.sort(key=lambda edge: dot(edge, edge))
        if not dot(edges[0], edges[0]) > 0:
            break
        before = list(edges)
        for short, long in ((0, 1), (0, 2), (1, 2)) if len(edges) == 3 else ((0, 1),):
            steps = [edges[short]]
            if long == 2:
                steps.append(plus(edges[0], 1 - 2 * short, edges[1]))
            for step in steps:
                overlap = dot(edges[long], step) / (dot(step, step) or 1.0)
                if abs(overlap) > 0.5 + NIGGLI_EPSILON:
                    edges[long] = plus(edges[long], -round(overlap), step)
        if edges == before:
            return edges
    raise InputError(TOO_FLAT)


def niggli_cell(basis: Sequence[Vector]) -> Sequence[float]:
    """The parameters of the Niggli cell; for a plane lattice, of the two shortest edges at 90 to 120 degrees."""
    edges = shortened(basis)
    if len(edges) == 2:
        a, b = edges
        return parameters_of([a, plus(b, -2, b) if dot(a, b) > 0 else b])
    a, b, c = edges
    # Rounding noise in the metric grows with the longest edge.
    epsilon = max(NIGGLI_EPSILON * volume_of(edges) ** (2 / 3), 1e-11 * dot(c, c))
    metric = [dot(a, a), dot(b, b), dot(c, c), 2 * dot(b, c), 2 * dot(a, c), 2 * dot(a, b)]
    for slack in (1, 10, 100):  # a cell right on the tolerance can go round in circles
        gruber = gemmi.GruberVector(metric)
        if gruber.niggli_reduce(epsilon * slack, MAX_STEPS) < MAX_STEPS:
            return gruber.cell_parameters()
    raise InputError(TOO_FLAT)


def niggli_parameters(basis: Sequence[Vector]) -> tuple[float, ...]:
    """Reduced parameters that print in 12 digits and reduce to themselves, so that a table of them loses nothing."""
    seen: list[tuple[float, ...]] = []
    for _ in range(MAX_STEPS):
        parameters = tuple([float(f"{value:.12g}") for value in niggli_cell(basis)])
        if parameters in seen:
            return min(seen[seen.index(parameters) :])
        seen.append(parameters)
        basis = basis_of(parameters)
    raise InputError(TOO_FLAT)


def obtuse_superbase(basis: Sequence[Vector]) -> list[Vector]:
    """Vectors that sum to zero, span the lattice and meet at no acute angle (Selling), from a reduced basis."""
    closing: Vector = (0.0, 0.0, 0.0)
    for edge in basis:
        closing = plus(closing, -1, edge)
    vectors = [*basis, closing]
    share = 2 / (len(basis) - 1)  # what each of the other vectors takes on when one is reversed
    for _ in range(MAX_STEPS):
        for (i, u), (j, v) in itertools.combinations(enumerate(vectors), 2):
            if (overlap := dot(u, v)) > 0 and overlap > SELLING_EPSILON * norm(u) * norm(v):
                vectors = [w if k == j else plus(w, -2 if k == i else share, u) for k, w in enumerate(vectors)]
                break
        else:
            return vectors
    raise InputError(TOO_FLAT)
