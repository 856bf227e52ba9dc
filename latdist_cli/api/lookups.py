"""Looking structures up: their nearest lattices, and the packings most like theirs."""

import operator
from typing import TYPE_CHECKING, NamedTuple, Unpack

from latdist_cli.api.inputs import (
    MATCH_OPTIONS,
    MatchOptions,
    ReadingOptions,
    check_limit,
    inputs_of,
    reader_and_limits,
    reader_for,
)
from latdist_cli.distance.method import Method, metric_named
from latdist_cli.matching.matcher import MATCH_FIELDS
from latdist_cli.search.find import CANDIDATES

if TYPE_CHECKING:
    from latdist_cli.search.find.run import Found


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


def find(
    queries: object,
    against: object,
    k: int = 5,
    *,
    candidates: int = CANDIDATES,
    mirror: bool = True,
    jobs: int | None = None,
    **reading: Unpack[ReadingOptions],
) -> "list[Found]":
    """The rows of `latdist find`: for each query, the `k` packings in `against` with the least RMSD15."""
    from latdist_cli.search.find.run import Finder

    if min(operator.index(k), operator.index(candidates)) < 1:
        raise ValueError(f"k and candidates are at least 1, not {k} and {candidates}")
    if (reader := reader_for(jobs, **reading)).options.plane:
        raise ValueError("plane cannot go with find, which compares atoms in space")
    if not (references := inputs_of([against])):
        raise ValueError("against holds no structures")
    inputs = inputs_of([queries])
    return list(Finder(reader, inputs, references, None).rows(k, candidates, mirror)) if inputs else []
