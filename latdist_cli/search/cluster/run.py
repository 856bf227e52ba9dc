"""From inputs to clusters of lattices."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.reading.reader import Reader
from latdist_cli.search.cluster.linkages import representatives_of
from latdist_cli.search.groups.files import ClusterFiles, Membership
from latdist_cli.search.groups.ranking import Ranking, ranked
from latdist_cli.search.pruning.ruler import ruler_for, share_computed
from latdist_cli.support.text import counted


def lattice_clusters(
    reader: Reader, ranking: Ranking, metric: str, method: Method, within: float, linkage: str
) -> dict[str, Membership]:
    entries, listener = ranking.entries, reader.listener
    ruler = ruler_for(entries, metric, method, reader)
    with listener.progress("lattices", len(entries)) as advance:
        leaders = representatives_of(ruler, linkage, within, advance)
    distances, sizes = ruler.measure(np.arange(len(entries)), leaders), np.bincount(leaders)
    found = f"{counted(int(np.count_nonzero(sizes)), 'cluster')}, the largest of {sizes.max():,}"
    listener.tell(f"{found}; {share_computed(ruler, math.comb(len(entries), 2))}")
    listener.tell("distinct crystals can share a lattice: `latdist dedupe` also compares the atoms")
    clusters = np.unique(leaders, return_inverse=True)[1] + 1
    rows = zip(entries, clusters.tolist(), leaders.tolist(), distances.tolist(), ranking.energies, strict=True)
    return {x.id: Membership(cluster, entries[k], distance, energy) for x, cluster, k, distance, energy in rows}


def write_clusters(
    reader: Reader,
    paths: Sequence[str],
    out: Path,
    energy: str | None,
    metric: str,
    method: Method,
    within: float,
    linkage: str,
) -> None:
    files = ClusterFiles(out, reader.read(paths), reader.listener)
    ranking = ranked(files.reading.entries, energy, reader.listener)
    memberships = lattice_clusters(reader, ranking, metric, method, within, linkage)
    files.write(memberships, metric, reader.options, method.same_volume)
