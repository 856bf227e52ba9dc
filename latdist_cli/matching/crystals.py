"""Crystals as the comparison of atoms takes them."""

import math
from typing import NamedTuple

from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import volume_of
from latdist_cli.matching.folding import Folded

Species = tuple[str, float]  # an element and its occupancy


class Crystal(NamedTuple):
    """The same real atoms in each of the `cells`: that of the true lattice first, then those of near repeats.

    Kinds of atom are numbered as in `composition`, which is in lowest terms and has the rarest first.
    """

    composition: tuple[tuple[Species, int], ...]
    cells: tuple[Folded, ...]

    def lattices(self, own: Lattice) -> list[Lattice]:
        """Of its cells. That which was found in reading is most often the first."""
        is_own = math.isclose(own.volume, volume_of(self.basis.tolist()), rel_tol=1e-6)
        return [own if is_own and not k else Lattice.from_basis(cell.basis) for k, cell in enumerate(self.cells)]

    @property
    def basis(self) -> Floats:
        return self.cells[0].basis

    @property
    def positions(self) -> Floats:
        return self.cells[0].positions % 1

    @property
    def elements(self) -> list[str]:
        return [self.composition[kind][0][0] for kind in self.cells[0].kinds.tolist()]

    @property
    def formula(self) -> str:
        """Such as "Fe0.5 Ni0.5 O1": the sites in lowest terms, each counted by its occupancy."""
        amounts: dict[str, float] = {}
        for (name, share), count in sorted(self.composition):
            amounts[name] = amounts.get(name, 0) + share * count
        return " ".join(f"{name}{amount:.10g}" for name, amount in amounts.items())
