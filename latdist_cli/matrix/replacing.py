"""Puts a run's results in OUT, in place of the last run's, and touches nobody else's files."""

import contextlib
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from latdist_cli.matrix.store import Store, has_unfinished_run
from latdist_cli.support.disk import checksum, failures_named, unique_name, write_durably
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.ownership import JOURNAL, OurFiles, plots_in
from latdist_cli.support.record import RECORD

STAGE = "stage"
LATTICES = "lattices.csv"


def files_to_replace(out: Path, new: Mapping[str, str | None]) -> dict[str, str]:
    """The last run's files and their checksums. Refuses if another's file is in the way of a new one."""
    ours = OurFiles(out, of_matrix=True)
    return {name: digest for name in sorted({*ours.names, *new}) if (digest := ours.check(name, new.get(name)))}


def replace_results(store: Store, stage: Path, files: dict[str, str]) -> list[str]:
    """Returns the names that only the last run had.

    All old files go before any new one comes, and run.json goes first and comes last. So wherever a crash falls,
    OUT holds files of one run only, and all of them if it holds run.json.
    """
    out, new = store.out, {**files, RECORD: checksum(stage / RECORD)}
    old = files_to_replace(out, new)
    is_other = has_unfinished_run(out) or old.get(LATTICES) != new[LATTICES]  # or else the plots stay true
    store.check_in_force()
    journal = {name: [each[name] for each in (old, new) if name in each] for name in old | new}
    write_durably(stage / JOURNAL.name, json.dumps(journal).encode())
    (stage / JOURNAL.name).replace(out / JOURNAL)
    store.mark_unfinished()
    (out / RECORD).unlink(missing_ok=True)
    stale_plots = plots_in(out) if is_other else []  # `plot` takes back any that come later, as run.json has gone
    for name in [*stale_plots, *old]:
        (out / name).unlink(missing_ok=True)
    for name in new:
        (stage / name).replace(out / name)
    (out / JOURNAL).unlink(missing_ok=True)
    store.mark_finished()
    return sorted([*old.keys() - new.keys(), *stale_plots])


def clear_stages(store: Store) -> None:
    """Frees the space of writers that were killed. One that still lives fails, and leaves OUT to the caller."""
    for stage in store.folder.parent.glob(f"*/{STAGE}-*"):
        with contextlib.suppress(OSError):
            shutil.rmtree(stage.rename(store.folder / unique_name(STAGE)))


@contextlib.contextmanager
def new_stage(store: Store) -> Iterator[Path]:
    """A folder in which to write results until all are whole."""
    clear_stages(store)
    stage = store.folder / unique_name(STAGE)
    with failures_named(store.out, "write"):
        stage.mkdir()
    try:
        with failures_named(store.out, "write"):
            yield stage
    except LatdistError:
        store.check_in_force()
        if not stage.exists():
            raise LatdistError(f"{store.out}: another `latdist matrix` has taken over writing the results") from None
        raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)
