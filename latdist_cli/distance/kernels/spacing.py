"""Vertices that lie close together count as one while boxes are large. Leaving one out can only keep more boxes."""

from latdist_cli.distance.kernels.nearest import HUGE
from latdist_cli.native.lanes import Mask, Record, filled, inlined, numbered, smaller, sqrt, where
from latdist_cli.native.memory import at, load, store
from latdist_cli.native.vectors import dot, flipped_vector, load_vector, minus, vector_at

SPACING_A_SIDE, SPACING_A_SQUARE = 3.5, 50


@inlined
def measure_spacing(sweep: Record) -> None:
    inner = sweep.inner.cell
    vertices = load_vector(inner.vertex, 0)
    least = filled(vertices.x, HUGE)
    for k in range(int(inner.vertex_count) - 1):
        longer = vector_at(inner.vertex, k)
        gap = minus(vertices, flipped_vector(longer, dot(longer, vertices)))
        least = where(numbered(least) > at(inner.index, k), smaller(dot(gap, gap), least), least)
    store(sweep.spacing, 0, sqrt(least) * (1 / inner.radius[0]))


@inlined
def distinct_vertices(sweep: Record, half_side: float) -> Mask:
    """What this hides shrinks like the bend of a cut, so it costs no extra levels."""
    return load(sweep.spacing, 0) > min(SPACING_A_SIDE * half_side, SPACING_A_SQUARE * half_side * half_side)
