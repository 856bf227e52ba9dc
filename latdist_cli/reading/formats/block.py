"""What every format's reader hands over."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from latdist_cli.crystal.structure import Structure
from latdist_cli.support.errors import InputError

Sibling = Callable[[str], bytes | None]  # the file of that name beside the one being read, if there is one


class NoStructures(InputError):
    """A sound file about something else, such as a table of energies. Harmless when met in a folder."""


class Block(NamedTuple):
    """The part of a file that holds one structure, cut out but not yet parsed, so that any core can take it.

    `own_text` gives an extension and the text as it stands in the file, where that alone is a file of this structure.
    """

    name: str
    where: str
    size: int
    load: Callable[[], Structure]
    name_is_id: bool = False
    own_text: Callable[[], tuple[str, str]] | None = None


def as_written(extension: str, *parts: str) -> Callable[[], tuple[str, str]]:
    """An `own_text` that any core can take."""
    return functools.partial(whole_lines, extension, parts)


def whole_lines(extension: str, parts: tuple[str, ...]) -> tuple[str, str]:
    return extension, "".join(parts).removesuffix("\n") + "\n"
