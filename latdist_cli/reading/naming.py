"""IDs that are short, unique, and independent of the order of the inputs."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.reading.sources.locators import LATER_COPY, STANDARD_INPUT, locator_of
from latdist_cli.reading.sources.names import stem_of
from latdist_cli.support.text import DIGITS, printable

KEYS_AT_ONCE = 10_000


class Origin(NamedTuple):
    """Where a structure stands. `block` is empty if it is alone in its file.

    A file is `met_in_passing` if it was not named itself, but lay in a folder or an archive.
    """

    path: str
    member: str = ""
    block: str = ""
    block_is_id: bool = False
    met_in_passing: bool = False

    @property
    def locator(self) -> str:
        return locator_of(self.path, [name for name in (self.member, self.block) if name])

    @property
    def short_id(self) -> str:
        return printable(self.block) if self.block_is_id else self.long_id(0, extension=False)

    def path_parts(self) -> list[str]:
        parts = ["stdin"] if self.path == STANDARD_INPUT else os.path.abspath(self.path).split(os.sep)
        return [part for part in parts + LATER_COPY.sub("", self.member).split("/") if part]

    def long_id(self, folders: int, extension: bool) -> str:
        if folders or self.path == STANDARD_INPUT:
            *above, name = self.path_parts()[-1 - folders :]
        else:
            above, name = [], os.path.basename(self.member or self.path)
        name = "/".join([*above, name if extension else stem_of(name)])
        return printable(f"{name}:{self.block}" if self.block else name)


def told_apart(origins: Sequence[Origin]) -> list[str]:
    """The fewest folders, and extensions only if they help, that separate as many as can be separated."""
    deepest = max(len(origin.path_parts()) for origin in origins)
    possible = len({origin.long_id(deepest, extension=True) for origin in origins})
    candidates = (
        [origin.long_id(folders, extension) for origin in origins]
        for extension in (False, True)
        for folders in range(deepest + 1)
    )
    return next(ids for ids in candidates if len(set(ids)) == possible)


class UniqueNames:
    """Hands each name back, with #2, #3 and so on added from its second use."""

    def __init__(self) -> None:
        self.uses: dict[str, int] = {}

    def __call__(self, name: str) -> str:
        unique = name
        while unique in self.uses:
            self.uses[name] += 1
            unique = f"{name}#{self.uses[name]}"
        self.uses[unique] = 1
        return unique


def assign_ids(short_ids: list[str], origin_at: Callable[[int], Origin]) -> tuple[list[str], list[list[int]]]:
    """The IDs, and the groups of structures whose short IDs were the same."""
    if len(set(short_ids)) == len(short_ids):
        return short_ids, []
    ids = list(short_ids)
    first: dict[str, int] = {}
    namesakes: dict[int, list[int]] = {}
    for index, name in enumerate(ids):
        if (earlier := first.setdefault(name, index)) != index:
            namesakes.setdefault(earlier, [earlier]).append(index)
    for group in namesakes.values():
        for index, name in zip(group, told_apart(list(map(origin_at, group))), strict=True):
            ids[index] = name
    return list(map(UniqueNames(), ids)), list(namesakes.values())


def natural_order(ids: Sequence[str]) -> NDArray[np.intp]:
    """The order of `natural_key`, for printable text. Strings are quicker and smaller keys than tuples."""
    keys: list[str] = []
    for start in range(0, len(ids), KEYS_AT_ONCE):
        some = ids[start : start + KEYS_AT_ONCE]
        parts = DIGITS.split("\n".join(some))
        # A number comes before any letter, and before any longer number.
        parts[1::2] = [f"\1{chr(32 + len(digits))}{digits}" for digits in (x.lstrip("0") for x in parts[1::2])]
        keys += [f"{key}\0{name}" for key, name in zip("".join(parts).split("\n"), some, strict=True)]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.intp)
