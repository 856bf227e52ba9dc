"""Cell parameters (a, b, c, alpha, beta, gamma) and bases, whose rows are the cell's edges.

Plain floats throughout: NumPy is slower on three numbers, and its last bit depends on the CPU.
"""

import math
from collections.abc import Sequence

from latdist_cli.support.errors import InputError

Vector = tuple[float, float, float]

NAMES = ("a", "b", "c", "alpha", "beta", "gamma")
PLANES = {"ab": (0, 1, 2), "bc": (1, 2, 0), "ac": (0, 2, 1)}  # the two axes in the plane, then the one across it
MIN_LENGTH = 1e-3
MAX_LENGTH = 1e6
FLAT_DEGREES = 1e-6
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
    return EXACT_COSINES.get(degrees, math.cos(math.radians(degrees)))


def sine(degrees: float) -> float:
    return math.sin(math.radians(degrees))


def angle_between(u: Vector, v: Vector) -> float:
    return math.degrees(math.atan2(norm(cross(u, v)), dot(u, v)))


def check_length(name: str, length: float) -> None:
    if not length > 0:
        raise InputError(f"impossible cell: {name} = {length:g} is not a positive length")
    if not MIN_LENGTH * (1 - 1e-9) <= length <= MAX_LENGTH * (1 + 1e-9):  # rounding may move a length
        raise InputError(f"{name} = {length:.12g} is outside the limits of {MIN_LENGTH:g} to {MAX_LENGTH:g} Å")


def check_angle(name: str, degrees: float) -> None:
    if not 0 < degrees < 180:
        raise InputError(f"impossible cell: {name} = {degrees:.12g} is not between 0 and 180 degrees")
    if not FLAT_DEGREES < degrees < 180 - FLAT_DEGREES:
        raise InputError(f"impossible cell: {name} = {degrees:.12g} leaves it flat")


def basis_of(parameters: Sequence[float]) -> list[Vector]:
    """The basis with a along x and b in the xy plane, of six parameters or of a plane cell's (a, b, gamma)."""
    a, b, gamma = parameters[0], parameters[1], parameters[-1]
    check_length("a", a)
    check_length("b", b)
    check_angle("gamma", gamma)
    cos_gamma, sin_gamma = cosine(gamma), sine(gamma)
    in_plane = [(a, 0.0, 0.0), (b * cos_gamma, b * sin_gamma, 0.0)]
    if len(parameters) == 3:
        return in_plane
    c, alpha, beta = parameters[2:5]
    check_length("c", c)
    check_angle("alpha", alpha)
    check_angle("beta", beta)
    half = (alpha + beta + gamma) / 2
    gaps = (180 - half, half - alpha, half - beta, half - gamma)
    if min(gaps) < FLAT_DEGREES:
        raise InputError(f"impossible cell: the angles {alpha:.12g}, {beta:.12g}, {gamma:.12g} enclose no volume")
    # A product of sines keeps its digits on a skewed cell, where 1 - cos² - ... cancels.
    height = 2 * math.sqrt(math.prod(map(sine, gaps))) / sin_gamma
    cos_beta = cosine(beta)
    across = (cosine(alpha) - cos_beta * cos_gamma) / sin_gamma
    return [*in_plane, (c * cos_beta, c * across, c * height)]


def parameters_of(basis: Sequence[Vector]) -> tuple[float, ...]:
    if len(basis) == 2:
        return (norm(basis[0]), norm(basis[1]), angle_between(*basis))
    a, b, c = basis
    return (norm(a), norm(b), norm(c), angle_between(b, c), angle_between(a, c), angle_between(a, b))


def volume_of(basis: Sequence[Vector]) -> float:
    """The volume of a cell, or the area of a plane one."""
    normal = cross(basis[0], basis[1])
    return norm(normal) if len(basis) == 2 else abs(dot(normal, basis[2]))
