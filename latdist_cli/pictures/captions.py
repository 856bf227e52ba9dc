"""How pictures name a distance and its unit."""

from typing import NamedTuple


def length_unit(same_volume: bool) -> str:
    return "" if same_volume else "Å"


def scaling_remark(same_volume: bool, plane: bool = False) -> str:
    """A further line for a title."""
    return f"\nShapes at unit {'area' if plane else 'volume'} are compared" if same_volume else ""


class Measure(NamedTuple):
    """A metric, and whether the lattices were scaled to one size first."""

    metric: str
    same_volume: bool = False
    plane: bool = False

    @property
    def unit(self) -> str:
        return length_unit(self.same_volume) if self.metric == "d_H" else ""

    @property
    def label(self) -> str:
        return f"${self.metric}$" + (f" ({self.unit})" if self.unit else "")

    @property
    def remark(self) -> str:
        return scaling_remark(self.same_volume, self.plane)
