"""What a run computes: all that decides the numbers in its tiles."""

import functools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from latdist_cli.distance.method import SEARCH_VERSION, Method
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matrix.tiles import Tiling
from latdist_cli.reading.model import Entry
from latdist_cli.support.record import format_version

SAME_PARAMETER = 1e-9  # relative; unlike CPUs may read a cell differently in its last digit


class NewerFormat(Exception):
    """A plan that a later release wrote."""


def are_alike(one: Lattice, other: Lattice) -> bool:
    return one.dimension == other.dimension and all(
        math.isclose(x, y, rel_tol=SAME_PARAMETER) for x, y in zip(one.parameters, other.parameters, strict=True)
    )


@dataclass(frozen=True)
class Plan:
    ids: list[str]
    lattices: list[Lattice]
    metrics: tuple[str, ...]
    method: Method
    tiling: Tiling
    search_version: int = SEARCH_VERSION

    @classmethod
    def of(cls, entries: Sequence[Entry], metrics: tuple[str, ...], method: Method) -> Self:
        ids, lattices = [entry.id for entry in entries], [entry.lattice for entry in entries]
        return cls(ids, lattices, metrics, method, Tiling.suited_to(len(entries), method))

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        fields = json.loads(data)
        same_volume = fields.get("same_volume", False)
        if fields["format_version"] > format_version(same_volume):
            raise NewerFormat
        lattices = [Lattice(tuple(map(float, parameters))) for parameters in fields["lattices"]]
        method = Method(fields["tol"], fields["samples"], fields["work_limit"], same_volume)
        tiling = Tiling(len(lattices), fields["blocks"])
        if len(fields["ids"]) != len(lattices) or not 1 <= tiling.blocks <= len(lattices):
            raise ValueError("the plan contradicts itself")
        return cls(fields["ids"], lattices, tuple(fields["metrics"]), method, tiling, fields["search_version"])

    @functools.cached_property
    def compared(self) -> Sequence[Lattice]:
        """What the kernels get in place of `lattices`, which are the true ones."""
        return self.method.compared(self.lattices)

    def to_json(self) -> bytes:
        fields = {
            "format_version": format_version(self.method.same_volume),
            "search_version": self.search_version,
            "metrics": self.metrics,
            "tol": self.method.tolerance,
            "samples": self.method.samples,
            "work_limit": self.method.work_limit,
            "same_volume": self.method.same_volume,
            "blocks": self.tiling.blocks,
            "ids": self.ids,
            "lattices": [lattice.parameters for lattice in self.lattices],
        }
        return json.dumps(fields).encode() + b"\n"

    def is_same_run(self, wanted: Self) -> bool:
        """Whether this plan's tiles serve the wanted one as they stand."""
        return (
            (self.ids, self.metrics) == (wanted.ids, wanted.metrics)
            and all(map(are_alike, self.lattices, wanted.lattices))
            and self._other_option(wanted) is None
        )

    def obstacle_to(self, wanted: Self) -> str | None:
        """What this plan has that makes all its values useless to the wanted one, in words. None if some may serve."""
        if set(self.lattices).isdisjoint(wanted.lattices):
            return "none of these lattices"
        return self._other_option(wanted)

    def _other_option(self, wanted: Self) -> str | None:
        if set(self.metrics).isdisjoint(wanted.metrics):
            return f"--metric {self.metrics[0]}"
        if self.method.same_volume != wanted.method.same_volume:
            return "--same-volume" if self.method.same_volume else "no --same-volume"
        if self.method.samples != wanted.method.samples:
            return f"--method grid --samples {self.method.samples}" if self.method.samples else "the proven search"
        if self.method.tolerance != wanted.method.tolerance:
            return f"--tol {self.method.tolerance!r}"
        # Another search counts its work in its own way, and has its own default limit.
        if self.method.work_limit != wanted.method.work_limit and self.search_version == SEARCH_VERSION:
            return f"--work-limit {self.method.work_limit}"
        return None
