"""The functions of the public Python API."""

import dataclasses
import math
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.objects import converter_of
from latdist_cli.crystal.options import ReadOptions
from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.arrays import Floats, Integers, pair_count
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.limits import NEAR_LATTICES, AtomLimits, elements_named
from latdist_cli.matching.match import Match
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry, Held, Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.groups.ranking import ranked
from latdist_cli.search.pair import atoms_of, read_both
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import some

Energies = Mapping[Any, float] | Iterable[float]

PAIRS_AT_ONCE = 1 << 20
OBJECTS = "a latdist Lattice, an ASE Atoms, a pymatgen Structure or a gemmi SmallStructure"


class Neighbor(NamedTuple):
    query: str
    neighbor: str
    distance: float


class Member(NamedTuple):
    id: str
    cluster: int
    representative: str
    distance: float


class Duplicate(NamedTuple):
    id: str
    cluster: int
    representative: str
    distance: float
    rmsd: float
    max_shift: float
    mirrored: bool


def is_object(thing: object) -> bool:
    return isinstance(thing, Lattice) or converter_of(thing) is not None


def is_collection(thing: object) -> bool:
    return isinstance(thing, Iterable) and not isinstance(thing, str | bytes) and not is_object(thing)


def inputs_of(given: Iterable[object], paths_too: bool = True) -> list[Input]:
    """An object's ID is its key in a dict, or else its position among all that is given."""

    def named() -> Iterator[tuple[object, object, object]]:
        for each in given:
            if hasattr(each, "items") and is_collection(each):  # a pandas Series too
                yield from ((key, thing, each) for key, thing in each.items())
            else:
                yield from ((None, thing, each) for thing in (each if is_collection(each) else [each]))  # type: ignore[attr-defined]

    inputs: list[Input] = []
    for position, (key, thing, whole) in enumerate(named()):
        if is_object(thing):
            inputs.append(Held(str(position if key is None else key), thing))
        elif paths_too and not isinstance(whole, Mapping) and isinstance(thing, str | os.PathLike):
            inputs.append(os.fsdecode(thing))
        else:
            kind = type(thing).__name__ + ("" if thing is whole else f" in a {type(whole).__name__}")
            paths = "paths are taken alone or in a list" if paths_too else "`read` takes paths"
            raise TypeError(f"expected {OBJECTS}, alone, in a list or in a dict by ID, not {kind}; {paths}")
    return inputs


def reader_for(jobs: int | None, options: ReadOptions | None = None) -> Reader:
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs is at least 1, not {jobs}")
    return Reader(options or ReadOptions(), jobs_asked=jobs)


def lattices_of(given: object, reader: Reader) -> list[Lattice]:
    """In the order given."""
    held = [each for each in inputs_of([given], paths_too=False) if isinstance(each, Held)]
    return [x.thing if isinstance(x.thing, Lattice) else reader.read_one(x).lattice for x in held]


def check_limit(within: float) -> float:
    if not 0 <= within < math.inf:
        raise ValueError(f"within is a number of 0 or more, not {within}")
    return within


def read(
    *paths: object,
    lattice: str = "atoms",
    symprec: float = 0.01,
    plane: str | None = None,
    skip_bad: bool = False,
    include: str | Iterable[str] = (),
) -> dict[str, Lattice]:
    """The lattices of files, folders, archives and objects, by ID in natural order. The options are the commands'.

    Bad input raises `InputError`, or with `skip_bad` gives a warning.
    """
    options = ReadOptions(lattice, symprec, plane, (include,) if isinstance(include, str) else tuple(include))
    return {entry.id: entry.lattice for entry in Reader(options, skip_bad).read(inputs_of(paths)).entries}


def measured(
    lattices: Sequence[Lattice],
    count: int,
    pairs_at: Callable[[Integers], tuple[Integers, Integers]],
    metric: str,
    method: Method,
    reader: Reader,
) -> Floats:
    metric, shapes, values = metric_named(metric), shapes_of(method.compared(lattices)), np.empty(count)
    for start in range(0, count, PAIRS_AT_ONCE):
        load_kernels(reader.listener.hear)
        positions = np.arange(start, min(start + PAIRS_AT_ONCE, count))
        first, second = pairs_at(positions)
        values[positions], limited = distances_on_cores(shapes, first, second, metric, method, reader.jobs)
        for k, lower, upper in limited:
            bounds = f"{metric} lies between {lower:.6f} and {upper:.6f}"
            reader.listener.warn(f"lattices {first[k]} and {second[k]} reached the work limit: {bounds}")
    return values


def lattice_distance(a: object, b: object, metric: str, *, tol: float = 1e-4, same_volume: bool = False) -> float:
    """The distance "d_H" (in ångströms) or "d_s".

    The true value is proven to be at most `tol` lower; for d_H, `tol` times the larger circumradius of the two cells.
    """
    for thing in (a, b):
        if not is_object(thing):
            raise TypeError(f"expected {OBJECTS}, not {type(thing).__name__}")
    return float(pdist([a, b], metric, tol=tol, jobs=1, same_volume=same_volume)[0])


def pdist(
    lattices: object, metric: str, *, tol: float = 1e-4, jobs: int | None = None, same_volume: bool = False
) -> NDArray[np.float64]:
    """`lattice_distance` for every pair, in scipy's condensed order, on `jobs` cores (by default, all)."""
    listed = lattices_of(lattices, reader := reader_for(jobs))
    rows = np.arange(len(listed))
    row_starts = rows * (2 * len(listed) - rows - 1) // 2

    def pairs_at(positions: Integers) -> tuple[Integers, Integers]:
        first = np.searchsorted(row_starts, positions, side="right") - 1
        return first, positions - row_starts[first] + first + 1

    return measured(listed, pair_count(len(listed)), pairs_at, metric, Method(tol, same_volume=same_volume), reader)


def cdist(
    first: object, second: object, metric: str, *, tol: float = 1e-4, jobs: int | None = None, same_volume: bool = False
) -> NDArray[np.float64]:
    """`lattice_distance` with a row for each of the first, and a column for each of the second."""
    reader, method = reader_for(jobs), Method(tol, same_volume=same_volume)
    rows, columns = lattices_of(first, reader), lattices_of(second, reader)

    def pairs_at(positions: Integers) -> tuple[Integers, Integers]:
        return positions // len(columns), len(rows) + positions % len(columns)

    values = measured(rows + columns, len(rows) * len(columns), pairs_at, metric, method, reader)
    return values.reshape(len(rows), len(columns))


def neighbors(
    inputs: object,
    metric: str = "d_s",
    *,
    k: int | None = None,
    within: float | None = None,
    against: object = None,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
) -> list[Neighbor]:
    """The rows of `latdist neighbors`: the `k` nearest of each input, or all pairs `within` a distance."""
    from latdist_cli.search.neighbors.run import Listing

    if (k is None) == (within is None):
        raise ValueError("give either k or within")
    if k is not None and operator.index(k) < 1:
        raise ValueError(f"k is at least 1, not {k}")
    metric, method = metric_named(metric), Method(tol, same_volume=same_volume)
    limit = None if within is None else check_limit(within)
    queries, references = inputs_of([inputs]), [] if against is None else inputs_of([against])
    if not queries or (against is not None and not references):
        return []
    listing = Listing(reader_for(jobs), queries, metric, method, k, limit, references)
    ids = [entry.id for entry in listing.entries]
    return [Neighbor(ids[i], ids[j], value) for pairs in listing.batches() for i, j, value in pairs.rows()]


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
) -> list[Member]:
    """The rows of `latdist cluster`. It groups by lattice alone; `dedupe` also compares the atoms."""
    from latdist_cli.search.cluster.linkages import LINKAGES
    from latdist_cli.search.cluster.run import lattice_clusters

    if linkage not in LINKAGES:
        raise ValueError(f"linkage is one of {', '.join(LINKAGES)}, not {linkage!r}")
    reader, metric, method = reader_for(jobs), metric_named(metric), Method(tol, same_volume=same_volume)
    entries = entries_with_energies(reader, inputs, energies)
    ranking = ranked(entries, None, reader.listener)
    found = lattice_clusters(reader, ranking, metric, method, check_limit(within), linkage) if entries else {}
    return [Member(x.id, found[x.id].cluster, found[x.id].representative.id, found[x.id].distance) for x in entries]


def limits_of(shift: float, strain: float, ignore: str | Iterable[str], mirror: bool) -> AtomLimits:
    return AtomLimits(shift, strain, elements_named([ignore] if isinstance(ignore, str) else ignore), mirror)


def match(
    a: object,
    b: object,
    *,
    shift: float = AtomLimits.shift,
    strain: float = AtomLimits.strain,
    ignore: str | Iterable[str] = (),
    mirror: bool = True,
) -> Match | None:
    """The best match of two structures' atoms, as (rmsd, max_shift, mirrored); None if there is none."""
    if is_collection(a) or is_collection(b):
        raise TypeError("expected a path, an ASE Atoms, a pymatgen Structure or a gemmi SmallStructure for each")
    limits = limits_of(shift, strain, ignore, mirror)
    first, second = read_both(Reader().with_atoms(limits, needed=True), inputs_of([a, b]))
    return None if isinstance(found := atoms_of(first, second, limits), str) else found


def dedupe(
    inputs: object,
    *,
    within: float = NEAR_LATTICES,
    shift: float = AtomLimits.shift,
    strain: float = AtomLimits.strain,
    ignore: str | Iterable[str] = (),
    mirror: bool = True,
    energies: Energies | None = None,
    jobs: int | None = None,
) -> list[Duplicate]:
    """The rows of `latdist dedupe`. The structures to keep are those that are their own representatives."""
    from latdist_cli.search.dedupe.run import crystal_clusters

    reader = reader_for(jobs).with_atoms(limits_of(shift, strain, ignore, mirror), needed=True)
    entries = entries_with_energies(reader, inputs, energies)
    ranking = ranked(entries, None, reader.listener)
    found = crystal_clusters(reader, ranking, Method(), check_limit(within)) if entries else {}
    rows = ((entry.id, found[entry.id]) for entry in entries)
    return [Duplicate(name, x.cluster, x.representative.id, x.distance, *x.match) for name, x in rows if x.match]
