"""Cell parameters (a, b, c, alpha, beta, gamma) and bases, whose rows are the cell's edges.

Plain floats serve one cell: NumPy is slower on three numbers, and its last bit depends on the CPU. A function that
takes `on` also runs on a `stacks.Stack`, where each number is an array with an entry for every cell.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

from latdist_cli.support.errors import InputError

Vector = tuple[float, float, float]

NAMES = ("a", "b", "c", "alpha", "beta", "gamma")
PLANES = {"ab": (0, 1, 2), "bc": (1, 2, 0), "ac": (0, 2, 1)}  # the two axes in the plane, then the one across it
MIN_LENGTH = 1e-3
MAX_LENGTH = 1e6
FLAT_DEGREES = 1e-6
DEGREE = math.radians(1)
EXACT_COSINES = {60.0: 0.5, 90.0: 0.0, 120.0: -0.5}


def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def cross(u: Vector, v: Vector) -> Vector:
    return (u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0])


def plus(u: Vector, times: float, v: Vector) -> Vector:
    return (u[0] + times * v[0], u[1] + times * v[1], u[2] + times * v[2])


def norm(u: Vector) -> float:
    return math.sqrt(dot(u, u))


def cosine(degrees: float) -> float:
    return EXACT_COSINES.get(degrees, math.cos(degrees * DEGREE))


def sine(degrees: float) -> float:
    return math.sin(degrees * DEGREE)


class OneCell:
    """What the formulas need beyond + - * /. Where one cell `fails` a condition, a stack notes the cell and goes on."""

    sqrt, sine, cosine, round, sorted = math.sqrt, sine, cosine, round, sorted
    equal, any, all, fails = operator.eq, bool, bool, operator.not_


def angle_between(u: Vector, v: Vector) -> float:
    return math.degrees(math.atan2(norm(cross(u, v)), dot(u, v)))


def check_length(name: str, length: float, on: Any = OneCell) -> None:
    if on.fails((length >= MIN_LENGTH * (1 - 1e-9)) & (length <= MAX_LENGTH * (1 + 1e-9))):  # rounding may move it
        if not length > 0:
            raise InputError(f"impossible cell: {name} = {length:g} is not a positive length")
        raise InputError(f"{name} = {length:.12g} is outside the limits of {MIN_LENGTH:g} to {MAX_LENGTH:g} Å")


def check_angle(name: str, degrees: float, on: Any = OneCell) -> None:
    if on.fails((degrees > FLAT_DEGREES) & (degrees < 180 - FLAT_DEGREES)):
        fault = "leaves it flat" if 0 < degrees < 180 else "is not between 0 and 180 degrees"
        raise InputError(f"impossible cell: {name} = {degrees:.12g} {fault}")


def basis_of(parameters: Sequence[float], on: Any = OneCell) -> list[Vector]:
    """The basis with a along x and b in the xy plane, of six parameters or of a plane cell's (a, b, gamma)."""
    a, b, gamma = parameters[0], parameters[1], parameters[-1]
    check_length("a", a, on)
    check_length("b", b, on)
    check_angle("gamma", gamma, on)
    cos_gamma, sin_gamma = on.cosine(gamma), on.sine(gamma)
    in_plane = [(a, 0.0, 0.0), (b * cos_gamma, b * sin_gamma, 0.0)]
    if len(parameters) == 3:
        return in_plane
    c, alpha, beta = parameters[2:5]
    check_length("c", c, on)
    check_angle("alpha", alpha, on)
    check_angle("beta", beta, on)
    half, product = (alpha + beta + gamma) / 2, 1.0
    for gap in (180 - half, half - alpha, half - beta, half - gamma):
        if on.fails(gap >= FLAT_DEGREES):
            raise InputError(f"impossible cell: the angles {alpha:.12g}, {beta:.12g}, {gamma:.12g} enclose no volume")
        product *= on.sine(gap)  # this keeps its digits on a skewed cell, where 1 - cos² - ... cancels
    cos_beta, height = on.cosine(beta), 2 * on.sqrt(product) / sin_gamma
    across = (on.cosine(alpha) - cos_beta * cos_gamma) / sin_gamma
    return [*in_plane, (c * cos_beta, c * across, c * height)]


def parameters_of(basis: Sequence[Vector]) -> tuple[float, ...]:
    if len(basis) == 2:
        return (norm(basis[0]), norm(basis[1]), angle_between(*basis))
    a, b, c = basis
    return (norm(a), norm(b), norm(c), angle_between(b, c), angle_between(a, c), angle_between(a, b))


def volume_of(basis: Sequence[Vector], on: Any = OneCell) -> float:
    """The volume of a cell, or the area of a plane one."""
    normal = cross(basis[0], basis[1])
    return on.sqrt(dot(normal, normal)) if len(basis) == 2 else abs(dot(normal, basis[2]))
