"""The match of two structures' atoms, or how far they are from one."""

import dataclasses
from typing import Any, NamedTuple

from latdist_cli.crystal.comparable import comparable
from latdist_cli.matching.calls import Fit
from latdist_cli.matching.cells import CONTENTS
from latdist_cli.matching.correspondence import correspondence
from latdist_cli.matching.crystals import Crystal
from latdist_cli.matching.limits import MAX_SHIFT, MAX_STRAIN, AtomLimits, elements_named
from latdist_cli.matching.matcher import Match, best_fit, pairs_of
from latdist_cli.reading.model import Entry
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import printable


def beyond(value: float, limit: float) -> str:
    """With enough digits to show that it is."""
    return next((text for digits in range(2, 7) if float(text := f"{value:.{digits}f}") > limit), f"{value:g}")


class AtomsOfTwo(NamedTuple):
    """The entries have their atoms as read, so that they can be compared under any limits."""

    first: Entry
    second: Entry
    limits: AtomLimits
    symprec: float

    def crystals(self) -> tuple[Crystal, Crystal]:
        def crystal_of(entry: Entry) -> Crystal:
            assert entry.crystal is not None
            try:
                return comparable(entry.crystal.cell, entry.lattice, self.limits, self.symprec)
            except InputError as error:
                raise InputError(f"{printable(entry.locator or entry.source)}: {error}") from None

        return crystal_of(self.first), crystal_of(self.second)

    def best(self) -> tuple[Match, Fit] | None:
        return best_fit(*self.crystals(), self.limits)

    def spelt_out(self, fit: Fit) -> dict[str, Any] | None:
        moved, fixed = (crystal.among.cell(row) for crystal, row in zip(self.crystals(), fit.cells, strict=True))
        return correspondence(moved, fixed, fit)

    def _glance(self, **changes: Any) -> Match | None:
        """A short search under other limits."""
        other = self._replace(limits=dataclasses.replace(self.limits, **changes))
        try:
            found = best_fit(*other.crystals(), other.limits, gives_up=True)
        except InputError:  # there is nothing but hydrogen
            return None
        return found and found[0]

    def _nearest(self) -> str:
        shift, strain = self.limits.shift, self.limits.strain
        for changes in ({"shift": MAX_SHIFT}, {"strain": MAX_STRAIN}, {"shift": MAX_SHIFT, "strain": MAX_STRAIN}):
            if found := self._glance(**changes):
                moves = f"moves an atom by {beyond(found.max_shift, shift)} Å; the limit is {shift:g}"
                strains = f"strains the cell by {beyond(found.strain, strain)}; the limit is {strain:g}"
                faults = [moves] * (found.max_shift > shift) + [strains] * (found.strain > strain)
                return "the nearest fit " + ", and it ".join(
                    faults or [f"moves an atom by about the limit, {shift:g} Å"]
                )
        first, second = self.crystals()
        if {cell.row[CONTENTS] for cell in first.cells}.isdisjoint(cell.row[CONTENTS] for cell in second.cells):
            counts = f"{first.cell.sites:,} and {second.cell.sites:,} atoms"
            return f"their primitive cells hold {counts}, and neither is near a supercell of the other"
        return f"no fit was found, even with shifts of up to {MAX_SHIFT:g} Å and the cells stretched freely"

    def why_no_match(self) -> str:
        first, second = self.crystals()
        if first.composition == second.composition:
            reasons = ["only a mirror image matches"] if not self.limits.mirror and self._glance(mirror=True) else []
            reasons = reasons or [self._nearest()]
        elif first.formula != second.formula:
            reasons = [f"the compositions differ ({first.formula}, and {second.formula})"]
        else:
            reasons = [f"the occupancies of the sites differ, though both have the composition {first.formula}"]
        hydrogen = elements_named("H")
        if hydrogen.intersection(first.elements + second.elements) and self._glance(
            ignore=self.limits.ignore | hydrogen
        ):
            reasons.append("only the hydrogens stand in the way: they match with --ignore H")
        if self._share_molecules():
            reasons.append("`latdist find A --against B` compares the packing of their molecules, without any solvent")
        return "; ".join(reasons)

    def _share_molecules(self) -> bool:
        from latdist_cli.molecules.comparison import Compound, attempts

        ours, theirs = (Compound(entry.crystal.cell) for entry in (self.first, self.second) if entry.crystal)
        return any(as_molecules for _, _, as_molecules in attempts(ours, theirs))

    def why_not_joined(self) -> str | None:
        """Of two that match."""
        from latdist_cli.search.dedupe.offers import least_distances

        first, second = (crystal.among for crystal in self.crystals())
        unbounded = dataclasses.replace(self.limits, within=1e3)
        (distance,) = least_distances(first, second, pairs_of(0, 0), unbounded, 1, lambda *_: None)
        if distance <= self.limits.within:
            return None
        within = self.limits.within
        apart = f"their nearest lattices are {beyond(distance, within)} apart in d_s, and --within is {within:g}"
        return f"the atoms match, but dedupe would not join the two: {apart}"
