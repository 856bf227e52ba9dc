"""What the functions take: paths, objects, and the options of reading and of matching."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypedDict

from latdist_cli.crystal.objects import converter_of
from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.matching.limits import AtomLimits, limits_of
from latdist_cli.reading.model import Held, Input
from latdist_cli.reading.reader import Reader

MATCH_OPTIONS = ("preset", "shift", "strain", "ignore", "mirror")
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
