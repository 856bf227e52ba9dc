"""The structures that `--against` names: representatives that come before all others."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence

import numpy as np

from latdist_cli.geometry.arrays import Integers
from latdist_cli.matching.matcher import Matcher
from latdist_cli.reading.model import Entry, Input
from latdist_cli.reading.properties import match_properties
from latdist_cli.reading.reader import Reader
from latdist_cli.reading.sources.locators import STANDARD_INPUT, parse_locator
from latdist_cli.search.dedupe.narrowing import narrowed
from latdist_cli.search.dedupe.offers import Offers
from latdist_cli.search.groups.ranking import Ranking, ranked
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.support.text import printable


class Silent(Listener):
    def warn(self, message: str) -> None:
        pass


def check_there(against: Sequence[Input]) -> None:
    """Even --skip-bad must not go on without one: all that it holds would seem new."""
    for path in (parse_locator(each)[0] for each in against if isinstance(each, str)):
        if path != STANDARD_INPUT and not os.path.exists(path):
            advice = "if nothing is known yet leave it out, and `latdist index` will make it"
            raise InputError(f"--against {printable(path)}: no such file or folder; {advice}")


def with_table(known: list[Entry], own: Sequence[Entry], path: str) -> list[Entry]:
    """A row is about the input of its ID, if there is one: every day's batch has a structure 1."""
    taken = {entry.id for entry in own}
    with contextlib.suppress(InputError):  # the table, which was read once already, is about none of them
        joined = iter(match_properties([entry for entry in known if entry.id not in taken], path).entries)
        return [entry if entry.id in taken else next(joined) for entry in known]
    return known


def known_ranking(
    reader: Reader, against: Sequence[Input], own: Sequence[Entry], offers: Offers, matcher: Matcher, energy: str | None
) -> Ranking:
    """It only decides among several that match, so nothing is said of it."""
    inputs = [each for given in against for each in narrowed(given, offers, matcher, reader)]
    is_whole = {x for x in inputs if isinstance(x, str)} <= {x for x in against if isinstance(x, str)}
    known = (
        dataclasses.replace(reader, properties=None).read(inputs, "known " if is_whole else None).entries
        if inputs
        else []
    )
    if known and reader.properties:
        known = with_table(known, own, reader.properties)
    with contextlib.suppress(InputError):  # they lack the column that was asked for
        return ranked(known, energy, Silent())
    return ranked(known, None, Silent())


def lower_than_known(ranking: Ranking, known: Ranking, leaders: Integers) -> str:
    """For the summary. Energies are compared only if the same quantity ranked both sides."""
    found = np.flatnonzero(leaders < len(known.entries))
    ours, theirs = np.array(ranking.energies)[found], np.array(known.energies)[leaders[found]]
    if not ranking.quantity or ranking.quantity != known.quantity or np.isnan(ours - theirs).all():
        return ""
    lower = np.count_nonzero(ours < theirs - 1e-12 * abs(theirs))
    return f"; {lower:,} of the known came back with a lower {ranking.quantity}"
