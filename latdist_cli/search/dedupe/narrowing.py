"""From an index to the few of its structures that match some query, so that only those need be read."""

from pathlib import Path

import numpy as np

from latdist_cli.index.batch import Batch, damage_named
from latdist_cli.index.folder import Damaged, batch_count, batch_path, is_index
from latdist_cli.matching.matcher import Matcher, pairs_of
from latdist_cli.matching.records import MIRRORED
from latdist_cli.reading.model import Input
from latdist_cli.reading.reader import Reader
from latdist_cli.reading.sources.locators import locator_of
from latdist_cli.search.dedupe.offers import Offers, Proposer, offers_of
from latdist_cli.support.text import counted
from latdist_cli.support.threads import on_threads

MOST_PAIRS = 1 << 26  # of a stored structure and a query, for the tree to choose from at a time


class NotReady(Exception):
    """A batch holds no view for these options."""


def matching_ids(batch: Batch, view: str, proposer: Proposer, queries: Offers, matcher: Matcher) -> list[str]:
    stored = offers_of(batch.outlines(view), batch.array(f"{view}: invariants"), matcher.limits.same_volume)
    found = []
    for some in np.array_split(np.arange(len(batch)), len(batch) * len(queries.crystals) // MOST_PAIRS + 1):
        asking, proposed = proposer.pairs(stored, some)
        if len(asking):
            numbers, places = np.unique(proposed, return_inverse=True)
            order = asking.argsort(kind="stable")
            pairs = pairs_of(places[order], asking[order])
            matcher.fill(batch.crystals(view, numbers), queries.crystals, pairs)
            found += batch.labels(np.unique(numbers[pairs["moved"][pairs["outcome"] >= MIRRORED]]))
    return [label.id for label in found]


def narrowed(given: Input, queries: Offers, matcher: Matcher, reader: Reader) -> list[Input]:
    """Locators, if it is an index that is sound and ready for the options. Else it is read whole, like any input."""
    if not (isinstance(given, str) and is_index(given)):
        return [given]
    proposer = Proposer(queries, np.arange(len(queries.crystals)), matcher.limits, matcher.jobs)

    def of_batch(number: int) -> tuple[int, list[str]]:
        with damage_named(path := batch_path(Path(given), number)):
            if not (view := (batch := Batch(path)).ready_view(reader.options)):
                raise NotReady
            return len(batch), matching_ids(batch, view, proposer, queries, matcher._replace(jobs=inner_jobs))

    held, ids = 0, list[str]()
    try:
        count = batch_count(Path(given))
        inner_jobs = max(matcher.jobs // max(count, 1), 1)
        with reader.listener.progress("batches of the index", count) as advance:
            for size, found in on_threads(of_batch, range(1, count + 1), matcher.jobs):
                held, ids = held + size, ids + found
                advance(1)
    except Damaged:
        return [given]  # reading it names the damage, and heeds --skip-bad
    except NotReady:
        reader.listener.tell(
            f"reading all of {given}, which is not ready for this --shift, --ignore, --symprec or --lattice"
        )
        return [given]
    reader.listener.tell(f"looked among the {counted(held, 'structure')} of {given}")
    return [locator_of(given.rstrip("/"), [name]) for name in ids]
