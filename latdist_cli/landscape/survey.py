"""What is known of each lattice of a finished matrix: its columns, its cluster and its place on the map."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.geometry.parameters import NAMES
from latdist_cli.landscape import projection
from latdist_cli.landscape.projection import FlatMap, Matrix, flat_map, main_branches, sample_of
from latdist_cli.matrix.finished import Finished
from latdist_cli.pictures.captions import Measure
from latdist_cli.reading.formats.table.columns import DERIVED_COLUMNS
from latdist_cli.reading.lattice_table import fingerprint, parameters_in
from latdist_cli.reading.model import ENERGY_JOINED, Entry
from latdist_cli.reading.reader import with_properties
from latdist_cli.search.groups.files import read_clusters
from latdist_cli.search.groups.ranking import ENERGY, PER_ATOM, atom_counts
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.writing.tables import csv_field


def lattices_in(columns: dict[str, Floats]) -> list[Lattice]:
    return [Lattice(tuple(cell)) for cell in parameters_in(columns).tolist()]


def energies_in(columns: dict[str, Floats], count: int) -> list[dict[str, float]]:
    present = {name: columns[name].tolist() for name in (ENERGY, PER_ATOM, ENERGY_JOINED) if name in columns}
    return [{name: values[k] for name, values in present.items() if not math.isnan(values[k])} for k in range(count)]


def join_properties(columns: dict[str, Floats], ids: Sequence[str], path: str, listener: Listener) -> None:
    rows = zip(ids, lattices_in(columns), energies_in(columns, len(ids)), strict=True)
    entries = with_properties([Entry(name, "", "", lattice, 1, own) for name, lattice, own in rows], path, listener)
    columns.pop(ENERGY_JOINED, None)
    for index, entry in enumerate(entries):
        for name, value in entry.properties.items():
            if name not in columns:
                columns[name] = np.full(len(ids), np.nan)
            columns[name][index] = value


def energy_column(columns: dict[str, Floats]) -> str:
    """Per atom, if the energies are the totals of cells with unlike numbers of atoms."""
    counts = atom_counts(energies_in(columns, len(columns.get(ENERGY, ()))))
    return PER_ATOM if len(counts) > 1 and 0 not in counts else ENERGY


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
    """`marked` are the indices to highlight, and `listed` the clusters of clusters.csv."""

    finished: Finished
    measure: Measure
    columns: dict[str, Floats]
    marked: list[int]
    listed: Integers | None
    energy: str  # the column that compares them

    @property
    def properties(self) -> dict[str, Floats]:
        return {name: x for name, x in self.columns.items() if name not in (*NAMES, *DERIVED_COLUMNS, ENERGY_JOINED)}

    @functools.cached_property
    def matrix(self) -> Matrix:
        return Matrix(self.finished.condensed(self.measure.metric), len(self.finished.ids))

    @functools.cached_property
    def kept(self) -> Integers:
        """Those in the dendrogram."""
        return sample_of(len(self.finished.ids), projection.MOST_LATTICES, self.marked)

    @functools.cached_property
    def sample(self) -> Matrix:
        return self.matrix.restricted_to(self.kept)

    @functools.cached_property
    def tree(self) -> Floats:
        return self.sample.dendrogram()

    @functools.cached_property
    def flat(self) -> FlatMap:
        return flat_map(self.matrix)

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

    def map_csv(self) -> Iterator[str]:
        leading, properties = ["ID", "x", "y", "cluster"], self.properties
        yield ",".join(leading + list(map(csv_field, headings_beside(leading, list(properties))))) + "\n"
        numbers = np.column_stack([self.flat.points.round(6) + 0.0, *properties.values()])
        for name, cluster, row in zip(self.finished.ids, self.clusters.tolist(), numbers, strict=True):
            x, y, *values = row.tolist()
            fields = ("" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)
            yield ",".join([csv_field(name), f"{x:.6f},{y:.6f},{cluster}", *fields]) + "\n"
