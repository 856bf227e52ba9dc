"""Reduced bases: short ones, and Niggli's."""

from collections.abc import Sequence
from typing import Any

import gemmi

from latdist_cli.geometry.parameters import MIN_LENGTH, OneCell, Vector, basis_of, dot, parameters_of, plus, volume_of
from latdist_cli.support.errors import InputError

MAX_STEPS = 1000
NIGGLI_EPSILON = 1e-9
METRIC_NOISE = 1e-11
TOO_FLAT = "impossible cell: too nearly flat to reduce"
STEPS = ((1, 1, 0), (2, 1, 0), (2, 1, 1), (2, 0, 1), (2, 1, -1))  # an edge, and a step along a, b or a ± b


def shortened(basis: Sequence[Vector], on: Any = OneCell) -> list[Vector]:
    """Subtract whole multiples of other edges until no edge gets shorter. Single steps crawl on a skewed cell."""
    edges = list(basis)
    for _ in range(MAX_STEPS):
        edges = on.sorted(edges, key=lambda u: u[0] * u[0] + u[1] * u[1] + u[2] * u[2])
        if on.fails(dot(edges[0], edges[0]) > 0):
            raise InputError(TOO_FLAT)
        before = list(edges)
        for long, of_a, of_b in STEPS if len(edges) == 3 else STEPS[:1]:
            x, y, z = plus(edges[0], of_b, edges[1]) if of_a and of_b else edges[of_b]
            u, v, w = edges[long]
            overlap = (u * x + v * y + w * z) / (x * x + y * y + z * z + 1e-300)  # the step may be zero
            if on.any(is_large := abs(overlap) > 0.5 + NIGGLI_EPSILON):
                times = on.round(overlap) * is_large
                edges[long] = (u - times * x, v - times * y, w - times * z)
        if on.all(is_done := on.equal(edges, before)):
            break
    if on.fails(is_done):
        raise InputError(TOO_FLAT)
    return edges


def metric_of(a: Vector, b: Vector, c: Vector) -> list[float]:
    return [dot(a, a), dot(b, b), dot(c, c), 2 * dot(b, c), 2 * dot(a, c), 2 * dot(a, b)]


def niggli_of_metric(metric: list[float], volume: float) -> Sequence[float]:
    epsilon = max(NIGGLI_EPSILON * volume ** (2 / 3), METRIC_NOISE * metric[2])  # noise grows with the longest edge
    for slack in (1.0, 10.0, 100.0):  # a cell right on the tolerance can go round in circles
        gruber = gemmi.GruberVector(metric)
        if gruber.niggli_reduce(epsilon * slack, MAX_STEPS) < MAX_STEPS:
            return gruber.cell_parameters()
    return ()


def niggli_cell(basis: Sequence[Vector]) -> Sequence[float]:
    """The parameters of the Niggli cell; for a plane lattice, of the two shortest edges at 90 to 120 degrees."""
    edges = shortened(basis)
    if len(edges) == 2:
        a, b = edges
        return parameters_of([a, plus(b, -2, b) if dot(a, b) > 0 else b])
    if cell := niggli_of_metric(metric_of(*edges), volume_of(edges)):
        return cell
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
