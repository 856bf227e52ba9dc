"""What is known of each point that is drawn: its columns, its cluster and its place on the map."""

import dataclasses
import functools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.landscape import projection
from latdist_cli.landscape.projection import Distances, FlatMap, Matrix, flat_map, main_branches, sample_of
from latdist_cli.matrix.finished import Finished, open_finished
from latdist_cli.matrix.replacing import LATTICES
from latdist_cli.pictures.captions import Measure
from latdist_cli.reading.formats.table.columns import DERIVED_COLUMNS
from latdist_cli.reading.lattice_table import fingerprint, locators_in, parameters_in
from latdist_cli.reading.model import ENERGY_JOINED, Entry
from latdist_cli.reading.reader import with_properties
from latdist_cli.reading.units import labels_of
from latdist_cli.search.groups.files import read_clusters
from latdist_cli.search.groups.ranking import ENERGY, PER_ATOM, atom_counts
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.writing.tables import csv_field, property_names

ENERGIES = (ENERGY, PER_ATOM, ENERGY_JOINED)
MOST_NAMED = 25


def lattices_in(columns: dict[str, Floats]) -> list[Lattice]:
    return [Lattice(tuple(cell)) for cell in parameters_in(columns).tolist()]


def energies_in(columns: dict[str, Floats], count: int) -> list[dict[str, float]]:
    present = {name: columns[name].tolist() for name in ENERGIES if name in columns}
    return [{name: values[k] for name, values in present.items() if not math.isnan(values[k])} for k in range(count)]


def property_columns(entries: Sequence[Entry]) -> dict[str, Floats]:
    names = property_names(x.properties for x in entries)
    return {name: np.array([x.properties.get(name, np.nan) for x in entries], float) for name in names}


def energy_column(columns: dict[str, Floats]) -> str:
    """Per atom, if the energies are the totals of cells, as in the ranking."""
    counts = atom_counts(energies_in(columns, len(columns.get(ENERGY, ()))))
    return PER_ATOM if counts and 0 not in counts else ENERGY


def clusters_of(finished: Finished, columns: dict[str, Floats], listener: Listener) -> Integers | None:
    try:
        clusters = read_clusters(finished.out, finished.ids, fingerprint(parameters_in(columns)))
    except InputError as error:
        listener.warn(f"{error}, so it was not used; the dendrogram's branches stand in for clusters")
        return None
    return None if clusters is None else np.array(clusters)


def headings_beside(taken: Sequence[str], names: Sequence[str]) -> list[str]:
    """The names, changed where one is taken."""
    headings: list[str] = []
    for name in names:
        heading = name
        while heading in taken or heading in headings or (heading != name and heading in names):
            heading += "_property"
        headings.append(heading)
    return headings


@dataclass
class Survey:
    """A point is a lattice of a matrix or, where there are `copies`, the best-ranked structure of a cluster."""

    out: Path
    ids: list[str]
    locators: list[str]
    options: ReadOptions
    measure: Measure
    distances: Distances
    columns: dict[str, Floats]
    labels: dict[str, str]  # of the columns whose units are known
    listed: Integers | None  # the clusters of clusters.csv
    energy: str  # the column that compares them
    marked: Sequence[int] = ()  # the indices to highlight
    noun: str = "lattice"
    copies: Integers | None = None
    known: Integers | None = None  # 1 or 0; None unless some are

    def join(self, path: str, listener: Listener) -> None:
        """Adds a table's columns."""
        rows = zip(self.ids, lattices_in(self.columns), energies_in(self.columns, len(self.ids)), strict=True)
        before = [Entry(name, "", "", lattice, 1, own) for name, lattice, own in rows]
        entries = with_properties(before, path, listener)
        self.columns.pop(ENERGY_JOINED, None)
        for name, values in property_columns(entries).items():
            old = self.columns.get(name, values * np.nan)
            self.columns[name] = np.where(np.isnan(values), old, values)
            if not np.array_equal(old, self.columns[name], equal_nan=True):
                self.labels[name] = labels_of(entries).get(name, name) if name == ENERGY else name
                if name in ENERGIES and self.energy in ENERGIES:
                    self.energy = ""
        self.energy = self.energy or energy_column(self.columns)

    def label(self, name: str) -> str:
        return self.labels.get(name) or self.measure.heading(name)

    def shown(self, name: str) -> tuple[str, Floats]:
        """A column's label and values as they are drawn: the energy counts from the lowest."""
        if name != self.energy:
            return self.label(name), self.columns[name]
        label = re.sub(r"\s*(?=[(\[]|$)", " above the lowest ", self.label(name), count=1).strip()
        return label, self.columns[name] - np.nanmin(self.columns[name])

    def among(self, kept: Integers, distances: Distances) -> "Survey":
        """The points stay where they are on the map."""
        part = dataclasses.replace(self, distances=distances, marked=np.searchsorted(kept, self.marked).tolist())
        part.ids, part.locators = ([texts[k] for k in kept] for texts in (self.ids, self.locators))
        part.columns, part.listed = {name: x[kept] for name, x in self.columns.items()}, self.clusters[kept]
        part.copies, part.known = (None if x is None else x[kept] for x in (self.copies, self.known))
        part.flat = self.flat._replace(points=self.flat.points[kept])
        return part

    @property
    def order(self) -> Integers:
        """The highlighted first, then by energy, then as listed."""
        places = np.arange(len(self.ids))
        return np.lexsort((self.columns.get(self.energy, places), ~np.isin(places, self.marked)))

    @property
    def properties(self) -> dict[str, Floats]:
        return {name: x for name, x in self.columns.items() if name not in (*NAMES, *DERIVED_COLUMNS, ENERGY_JOINED)}

    @property
    def matrix(self) -> Matrix:
        assert isinstance(self.distances, Matrix)
        return self.distances

    @functools.cached_property
    def kept(self) -> Integers:
        """Those in the dendrogram."""
        return sample_of(len(self.ids), projection.MOST_LATTICES, self.marked)

    @functools.cached_property
    def sample(self) -> Matrix:
        return self.matrix.restricted_to(self.kept)

    @functools.cached_property
    def tree(self) -> Floats:
        return self.sample.dendrogram()

    @functools.cached_property
    def flat(self) -> FlatMap:
        return flat_map(self.distances)

    @functools.cached_property
    def clusters(self) -> Integers:
        """Without a list, a lattice outside the dendrogram joins the branch of the nearest one in it."""
        if self.listed is not None:
            return self.listed
        branches = np.zeros(self.matrix.count, np.int64)
        branches[self.kept] = main_branches(self.tree)
        if len(self.kept) == len(branches):
            return branches
        return np.where(branches > 0, branches, branches[self.matrix.nearest(1, self.kept)[0][:, 0]])

    @property
    def counts(self) -> dict[str, Integers]:
        """The whole numbers that are known of each point."""
        counts = {"cluster": self.clusters, "copies": self.copies, "known": self.known}
        return {name: x for name, x in counts.items() if x is not None}

    def map_csv(self) -> Iterator[str]:
        leading, properties = ["ID", "x", "y", *self.counts], self.properties
        yield ",".join(leading + list(map(csv_field, headings_beside(leading, list(properties))))) + "\n"
        numbers = np.column_stack([self.flat.points.round(6) + 0.0, *self.counts.values(), *properties.values()])
        for name, row in zip(self.ids, numbers, strict=True):
            x, y, *values = row.tolist()
            fields = ("" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)
            yield ",".join([csv_field(name), f"{x:.6f},{y:.6f}", *fields]) + "\n"


def options_in(recorded: dict[str, Any]) -> ReadOptions:
    return ReadOptions(recorded["lattice"], recorded["symprec"], recorded["plane"])


def matrix_survey(out: str, metric: str | None, listener: Listener) -> Survey:
    finished = open_finished(out)
    ids, options, labels = finished.ids, options_in(finished.record["options"]), finished.record.get("labels", {})
    if len(ids) < 2:
        raise InputError(f"{out}: holds one lattice, and a plot needs two or more")
    measure = Measure(metric or finished.metrics[-1], finished.same_volume, bool(options.plane))  # d_s, if it is there
    columns, matrix = finished.columns(), Matrix(finished.condensed(measure.metric), len(ids))
    locators, listed = list(locators_in(finished.out / LATTICES).values()), clusters_of(finished, columns, listener)
    return Survey(
        finished.out, ids, locators, options, measure, matrix, columns, labels, listed, energy_column(columns)
    )
