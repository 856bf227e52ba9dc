"""Local descent to the nearest minimum: sequential quadratic programming with damped BFGS updates.

It only supplies good rotations. Nothing in the proof depends on it.
"""

import math

from latdist_cli.distance.kernels.step import best_step
from latdist_cli.distance.kernels.terms import evaluate, gradient
from latdist_cli.distance.records import SCALE
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.vectors import (
    Matrix,
    Quaternion,
    Vector,
    apply,
    dot,
    minus,
    plus,
    times,
    turned_further,
)

MAX_STEPS = 60
MAX_ANGLE = 0.5
PRECISION = 1e-11
OPTIMISM = 2  # a descent seldom falls by more than this many times what its next step promises
FIRST_BOLDNESS = 1.3  # over the size of the objective: the first guess at its inverse curvature


@inlined
def uniform(size: float) -> Matrix:
    return Vector(size, 0.0, 0.0), Vector(0.0, size, 0.0), Vector(0.0, 0.0, size)


@inlined
def updated(metric: Matrix, step: Vector, foreseen: Vector, change: Vector) -> Matrix:
    """The BFGS update of the inverse Hessian for a change in gradient, with Powell's damping to keep it positive."""
    bend, foreseen_bend = dot(step, change), dot(step, foreseen)
    if bend < 0.2 * foreseen_bend:
        share = 0.8 * foreseen_bend / (foreseen_bend - bend)
        change, bend = plus(times(share, change), times(1 - share, foreseen)), 0.2 * foreseen_bend
    if not bend > 0:
        return metric
    s, image = times(1 / bend, step), apply(metric, change)
    t = minus(times((bend + dot(change, image)) / 2, s), image)
    return (
        plus(metric[0], plus(times(s.x, t), times(t.x, s))),
        plus(metric[1], plus(times(s.y, t), times(t.y, s))),
        plus(metric[2], plus(times(s.z, t), times(t.z, s))),
    )


@kernel
def descend(
    work: Record, inner: Record, outer: Record, objective: int, start: Quaternion, enough: float, hopeless: float
) -> tuple[float, Quaternion]:
    """The best rotation met on the way down from `start`, and its value.

    Stops as soon as that is at most `enough`, or seems sure to stay above `hopeless`.
    """
    terms, active = work.terms, work.active
    rotation, value = start, evaluate(terms, inner, outer, objective, start)
    best, least = rotation, value
    size = value if objective == SCALE else inner.radius[0]
    boldness = FIRST_BOLDNESS / size
    metric, active.count, setbacks = uniform(boldness), 0, 0
    for _ in range(MAX_STEPS):
        if least <= enough:
            break
        mean, expected = best_step(active, terms, metric, PRECISION * size / 4)
        if not value - expected > PRECISION * size:
            break
        if min(least, value - OPTIMISM * (value - expected)) > hopeless:
            break
        step = times(-1.0, apply(metric, mean))
        share = min(1.0, MAX_ANGLE / math.sqrt(dot(step, step)))
        rotation = turned_further(times(share / 2, step), rotation)
        value = evaluate(terms, inner, outer, objective, rotation)

        change = times(-1.0, mean)
        for k in range(active.count):
            change = plus(change, times(active.weight[k], gradient(terms, active.term[k])))
        metric = updated(metric, times(share, step), times(-share, mean), change)
        if value < least:
            best, least, setbacks = rotation, value, 0
        elif setbacks < 2:
            setbacks += 1  # a step along a curved valley goes up before the next one comes down
        else:
            boldness /= 8
            rotation, value = best, evaluate(terms, inner, outer, objective, best)
            metric, setbacks = uniform(boldness), 0
    return least, best
