"""The atoms of a crystal, sorted into bins to find those near a point."""

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.folding import Folded

USUAL_SIDE = 1.5  # Å; such a bin holds about one atom of a kind
MOST_BINS = 1 << 11  # along one axis, so that a float holds the number of a bin exactly
STRIDES = np.array([MOST_BINS**2, MOST_BINS, 1], float)


def spread_out(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count says, and the numbers 0, 1, ... of those copies."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts).take(owners)


class AtomGrid:
    """Each periodic image of an atom stands in every bin that it can reach, so a point need only look in its own.

    Points come as three rows of fractional coordinates, which NumPy handles much faster than three columns.
    """

    def __init__(self, cell: Folded, reach: float) -> None:
        side, positions = max(4 * reach, USUAL_SIDE), np.ascontiguousarray(cell.positions.T, float)
        self.bins = np.array([[min(max(int(width / side), 1), MOST_BINS)] for width in cell.widths], float)
        windows = np.array([[reach / width] for width in cell.widths])
        lowest = np.floor((positions - windows) * self.bins)
        spans = (np.floor((positions + windows) * self.bins) - lowest + 1).astype(np.int64)
        atoms, number = spread_out(spans[0] * spans[1] * spans[2])
        places, spans = lowest.take(atoms, axis=1), spans.take(atoms, axis=1)
        for axis in range(2):
            number, step = np.divmod(number, spans[axis])
            places[axis] += step
        places[2] += number
        images, keys = self._locate(places, cell.kinds.take(atoms))
        order = keys.argsort()
        self.keys, self.atoms = keys.take(order), atoms.take(order)
        self.positions = (positions.take(atoms, axis=1) - images).take(order, axis=1)

    def _locate(self, places: Floats, kinds: Integers) -> tuple[Floats, Floats]:
        images = np.floor(places / self.bins)
        return images, STRIDES @ (places - images * self.bins) + kinds * np.float64(MOST_BINS**3)

    def near(self, points: Floats, kinds: Integers) -> tuple[Integers, Integers, Floats]:
        """Every like atom within reach of each point, and some beyond: the point, the atom, and the step to it."""
        images, keys = self._locate(np.floor(points * self.bins), kinds)
        first = self.keys.searchsorted(keys)
        asking, number = spread_out(self.keys.searchsorted(keys, "right") - first)
        found = first.take(asking) + number
        return (
            asking,
            self.atoms.take(found),
            self.positions.take(found, axis=1) - (points - images).take(asking, axis=1),
        )
