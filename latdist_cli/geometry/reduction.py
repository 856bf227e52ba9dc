"""Reduced bases: short ones, and Niggli's. `stacks.py` does the same for many at once, and must keep in step."""

from collections.abc import Sequence

import gemmi

from latdist_cli.geometry.parameters import MIN_LENGTH, Vector, basis_of, dot, parameters_of, plus, volume_of
from latdist_cli.support.errors import InputError

MAX_STEPS = 1000
NIGGLI_EPSILON = 1e-9
METRIC_NOISE = 1e-11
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
    epsilon = max(NIGGLI_EPSILON * volume_of(edges) ** (2 / 3), METRIC_NOISE * dot(c, c))
    metric = [dot(a, a), dot(b, b), dot(c, c), 2 * dot(b, c), 2 * dot(a, c), 2 * dot(a, b)]
    for slack in (1, 10, 100):  # a cell right on the tolerance can go round in circles
        gruber = gemmi.GruberVector(metric)
        if gruber.niggli_reduce(epsilon * slack, MAX_STEPS) < MAX_STEPS:
            return gruber.cell_parameters()
    raise InputError(TOO_FLAT)


def check_shortest(length: float) -> None:
    """Of a lattice vector that is no edge of the cell as written, and so has no name that the user knows."""
    if length < MIN_LENGTH * (1 - 1e-9):
        raise InputError(f"the lattice has points only {length:.3g} Å apart, and the limit is {MIN_LENGTH:g} Å")


def niggli_parameters(basis: Sequence[Vector]) -> tuple[float, ...]:
    """Reduced parameters that print in 12 digits and reduce to themselves, so that a table of them loses nothing."""
    seen: list[tuple[float, ...]] = []
    for _ in range(MAX_STEPS):
        parameters = tuple([float(f"{value:.12g}") for value in niggli_cell(basis)])
        if parameters in seen:
            return min(seen[seen.index(parameters) :])
        seen.append(parameters)
        check_shortest(parameters[0])
        basis = basis_of(parameters)
    raise InputError(TOO_FLAT)
