"""OUT/.latdist, where a run keeps its plan and its finished tiles. It needs no locks.

The run in force is the folder run-N with the highest N. A run starts by renaming a complete folder to the next N.
Of all who try that at once only one succeeds, and the others then find that one's plan. Earlier runs stay at least
until it has finished, as it takes over their pairs.
"""

import contextlib
import dataclasses
import hashlib
import os
import re
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from latdist_cli.matrix.plan import NewerFormat, Plan
from latdist_cli.matrix.tile_log import MARK_BYTES, TileLog
from latdist_cli.support.disk import failures_named, unique_name, write_durably
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.ownership import STORE

PLAN = "plan.json"
FINISHED = "finished"
LOG = "tiles"
RUN = re.compile(r"run-([1-9][0-9]*)")
DAMAGE = (FileNotFoundError, ValueError, KeyError, TypeError, LatdistError)


def run_folder(out: Path, number: int) -> Path:
    return out / STORE / f"run-{number}"


def run_numbers(out: Path) -> list[int]:
    try:
        return [int(match[1]) for match in map(RUN.fullmatch, os.listdir(out / STORE)) if match]
    except (FileNotFoundError, NotADirectoryError):
        return []


def newest_run(out: Path) -> int:
    """0 if there is none."""
    return max(run_numbers(out), default=0)


def is_unfinished(out: Path, number: int) -> bool:
    return number > 0 and not (run_folder(out, number) / FINISHED).exists()


def has_unfinished_run(out: Path) -> bool:
    return is_unfinished(out, newest_run(out))


def mark_of(plan: bytes) -> bytes:
    return hashlib.sha256(plan).digest()[:MARK_BYTES]


@dataclass(frozen=True)
class Store:
    """One run. Its `mark`, a digest of the plan, heads each of its tiles, so no other run's can pass for one."""

    out: Path
    number: int
    plan: Plan
    mark: bytes

    @property
    def folder(self) -> Path:
        return run_folder(self.out, self.number)

    def logs(self) -> list[Path]:
        return sorted(self.folder.glob(f"{LOG}-*"))

    def new_log(self) -> TileLog:
        return TileLog(self.folder / unique_name(LOG), self.mark)

    def mark_unfinished(self) -> None:
        (self.folder / FINISHED).unlink(missing_ok=True)

    def mark_finished(self) -> None:
        (self.folder / FINISHED).touch()

    def check_in_force(self, as_shard: bool = False) -> None:
        """A shard may go on while its run is there at all, as a later run can use its tiles."""
        with failures_named(self.out, "read"):
            if self.number not in (run_numbers(self.out) if as_shard else [newest_run(self.out)]):
                raise LatdistError(f"{self.out}: this run's work was removed, or replaced by another run's")


def read_store(out: Path, number: int) -> Store:
    data = (run_folder(out, number) / PLAN).read_bytes()
    return Store(out, number, Plan.from_json(data), mark_of(data))


def readable_stores(out: Path) -> list[Store]:
    """The newest first."""
    stores = []
    with failures_named(out, "read"):
        for number in sorted(run_numbers(out), reverse=True):
            with contextlib.suppress(NewerFormat, *DAMAGE):
                stores.append(read_store(out, number))
    return stores


def check_replaceable(out: Path, number: int, wanted: Plan) -> None:
    """Refuses to follow an unfinished run that has nothing to give."""
    try:
        plan = read_store(out, number).plan
    except NewerFormat:
        obstacle = "that only a later release of latdist can finish. Upgrade"
    except DAMAGE:
        obstacle = f"whose plan is damaged. Restore {run_folder(out, number) / PLAN}"
    else:
        if plan.is_same_run(wanted) or (difference := plan.obstacle_to(wanted)) is None:
            return
        obstacle = f"with other inputs or options: it has {difference}. Finish that run"
    if is_unfinished(out, number) and newest_run(out) == number:
        raise LatdistError(f"{out}: holds an unfinished run {obstacle}, choose another -o, or discard it with --force")


def find_store(out: Path, wanted: Plan, force: bool, as_shard: bool = False) -> Store | None:
    """The run that `open_store` would join; None if it would start one. Refuses as that does, and changes nothing.

    A shard also joins an earlier run, so that a late one on old inputs does not displace the run in force.
    """
    with failures_named(out, "read"):
        newest = newest_run(out)
        if newest and not force:
            check_replaceable(out, newest, wanted)
    for store in readable_stores(out):
        if (store.number >= newest or (as_shard and not force)) and store.plan.is_same_run(wanted):
            return dataclasses.replace(store, plan=dataclasses.replace(store.plan, method=wanted.method))
    return None


def try_to_start(out: Path, number: int, plan: Plan) -> Store | None:
    """None if another process was first."""
    draft, data = out / STORE / unique_name("draft"), plan.to_json()
    draft.mkdir(parents=True)
    try:
        write_durably(draft / PLAN, data)
        draft.rename(run_folder(out, number))
    except OSError:
        shutil.rmtree(draft, ignore_errors=True)  # this also makes NFS forget its listing of the store
        if newest_run(out) < number:
            raise
        return None
    return Store(out, number, plan, mark_of(data))


def open_store(out: Path, wanted: Plan, force: bool, as_shard: bool = False) -> Store:
    """Joins the run that has the wanted plan, or starts it."""
    with failures_named(out, "write"):
        while True:
            number = (
                newest_run(out) + 1
            )  # taken first, so that a run which starts meanwhile is either seen or in the way
            if store := find_store(out, wanted, force, as_shard) or try_to_start(out, number, wanted):
                return store
            force = False  # two forced runs must not displace each other


def other_stores(out: Path, own: Store | None, wanted: Plan, force: bool) -> list[Store]:
    """The runs that stay while the wanted one is computed. `force` spares only those that may serve it."""
    others = [store for store in readable_stores(out) if own is None or store.number != own.number]
    return [store for store in others if not (force and store.plan.obstacle_to(wanted))]


def remove_earlier(store: Store, but: Iterable[Store]) -> None:
    with failures_named(store.out, "read"):
        for number in set(run_numbers(store.out)) - {spared.number for spared in but}:
            if number < store.number:
                shutil.rmtree(run_folder(store.out, number), ignore_errors=True)
