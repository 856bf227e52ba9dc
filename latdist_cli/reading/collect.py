"""Reading every input into one ordered list of lattices."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.naming import assign_ids
from latdist_cli.reading.objects import entry_of
from latdist_cli.reading.sources.folders import NOTHING_THERE
from latdist_cli.reading.sources.source import Note, Problem
from latdist_cli.reading.tasks import Result, batches_of, run_batch
from latdist_cli.support.text import natural_key, printable, some
from latdist_cli.support.workers import map_batches

SAME_TWICE = "a structure has the name and the lattice of another, and may be a copy; both were kept"
LISTED_AGAIN = "a row of a table found beside structures has the ID of one of them, and was passed over"


def without_listings(results: list[Result], notes: list[Note]) -> list[Result]:
    """A table that lies among structure files often just lists them."""
    files = {origin.short_id for origin, _ in results if not origin.block_is_id}
    kept = []
    for result in results:
        origin = result.origin
        if origin.block_is_id and origin.met_in_passing and origin.short_id in files:
            notes.append(Note(LISTED_AGAIN, origin.locator))
        else:
            kept.append(result)
    return kept


def copies(entries: Sequence[Entry], namesakes: Sequence[Sequence[int]]) -> Iterator[Note]:
    for group in namesakes:
        seen = set()
        for entry in (entries[index] for index in group):
            rounded = tuple(round(value, 2) for value in entry.lattice.parameters)
            if rounded in seen:
                yield Note(SAME_TWICE, entry.locator)
            seen.add(rounded)


def grouped(notes: Sequence[Note]) -> list[str]:
    """One line for each kind of warning."""
    places: dict[str, list[str]] = {}
    for text, place in notes:
        places.setdefault(text, []).append(printable(place))
    return [
        f"{found[0]}: {text}" if len(found) == 1 else f"{len(found):,} times: {text} ({some(found, 3)})"
        for text, found in places.items()
    ]


def read_inputs(
    paths: Sequence[str],
    options: ReadOptions,
    jobs: int | Callable[[], int] = 1,
    progress: Callable[[int], object] | None = None,
) -> Reading:
    """Read files, folders, archives and locators. `progress` is told how many more structures are done."""
    results: list[Result] = []
    problems: list[Problem] = []
    notes: list[Note] = []
    with contextlib.closing(
        map_batches(functools.partial(run_batch, options=options), batches_of(paths, options), jobs)
    ) as done:
        for outcomes in done:
            results += (outcome for outcome in outcomes if isinstance(outcome, Result))
            problems += (outcome for outcome in outcomes if isinstance(outcome, Problem))
            notes += (outcome for outcome in outcomes if isinstance(outcome, Note))
            if progress:
                progress(sum(not isinstance(outcome, Note) for outcome in outcomes))

    results = without_listings(results, notes)
    ids, namesakes = assign_ids([result.origin for result in results])
    entries = []
    for name, (origin, found) in zip(ids, results, strict=True):
        entry = entry_of(name, origin.path, origin.locator, found)
        entries.append(entry)
        notes += (Note(text, entry.locator) for text in found.warnings)
    del results
    notes += copies(entries, namesakes)
    entries.sort(key=lambda entry: natural_key(entry.id))
    if not entries and not problems:
        problems = [Problem(path, "", NOTHING_THERE) for path in sorted(set(paths))]
    problems.sort(key=lambda problem: (natural_key(problem.source), natural_key(problem.where)))
    return Reading(entries, problems, grouped(notes))
