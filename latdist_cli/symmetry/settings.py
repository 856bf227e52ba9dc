"""Whether a cell is the conventional one of its space group, or a primitive one that has kept the group's name."""

import math
from collections.abc import Sequence

from latdist_cli.geometry.parameters import FLAT_DEGREES, MAX_LENGTH, MIN_LENGTH, basis_of
from latdist_cli.geometry.reduction import niggli_cell
from latdist_cli.symmetry.space_groups import Group
from latdist_cli.symmetry.translations import centred

ANGLE_SLACK = 1.0  # degrees
LENGTH_SLACK = 0.02


def is_hexagonal(cell: Sequence[float]) -> bool:
    a, b, _, alpha, beta, gamma = cell
    return abs(a - b) < LENGTH_SLACK * a and max(abs(alpha - 90), abs(beta - 90), abs(gamma - 120)) < ANGLE_SLACK


def is_rhombohedral(cell: Sequence[float]) -> bool:
    return max(cell[:3]) < (1 + LENGTH_SLACK) * min(cell[:3]) and max(cell[3:]) - min(cell[3:]) < ANGLE_SLACK


def centred_face(group: Group) -> int | None:
    """The axis across it, if the centring is A, B or C."""
    return next((axis for axis, letter in enumerate("ABC") if group.translations == centred(letter)), None)


def reduced_net(a: float, b: float, degrees: float) -> tuple[float, float, float]:
    """The two shortest edges of a plane lattice, and by how many degrees they miss a right angle."""
    if not FLAT_DEGREES < degrees < 180 - FLAT_DEGREES or not MIN_LENGTH <= min(a, b) <= max(a, b) <= MAX_LENGTH:
        return 1.0, 2.0, 0.0  # such a cell is refused later
    short, long, angle = niggli_cell(basis_of((a, b, degrees)))
    return short, long, angle - 90


def may_be_primitive(group: Group, cell: Sequence[float]) -> bool:
    """Whether a cell that has the angles of a centred group's own cell could also be a primitive cell of that group.

    Two of its edges must then span a centred net, whose shortest edges are equal or lean by half of the shorter.
    Equal edges on a square or hexagonal base make at most one face centred, so they do not count for I, F or R.
    """
    if not group.right_angles and not group.rhombohedral:
        return True
    equal_edges_count = group.right_angles == 2 or centred_face(group) is not None
    for across in (0, 1) if group.rhombohedral else (0, 1, 2):
        short, long, leaning = reduced_net(cell[(across + 1) % 3], cell[(across + 2) % 3], cell[3 + across])
        if abs(leaning - math.degrees(math.asin(short / long / 2))) < ANGLE_SLACK:
            return True
        if equal_edges_count and long < (1 + LENGTH_SLACK) * short:
            return True
    return False


def fits(group: Group, cell: Sequence[float]) -> bool:
    """False where a centred group's name has stayed with a cell that was made primitive."""
    if group.rhombohedral:
        return is_hexagonal(cell) if group.translations.points > 1 else is_rhombohedral(cell)
    oblique = [axis for axis in range(3) if not abs(cell[3 + axis] - 90) < ANGLE_SLACK]
    if not oblique or not group.right_angles or group.translations.points == 1:
        return True
    if len(oblique) > 3 - group.right_angles:
        return False
    if oblique[0] == group.unique_axis:
        return True
    # A short name such as C2/m also serves with another unique axis, which must lie in the centred face.
    return oblique[0] != centred_face(group) and (group.unique_axis is None or not may_be_primitive(group, cell))
