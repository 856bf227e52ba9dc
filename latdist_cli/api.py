"""The functions of the public Python API."""

import dataclasses
import math
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.objects import converter_of
from latdist_cli.crystal.options import ReadOptions
from latdist_cli.distance.fanout import distances_on_cores
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.distance.shapes import shapes_of
from latdist_cli.geometry.arrays import Floats, Integers, pair_count
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.limits import AtomLimits, limits_of
from latdist_cli.matching.matcher import MATCH_FIELDS, Match
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry, Held, Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.groups.ranking import ranked
from latdist_cli.search.pair.atoms import AtomsOfTwo
from latdist_cli.search.pair.run import read_atoms
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import some

Energies = Mapping[Any, float] | Iterable[float]

MATCH_OPTIONS = ("preset", "shift", "strain", "ignore", "mirror")
PAIRS_AT_ONCE = 1 << 20
OBJECTS = "a latdist Lattice, an ASE Atoms, a pymatgen Structure or a gemmi SmallStructure"


class ReadingOptions(TypedDict, total=False):
    """Those of `read`, which every function takes."""

    lattice: str
    symprec: float
    plane: str | None
    skip_bad: bool
    include: str | Iterable[str]


class MatchOptions(ReadingOptions, total=False):
    """Each that is given wins over the preset."""

    preset: str
    shift: float
    strain: float
    ignore: str | Iterable[str]
    mirror: bool


class NeighborFields(NamedTuple):
    query: str
    neighbor: str
    distance: float


class Neighbor(NeighborFields):
    """Where atoms were compared and match, the fields of `Match` stand beside the tuple."""

    rmsd: float | None = None
    max_shift: float | None = None
    mirrored: bool | None = None
    strain: float | None = None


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


def reader_for(
    jobs: int | None,
    lattice: str = "atoms",
    symprec: float = 0.01,
    plane: str | None = None,
    skip_bad: bool = False,
    include: str | Iterable[str] = (),
) -> Reader:
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs is at least 1, not {jobs}")
    options = ReadOptions(lattice, symprec, plane, (include,) if isinstance(include, str) else tuple(include))
    return Reader(options, skip_bad, jobs_asked=jobs)


def reader_and_limits(jobs: int | None, options: Mapping[str, Any], **others: Any) -> tuple[Reader, AtomLimits]:
    reading = {name: x for name, x in options.items() if name not in MATCH_OPTIONS}
    given = {"preset": "default"} | {name: options[name] for name in MATCH_OPTIONS if options.get(name) is not None}
    return reader_for(jobs, **reading), limits_of(**given, **others)


def lattices_of(given: object, reader: Reader) -> list[Lattice]:
    """In the order given."""
    held = [each for each in inputs_of([given], paths_too=False) if isinstance(each, Held)]
    is_ready = not reader.options.plane
    return [x.thing if is_ready and isinstance(x.thing, Lattice) else reader.read_one(x).lattice for x in held]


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
    reader = reader_for(None, lattice, symprec, plane, skip_bad, include)
    return {entry.id: entry.lattice for entry in reader.read(inputs_of(paths)).entries}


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


def lattice_distance(
    a: object,
    b: object,
    metric: str,
    *,
    tol: float = 1e-4,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> float:
    """The distance "d_H" (in ångströms) or "d_s".

    The true value is proven to be at most `tol` lower; for d_H, `tol` times the larger circumradius of the two cells.
    """
    for thing in (a, b):
        if not is_object(thing):
            raise TypeError(f"expected {OBJECTS}, not {type(thing).__name__}")
    return float(pdist([a, b], metric, tol=tol, jobs=1, same_volume=same_volume, **reading)[0])


def pdist(
    lattices: object,
    metric: str,
    *,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> NDArray[np.float64]:
    """`lattice_distance` for every pair, in scipy's condensed order, on `jobs` cores (by default, all)."""
    listed = lattices_of(lattices, reader := reader_for(jobs, **reading))
    rows = np.arange(len(listed))
    row_starts = rows * (2 * len(listed) - rows - 1) // 2

    def pairs_at(positions: Integers) -> tuple[Integers, Integers]:
        first = np.searchsorted(row_starts, positions, side="right") - 1
        return first, positions - row_starts[first] + first + 1

    return measured(listed, pair_count(len(listed)), pairs_at, metric, Method(tol, same_volume=same_volume), reader)


def cdist(
    first: object,
    second: object,
    metric: str,
    *,
    tol: float = 1e-4,
    jobs: int | None = None,
    same_volume: bool = False,
    **reading: Unpack[ReadingOptions],
) -> NDArray[np.float64]:
    """`lattice_distance` with a row for each of the first, and a column for each of the second."""
    reader, method = reader_for(jobs, **reading), Method(tol, same_volume=same_volume)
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
    atoms: bool = False,
    **options: Unpack[MatchOptions],
) -> list[Neighbor]:
    """The rows of `latdist neighbors`: the `k` nearest of each input, or all pairs `within` a distance.

    With `atoms`, which takes the options of `match`, the fields of a match stand beside each row.
    """
    from latdist_cli.search.neighbors.run import Listing

    reader, limits = reader_and_limits(jobs, options, same_volume=same_volume)
    if not atoms and (given := [name for name in options if name in MATCH_OPTIONS]):
        raise ValueError(f"{given[0]} needs atoms=True")
    if k is None and within is None and "preset" in options:
        within = limits.within
    if (k is None) == (within is None):
        raise ValueError("give either k or within")
    if k is not None and operator.index(k) < 1:
        raise ValueError(f"k is at least 1, not {k}")
    metric, method = metric_named(metric), Method(tol, same_volume=same_volume)
    limit = None if within is None else check_limit(within)
    queries, references = inputs_of([inputs]), [] if against is None else inputs_of([against])
    if not queries or (against is not None and not references):
        return []
    listing = Listing(reader, queries, metric, method, k, limit, references, atoms=limits if atoms else None)
    ids, rows = [entry.id for entry in listing.entries], []
    for pairs, matches in listing.matched_batches(limits) if atoms else ((x, []) for x in listing.batches()):
        some = [Neighbor(ids[i], ids[j], value) for i, j, value in pairs.rows()]
        for row, found in zip(some, matches, strict=False):
            vars(row).update({name: found and getattr(found, name) for name in MATCH_FIELDS})
        rows += some
    return rows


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


def atoms_of(a: object, b: object, same_volume: bool, options: MatchOptions) -> AtomsOfTwo:
    if is_collection(a) or is_collection(b):
        raise TypeError("expected a path, an ASE Atoms, a pymatgen Structure or a gemmi SmallStructure for each")
    reader, limits = reader_and_limits(None, options, same_volume=same_volume)
    return read_atoms(reader, inputs_of([a, b]), limits)


def match(a: object, b: object, *, same_volume: bool = False, **options: Unpack[MatchOptions]) -> Match | None:
    """The best match of two structures' atoms, as (rmsd, max_shift, mirrored) with `.strain`; None if there is none.

    The options are `preset`, `shift`, `strain`, `ignore` and `mirror`, and those of `read`.
    """
    best = atoms_of(a, b, same_volume, options).best()
    return best and best[0]


def why_no_match(a: object, b: object, *, same_volume: bool = False, **options: Unpack[MatchOptions]) -> str | None:
    """What `latdist pair --atoms` says where `match` gives None; None if they do match."""
    atoms = atoms_of(a, b, same_volume, options)
    return None if atoms.best() else atoms.why_no_match()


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
    from latdist_cli.search.dedupe.run import crystal_clusters

    reader, limits = reader_and_limits(jobs, options, within=within, same_volume=same_volume)
    if reader.options.plane:
        raise ValueError("plane cannot go with dedupe, which compares atoms in space; cluster takes it")
    reader, references = reader.with_atoms(limits, needed=True), [] if against is None else inputs_of([against])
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
