"""Two structures, side by side."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from latdist_cli.distance.engine import Distance, distance_between
from latdist_cli.distance.method import Method, limit_warning
from latdist_cli.matching.calls import Fit
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.matcher import MATCH_FIELDS, Match
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry, Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.pair.atoms import AtomsOfTwo
from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.text import printable

ROLES = ("first", "second")


class Comparison(NamedTuple):
    entries: Sequence[Entry]
    distances: dict[str, Distance]
    method: Method
    atoms: AtomsOfTwo | None = None
    best: tuple[Match, Fit] | None = None
    why_no_match: str | None = None

    def report(self) -> dict[str, Any]:
        """What `pair --json` prints."""
        entries, found, method = self.entries, self.distances, self.method
        is_proven = method.samples is None
        document: dict[str, Any] = {
            role: {"id": printable(entry.id), "source": printable(entry.source), "basis": lattice.basis.tolist()}
            for role, entry, lattice in zip(ROLES, entries, method.compared([x.lattice for x in entries]), strict=True)
        }
        document["method"] = "proven" if is_proven else "grid"
        document["tol"], document["samples"] = method.tolerance if is_proven else None, method.samples
        document["same_volume"] = method.same_volume
        for metric, distance in found.items():
            way = distance.fits.index(distance.value)
            document[metric] = {
                "value": distance.value,
                "lower": distance.lower if is_proven else None,
                "upper": distance.value,
                "work_limit_reached": distance.limited,
                "rotated": ROLES[way],
                "rotation": distance.rotations[way].tolist(),
                "reverse_rotation": distance.rotations[1 - way].tolist(),
            }
        if self.atoms is not None:
            document |= {name: self.best and getattr(self.best[0], name) for name in MATCH_FIELDS}
            document["why_no_match"] = self.why_no_match
            document["correspondence"] = self.best and self.atoms.spelt_out(self.best[1])
        return document


def read_both(reader: Reader, inputs: Sequence[Input]) -> list[Entry]:
    """If both are bad, both are named."""
    entries, errors = [], []
    for given in inputs:
        try:
            entries.append(reader.read_one(given))
        except InputError as error:
            errors.append(error)
    if errors:
        raise errors[0] if len(errors) == 1 else reader.listener.refusal(errors, "2 bad inputs")
    return entries


def read_atoms(reader: Reader, inputs: Sequence[Input], limits: AtomLimits) -> AtomsOfTwo:
    first, second = read_both(reader.with_atoms(limits, needed=True, as_read=True), inputs)
    load_kernels(reader.listener.hear)
    return AtomsOfTwo(first, second, limits, reader.options.symprec)


def compare(
    reader: Reader, a: str, b: str, metrics: Sequence[str], method: Method, plot: str | None, limits: AtomLimits | None
) -> Comparison:
    atoms = limits and read_atoms(reader, (a, b), limits)
    first, second = (atoms.first, atoms.second) if atoms else read_both(reader, (a, b))
    if plot is not None and not os.access(Path(plot).parent, os.W_OK | os.X_OK):
        raise LatdistError(f"{printable(plot)}: cannot write: its folder is missing or not writable")
    load_kernels(reader.listener.hear)
    lattices = method.compared([first.lattice, second.lattice])
    found = {metric: distance_between(lattices[0], lattices[1], metric, method) for metric in metrics}
    for metric, distance in found.items():
        if distance.limited:
            reader.listener.warn(limit_warning(metric, first.id, second.id, distance.lower, distance.value))
    if plot is not None:
        from latdist_cli.pictures.cell_pictures import draw_fits

        draw_fits(plot, [first.id, second.id], lattices, found, method.same_volume)
    if not atoms:
        return Comparison((first, second), found, method)
    if (best := atoms.best()) and (remark := atoms.why_not_joined()):
        reader.listener.tell(remark)
    return Comparison((first, second), found, method, atoms, best, None if best else atoms.why_no_match())
