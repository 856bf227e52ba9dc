"""How pictures name a distance and its unit."""

from typing import NamedTuple


def length_unit(same_volume: bool) -> str:
    return "" if same_volume else "Å"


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
        """A further line for a title."""
        return f"\nShapes at unit {'area' if self.plane else 'volume'} are compared" if self.same_volume else ""

    def heading(self, column: str) -> str:
        """For a column of lattices.csv, which holds the true cells in any case."""
        return column if column != "volume" else "area (Å²)" if self.plane else "volume (Å³)"
