"""Symmetry: one root box stands for its relatives A·R·B, where the turn A keeps the outer cell and B the inner.

A turn C has the asymmetry η if C·cell and C⁻¹·cell lie in (1 + η)·cell, and so within η × circumradius of the cell.
Between relatives, the scale thus differs by at most the factor (1 + η_A)(1 + η_B), and the offset by at most
η_A × the outer circumradius + η_B × the inner one.

*Exact* symmetry is charged to the tolerance, and the relatives are never looked at. *Near* symmetry is too rough for
that. Of the roots that remain, a *leader* stands for its near relatives, its *followers*, on the first levels only,
and there must exceed a goal that is raised by the difference. What is left of it is then copied to each follower.
"""

from latdist_cli.distance import cube
from latdist_cli.distance.frames import NEARLY
from latdist_cli.distance.kernels.boxes import half_side_at
from latdist_cli.distance.kernels.goal import Goal
from latdist_cli.distance.records import SCALE, TURNS
from latdist_cli.distance.workspace import ROOTS
from latdist_cli.native.lanes import Record, inlined, kernel, lowest_bit
from latdist_cli.native.vectors import Matrix, Vector

PRODUCT, TURNED_OCTANT, MATRICES = (
    cube.PRODUCT.astype("u1"),
    cube.TURNED_OCTANT.astype("u1"),
    cube.MATRICES.astype(float),
)
INNER, OUTER = 0, 1
NONE = -1
EXACT_SHARE = 1 / 4  # of the tolerance, for both cells together
MOST_SHARED_LEVELS = 8
ROUGHNESS_A_SQUARE = 8


@kernel
def symmetries(shape: Record, allowed: float) -> tuple[int, float]:
    """The turns that nearly keep the cell, as a bit set, and the largest asymmetry among them."""
    turns, worst = 0, 0.0
    for turn in range(TURNS):
        if shape.asymmetry[turn] <= allowed:
            turns, worst = turns | 1 << turn, max(worst, shape.asymmetry[turn])
    return turns, worst


@inlined
def relative(root: int, after: int, before: int) -> int:
    """A·(Y·T)·B = (A·Y·A⁻¹)·(A·T·B), and A·Y·A⁻¹ has the Rodrigues vector of Y turned by A."""
    return int(8 * PRODUCT[PRODUCT[after, root >> 3], before] + TURNED_OCTANT[after, root & 7])


@kernel
def group_roots(symmetry: Record) -> None:
    """Each root is related to its stand-in by one pair of turns, so the sets of turns need not be groups."""
    for root in range(ROOTS):
        symmetry.leaders[root >> 3], symmetry.is_covered[root] = 0, False
        symmetry.leader[root] = symmetry.follower[root] = NONE
    for root in range(ROOTS):
        if symmetry.is_covered[root]:
            continue
        leader = symmetry.leader[root]
        if leader == NONE:
            symmetry.leaders[root >> 3] |= 1 << (root & 7)
        else:
            symmetry.follower[root], symmetry.follower[leader] = symmetry.follower[leader], root
        turns = symmetry.near if leader == NONE else symmetry.exact
        afters = turns[OUTER]
        while afters:
            after, befores = lowest_bit(afters), turns[INNER]
            while befores:
                before = lowest_bit(befores)
                other = relative(root, after, before)
                symmetry.is_covered[other] |= symmetry.exact[OUTER] >> after & symmetry.exact[INNER] >> before & 1
                if leader == NONE and other > root:
                    symmetry.leader[other], symmetry.after[other] = root, after
                befores &= befores - 1
            afters &= afters - 1
    symmetry.is_grouped = True


@inlined
def levels_worth_sharing(roughness: float) -> int:
    """Those on which the raise of the goal is no more than the cuts lose anyway by their bend. Level 0 always is."""
    for level in range(1, MOST_SHARED_LEVELS):
        if roughness >= ROUGHNESS_A_SQUARE * half_side_at(level) * half_side_at(level):
            return level
    return MOST_SHARED_LEVELS


@kernel
def use_symmetry(symmetry: Record, inner: Record, outer: Record, objective: int, tolerance: float) -> float:
    """Returns the sum of the two asymmetries that count as exact, which the caller must charge to the goal."""
    allowed, charge, roughness = EXACT_SHARE * tolerance / 2, 0.0, 0.0
    smaller_radius = min(inner.exact.cell.radius[0], outer.exact.cell.radius[0])  # an offset bends with this one
    for side in (INNER, OUTER):
        shape = outer if side == OUTER else inner
        exact, asymmetry = symmetries(shape, allowed)
        near, symmetry.near_asymmetry[side] = symmetries(shape, max(allowed, NEARLY))
        symmetry.is_grouped &= exact == symmetry.exact[side] and near == symmetry.near[side]
        symmetry.exact[side], symmetry.near[side] = exact, near
        weight = 1.0 if objective == SCALE else shape.exact.cell.radius[0] / smaller_radius
        charge, roughness = charge + asymmetry, roughness + weight * symmetry.near_asymmetry[side]
    has_followers = symmetry.near[INNER] != symmetry.exact[INNER] or symmetry.near[OUTER] != symmetry.exact[OUTER]
    symmetry.shared_levels = levels_worth_sharing(roughness) if has_followers else 0
    return charge


@inlined
def goal_of_leaders(symmetry: Record, inner: Record, outer: Record, goal: Goal) -> Goal:
    """Where a leader exceeds this, its followers exceed the goal."""
    of_inner, of_outer = symmetry.near_asymmetry[INNER], symmetry.near_asymmetry[OUTER]
    if goal.objective == SCALE:
        return Goal(goal.objective, goal.value * (1 + of_inner) * (1 + of_outer), goal.rounding)
    return Goal(goal.objective, goal.value + of_inner * inner.radius[0] + of_outer * outer.radius[0], goal.rounding)


@inlined
def root_of(turn: float, centre: Vector) -> int:
    return 8 * int(turn) + 4 * int(centre.x > 0) + 2 * int(centre.y > 0) + int(centre.z > 0)


@inlined
def matrix_of_turn(turn: int) -> Matrix:
    return (
        Vector(MATRICES[turn, 0, 0], MATRICES[turn, 0, 1], MATRICES[turn, 0, 2]),
        Vector(MATRICES[turn, 1, 0], MATRICES[turn, 1, 1], MATRICES[turn, 1, 2]),
        Vector(MATRICES[turn, 2, 0], MATRICES[turn, 2, 1], MATRICES[turn, 2, 2]),
    )
