"""Groups by lattice or by atoms, and the energies that choose their representatives."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from latdist_cli.api.inputs import (
    MatchOptions,
    ReadingOptions,
    check_limit,
    inputs_of,
    is_collection,
    reader_and_limits,
    reader_for,
)
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.reading.model import Entry, Held, Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.groups.ranking import ranked
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import some

Energies = Mapping[Any, float] | Iterable[float]


class Member(NamedTuple):
    id: str
    cluster: int
    representative: str
    distance: float


class DuplicateFields(NamedTuple):
    id: str
    cluster: int
    representative: str
    distance: float
    rmsd: float
    max_shift: float
    mirrored: bool


class Duplicate(DuplicateFields):
    """The later columns of clusters.csv stand beside the tuple. For an object, `known` is its ID."""

    formula: str
    strain: float
    copies: int
    known: str


def check_series(series: Any, given: object, inputs: Sequence[Input], entries: Sequence[Entry]) -> None:
    """Its index is taken for IDs. Row numbers are none, and after a sort or a filter would pair the wrong ones."""
    labels = [label for label, _ in series.items()]
    if len(set(labels)) < len(labels):
        raise ValueError("the index of energies repeats a label; give energies.to_numpy() to pair them by position")
    if not all(isinstance(label, int | np.integer) for label in labels):
        return
    if all(isinstance(each, Held) for each in inputs):
        is_clear = hasattr(given, "items") or labels == list(range(len(labels)))
    else:
        ids = {entry.locator: entry.id for entry in entries}
        in_order = [ids.get(each) if isinstance(each, str) else each.id for each in inputs]
        has_name = getattr(series.index, "name", None) is not None
        is_clear = has_name or len(labels) != len(inputs) or in_order == list(map(str, labels))
    if not is_clear:
        raise ValueError(
            "the index of energies is not in the order of the structures; give energies.to_numpy() to pair them with "
            "a list of objects by position, or a dict to pair them by ID"
        )


def entries_with_energies(reader: Reader, given: object, energies: Energies | None) -> list[Entry]:
    """Energies that are given take the place of the structures' own."""
    if energies is not None and not is_collection(energies):
        raise TypeError(f"energies is a dict by ID or a list of numbers, not {type(energies).__name__}")
    entries = reader.read(inputs := inputs_of([given])).entries
    if energies is None:
        return entries
    if hasattr(energies, "items"):
        if not isinstance(energies, Mapping):
            check_series(energies, given, inputs, entries)
        by_id = {str(key): value for key, value in energies.items()}
    else:
        ids, values = [each.id for each in inputs if isinstance(each, Held)], list(energies)
        if not len(ids) == len(inputs) == len(values):
            raise ValueError("energies is a dict by ID, or a list with one for each object in a list or dict")
        by_id = dict(zip(ids, values, strict=True))
    if by_id and entries and not any(entry.id in by_id for entry in entries):
        raise InputError(f"no ID in energies matches: it has {some(list(by_id), 2)}, but IDs look like {entries[0].id}")
    known = {name: {"energy": float(x)} for name, x in by_id.items() if x is not None and math.isfinite(float(x))}
    return [dataclasses.replace(entry, properties=known.get(entry.id, {}), energy_name="energy") for entry in entries]


def cluster(
    inputs: object,
    metric: str = "d_s",
    *,
    within: float,
    linkage: str = "representative",
    energies: Energies | None = None,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> list[Member]:
    """The rows of `latdist cluster`. It groups by lattice alone; `dedupe` also compares the atoms."""
    from latdist_cli.search.cluster.linkages import LINKAGES
    from latdist_cli.search.cluster.run import lattice_clusters

    if linkage not in LINKAGES:
        raise ValueError(f"linkage is one of {', '.join(LINKAGES)}, not {linkage!r}")
    reader, metric, method = reader_for(jobs, **reading), metric_named(metric), Method(tol, same_volume=same_volume)
    entries = entries_with_energies(reader, inputs, energies)
    ranking = ranked(entries, None, reader.listener)
    found = lattice_clusters(reader, ranking, metric, method, check_limit(within), linkage) if entries else {}
    return [Member(x.id, found[x.id].cluster, found[x.id].representative.id, found[x.id].distance) for x in entries]


def dedupe(
    inputs: object,
    *,
    against: object = None,
    within: float | None = None,
    energies: Energies | None = None,
    jobs: int | None = None,
    same_volume: bool = False,
    **options: Unpack[MatchOptions],
) -> list[Duplicate]:
    """The rows of `latdist dedupe`, with the options of `match`.

    The structures to keep are those that are their own representatives, and are not `.known` from `against`.
    """
    from latdist_cli.search.dedupe.known import check_there
    from latdist_cli.search.dedupe.run import crystal_clusters

    reader, limits = reader_and_limits(jobs, options, within=within, same_volume=same_volume)
    if reader.options.plane:
        raise ValueError("plane cannot go with dedupe, which compares atoms in space; cluster takes it")
    reader, references = reader.with_atoms(limits, needed=True), [] if against is None else inputs_of([against])
    check_there(references)
    entries, rows = entries_with_energies(reader, inputs, energies), []
    ranking = ranked(entries, None, reader.listener)
    found = crystal_clusters(reader, ranking, references) if entries else {}
    for entry in entries:
        cluster, kept, distance, _, shifts, copies, is_known = found[entry.id]
        assert shifts and entry.crystal
        rows.append(row := Duplicate(entry.id, cluster, kept.id, distance, *shifts))
        row.formula, row.strain, row.copies = entry.crystal.formula, shifts.strain, copies
        row.known = (kept.locator or kept.id) if is_known else ""
    return rows
