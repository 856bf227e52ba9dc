"""The public Python API. Pickled rows of earlier releases name their types here."""

from latdist_cli.api.distances import cdist, lattice_distance, pdist
from latdist_cli.api.groups import Duplicate, Member, cluster, dedupe
from latdist_cli.api.inputs import read
from latdist_cli.api.lookups import Neighbor, find, neighbors
from latdist_cli.api.matches import match, why_no_match
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.matcher import Match

__all__ = [
    "Duplicate",
    "Lattice",
    "Match",
    "Member",
    "Neighbor",
    "cdist",
    "cluster",
    "dedupe",
    "find",
    "lattice_distance",
    "match",
    "neighbors",
    "pdist",
    "read",
    "why_no_match",
]
