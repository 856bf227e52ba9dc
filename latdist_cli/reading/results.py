"""Lattices that have been found and wait for their IDs: one structure's, or those of many rows of a table."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.true_lattice import Found
from latdist_cli.geometry.arrays import Floats
from latdist_cli.geometry.lattice import lattices_of_rows
from latdist_cli.reading.model import Entry
from latdist_cli.reading.naming import Origin
from latdist_cli.reading.objects import entry_of
from latdist_cli.reading.sources.locators import percent_encoded
from latdist_cli.reading.sources.source import Note


class Result(NamedTuple):
    origin: Origin
    found: Found

    def short_ids(self) -> list[str]:
        return [self.origin.short_id]

    def origin_at(self, _: int) -> Origin:
        return self.origin

    def notes(self) -> Iterator[Note]:
        return (Note(text, self.origin.locator) for text in self.found.warnings)

    def entries(self, ids: Sequence[str]) -> list[Entry]:
        return [entry_of(ids[0], self.origin.path, self.origin.locator, self.found)]


class PlainRows(NamedTuple):
    """As many results, in arrays. A property that a row lacks is NaN. Only our own table fills `stands_for`."""

    file: Origin
    names: list[str]
    parameters: Floats
    lattice_points: NDArray[np.int8]
    properties: dict[str, Floats]
    warnings: dict[int, tuple[str, ...]]
    energy_name: str
    stands_for: list[str]

    def short_ids(self) -> list[str]:
        if self.file.block_is_id:
            return self.names
        stem = self.file._replace(block="1").short_id[:-1]
        return [stem + name for name in self.names]

    def origin_at(self, row: int) -> Origin:
        return self.file._replace(block=self.names[row])

    def locators(self) -> list[str]:
        stem = self.file._replace(block="1").locator[:-1]
        return [stem + (name if name.isalnum() else percent_encoded(name)) for name in self.names]

    def notes(self) -> Iterator[Note]:
        locators = self.locators() if self.warnings else []
        return (Note(text, locators[row]) for row, texts in self.warnings.items() for text in texts)

    def entries(self, ids: Sequence[str]) -> list[Entry]:
        properties: list[dict[str, float]] = [{} for _ in ids]
        for name, values in self.properties.items():
            for own, value in zip(properties, values.tolist(), strict=True):
                if not math.isnan(value):
                    own[name] = value
        count = len(ids)
        cells = lattices_of_rows(self.parameters), self.lattice_points.tolist()
        rest = properties, [self.energy_name] * count, self.stands_for or [""] * count
        return list(map(Entry, ids, [self.file.path] * count, self.locators(), *cells, *rest))

    def one_by_one(self) -> Iterator[Result]:
        for row, entry in enumerate(self.entries(self.names)):
            found = Found(entry.lattice, entry.lattice_points, entry.properties, self.warnings.get(row, ()))
            yield Result(self.origin_at(row), found._replace(energy_name=self.energy_name, stands_for=entry.stands_for))
