"""What a box has to be proven to exceed."""

from typing import NamedTuple

from latdist_cli.distance.records import SCALE
from latdist_cli.native.lanes import inlined

# A bound on the relative rounding error of a whole test, from quaternion to comparison: 64 units of roundoff.
SINGLE_ROUNDING = 2.0**-18
DOUBLE_ROUNDING = 2.0**-47


class Goal(NamedTuple):
    objective: int
    value: float
    rounding: float


@inlined
def reach(goal: Goal, face_distance: float) -> float:
    """How far the inner cell may extend along the normal of an outer face without exceeding the goal."""
    return face_distance * goal.value if goal.objective == SCALE else face_distance + goal.value
