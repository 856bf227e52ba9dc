"""What the commands that compute only near pairs have in common."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from latdist_cli.cli.inputs import Reader
from latdist_cli.cli.options import prepare_kernels, warn_limited
from latdist_cli.distance.method import Method
from latdist_cli.reading.model import Entry
from latdist_cli.support.text import counted

if TYPE_CHECKING:
    from latdist_cli.search.ruler import Ruler


def limit_of(text: str) -> float:
    try:
        limit = float(text)
    except ValueError:
        limit = math.nan
    if not 0 <= limit < math.inf:
        raise click.BadParameter(f"{text!r} is not a number of 0 or more")
    return limit


def parse_within(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    return None if text is None else limit_of(text)


def ruler_for(entries: Sequence[Entry], metric: str, method: Method, reader: Reader) -> "Ruler":
    from latdist_cli.search.ruler import Ruler

    def warn(first: int, second: int, lower: float, upper: float) -> None:
        warn_limited(metric, entries[first].id, entries[second].id, lower, upper)

    prepare_kernels()
    return Ruler([entry.lattice for entry in entries], metric, method, reader.jobs, warn)


def share_computed(ruler: "Ruler", pairs: int) -> str:
    share = f" ({100 * ruler.computed / pairs:.3g}%)" if pairs else ""
    return f"computed {ruler.computed:,} of {counted(pairs, 'pair')}{share}"
