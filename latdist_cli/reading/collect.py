"""Reading every input into one ordered list of lattices."""

import bisect
import contextlib
import functools
import gc
import itertools
from collections.abc import Callable, Generator, Iterator, Sequence

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.matching.crystals import Crystal, gathered
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.naming import Origin, assign_ids, natural_order
from latdist_cli.reading.pieces import Piece
from latdist_cli.reading.repeated import copies, other_versions, without_listings
from latdist_cli.reading.results import PlainRows, Result
from latdist_cli.reading.sources.folders import NOTHING_THERE
from latdist_cli.reading.sources.source import Note, Problem, Source
from latdist_cli.reading.tasks import Outcome, Task, batches_of, run_batch
from latdist_cli.support.text import natural_key, printable, some
from latdist_cli.support.workers import map_batches


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Entries hold no cycles, and Python would search a million of them for some again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def entries_of(results: list[Result | PlainRows], notes: list[Note]) -> list[Entry]:
    """In natural order of ID. `results` is emptied on the way, to spare memory."""
    short_ids: list[str] = []
    starts = []
    for result in results:
        starts.append(len(short_ids))
        short_ids += result.short_ids()

    def origin_at(index: int) -> Origin:
        place = bisect.bisect_right(starts, index) - 1
        return results[place].origin_at(index - starts[place])

    ids, namesakes = assign_ids(short_ids, origin_at)
    rows = {index for group in namesakes for index in group if origin_at(index).block_is_id}
    order = natural_order(ids)
    entries: list[Entry] = []
    results.reverse()
    for start, end in itertools.pairwise([*starts, len(ids)]):
        notes += results[-1].notes()
        entries += results.pop().entries(ids[start:end])
    del ids, short_ids
    notes += copies(entries, namesakes)
    notes += other_versions(entries, namesakes, rows)
    return list(map(entries.__getitem__, order))


def grouped(notes: Sequence[Note]) -> list[str]:
    """One line for each kind of warning."""
    places: dict[str, list[str]] = {}
    for text, place in notes:
        places.setdefault(text, []).append(printable(place))
    return [
        f"{found[0]}: {text}" if len(found) == 1 else f"{len(found):,} times: {text} ({some(found, 3)})"
        for text, found in places.items()
    ]


def outcomes_of(batch: Sequence[Task], options: ReadOptions) -> list[Outcome]:
    """With their crystals in one set of arrays, which is quick to hand over and small to keep."""
    outcomes = run_batch(batch, options)
    found = [(k, x, x.found.crystal) for k, x in enumerate(outcomes) if isinstance(x, Result) and x.found.crystal]
    crystals = gathered([crystal for _, _, crystal in found])
    for number, (k, result, _) in enumerate(found):
        outcomes[k] = Result(result.origin, result.found._replace(crystal=Crystal(crystals, number)))
    return outcomes


def done_batches(
    paths: Sequence[str], options: ReadOptions, jobs: int | Callable[[], int]
) -> Generator[list[Outcome], None, None]:
    batches = batches_of(paths, options)
    first = next(batches)

    def cores() -> int:
        """Asked only before workers start, which should find the kernels compiled."""
        if (options.atoms or options.lattice == "atoms") and any(isinstance(task, Source | Piece) for task in first):
            from latdist_cli.native.machine_code import load_kernels

            load_kernels()
        return jobs() if callable(jobs) else jobs

    return map_batches(functools.partial(outcomes_of, options=options), itertools.chain([first], batches), cores)


def read_inputs(
    paths: Sequence[str],
    options: ReadOptions,
    jobs: int | Callable[[], int] = 1,
    progress: Callable[[int], object] | None = None,
) -> Reading:
    """Read files, folders, archives and locators. `progress` is told how many more structures are done."""
    results: list[Result | PlainRows] = []
    problems: list[Problem] = []
    notes: list[Note] = []
    with contextlib.closing(done_batches(paths, options, jobs)) as done:
        for outcomes in done:
            results += (outcome for outcome in outcomes if isinstance(outcome, Result | PlainRows))
            problems += (outcome for outcome in outcomes if isinstance(outcome, Problem))
            notes += (outcome for outcome in outcomes if isinstance(outcome, Note))
            if progress:
                progress(sum(len(x.names) if isinstance(x, PlainRows) else not isinstance(x, Note) for x in outcomes))

    results = without_listings(results, notes)
    with collector_paused():
        entries = entries_of(results, notes)
    if not entries and not problems:
        problems = [Problem(path, "", NOTHING_THERE) for path in sorted(set(paths))]
    problems.sort(key=lambda problem: (natural_key(problem.source), natural_key(problem.where)))
    return Reading(entries, problems, grouped(notes))
