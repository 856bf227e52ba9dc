"""From inputs to clusters of lattices."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from latdist_cli.distance.method import Method
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.cluster_files import ClusterFiles, Membership, memberships_of
from latdist_cli.search.clusters import by_preference, representatives_of
from latdist_cli.search.sparse import ruler_for, share_computed
from latdist_cli.support.text import counted


def lattice_clusters(
    reader: Reader, entries: Sequence[Entry], metric: str, method: Method, within: float, linkage: str
) -> dict[str, Membership]:
    entries, listener = by_preference(entries), reader.listener
    if 0 < (lacking := sum("energy" not in entry.properties for entry in entries)) < len(entries):
        listener.warn(
            f"no energy for {counted(lacking, 'structure')}; those come last in the choice of representatives"
        )
    ruler = ruler_for(entries, metric, method, reader)
    with listener.progress("lattices", len(entries)) as advance:
        leaders = representatives_of(ruler, linkage, within, advance)
    distances, sizes = ruler.measure(np.arange(len(entries)), leaders), np.bincount(leaders)
    found = f"{counted(int(np.count_nonzero(sizes)), 'cluster')}, the largest of {sizes.max():,}"
    listener.tell(f"{found}; {share_computed(ruler, math.comb(len(entries), 2))}")
    return memberships_of(entries, leaders.tolist(), distances.tolist())


def write_clusters(
    reader: Reader, paths: Sequence[str], out: Path, metric: str, method: Method, within: float, linkage: str
) -> None:
    files = ClusterFiles(out, reader.read(paths), reader.listener)
    files.write(lattice_clusters(reader, files.reading.entries, metric, method, within, linkage), metric)
