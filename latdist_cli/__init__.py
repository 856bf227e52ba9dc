"""Proven Voronoi-based distances between crystal lattices. The names in `__all__` are the whole public API."""

import importlib
from typing import TYPE_CHECKING

from latdist_cli.support.errors import InputError, LatdistError
from latdist_cli.support.system import refuse_windows
from latdist_cli.version import __version__

__all__ = [
    "InputError",
    "LatdistError",
    "Lattice",
    "__version__",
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

if TYPE_CHECKING:
    from latdist_cli.api import (
        cdist,
        cluster,
        dedupe,
        find,
        lattice_distance,
        match,
        neighbors,
        pdist,
        read,
        why_no_match,
    )
    from latdist_cli.geometry.lattice import Lattice
else:

    def __getattr__(name: str) -> object:
        """On first use, so that the command line starts without NumPy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        refuse_windows()
        return getattr(importlib.import_module("latdist_cli.api"), name)

    def __dir__() -> list[str]:
        return __all__
