"""The atoms of a crystal, sorted into bins to find those near a point."""

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers

USUAL_SIDE = 1.5  # Å; such a bin holds about one atom of a kind
MOST_BINS = 1 << 14  # along one axis


def windows_of(basis: Floats, reach: float) -> Floats:
    """The most that each fractional coordinate changes within the reach."""
    return np.asarray(reach * np.sqrt(np.square(np.linalg.inv(basis)).sum(axis=0)))


def spread_out(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count says, and the numbers 0, 1, ... of those copies."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


class AtomGrid:
    """Each periodic image of an atom stands in every bin that it can reach, so a point need only look in its own."""

    def __init__(self, basis: Floats, positions: Floats, kinds: Integers, reach: float) -> None:
        windows = windows_of(basis, reach)
        self.bins = np.clip(reach / (windows * max(4 * reach, USUAL_SIDE)), 1, MOST_BINS).astype(np.int64)
        self.strides = np.array([MOST_BINS**2, MOST_BINS, 1])
        lowest = np.floor((positions - windows) * self.bins).astype(np.int64)
        spans = np.floor((positions + windows) * self.bins).astype(np.int64) - lowest + 1
        atoms, number = spread_out(spans[:, 0] * spans[:, 1] * spans[:, 2])
        places, spans = lowest[atoms], spans[atoms]
        for axis in range(3):
            number, step = np.divmod(number, spans[:, axis])
            places[:, axis] += step
        images, keys = self._locate(places, kinds[atoms])
        order = keys.argsort()
        self.keys, self.atoms, self.positions = keys[order], atoms[order], (positions[atoms] - images)[order]

    def _locate(self, places: Integers, kinds: Integers) -> tuple[Integers, Integers]:
        images, inside = np.divmod(places, self.bins)
        return images, inside @ self.strides + kinds * MOST_BINS**3

    def near(self, points: Floats, kinds: Integers) -> tuple[Integers, Integers, Floats]:
        """Every like atom within reach of each point, and some beyond: the point, the atom, and the step to it."""
        images, keys = self._locate(np.floor(points * self.bins).astype(np.int64), kinds)
        first = self.keys.searchsorted(keys)
        asking, number = spread_out(self.keys.searchsorted(keys, "right") - first)
        found = first[asking] + number
        return asking, self.atoms[found], self.positions[found] - (points - images)[asking]
