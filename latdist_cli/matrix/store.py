"""OUT/.latdist, where a run keeps its plan and its finished tiles. It needs no locks.

The run in force is the folder run-N with the highest N. A run starts by renaming a complete folder to the next N.
Of all who try that at once only one succeeds, and the others then find that one's plan.
"""

import dataclasses
import hashlib
import os
import re
import shutil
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

    def check_in_force(self) -> None:
        with failures_named(self.out, "read"):
            if newest_run(self.out) != self.number:
                raise LatdistError(f"{self.out}: this run's work was removed, or replaced by another run's")


def usable_store(out: Path, number: int, wanted: Plan, force: bool) -> Store | None:
    """The run if its tiles serve; None if a new run may take its place."""
    if not number:
        return None
    path = run_folder(out, number) / PLAN
    try:
        data = path.read_bytes()
        plan = Plan.from_json(data)
        difference = plan.difference_from(wanted)
    except NewerFormat:
        obstacle = "that only a later release of latdist can finish. Upgrade"
    except (FileNotFoundError, ValueError, KeyError, TypeError, LatdistError):
        obstacle = f"whose plan is damaged. Restore {path}"
    else:
        if difference is None:
            mark = hashlib.sha256(data).digest()[:MARK_BYTES]
            return Store(out, number, dataclasses.replace(plan, method=wanted.method), mark)
        obstacle = f"with other inputs or options: it has {difference}. Finish that run"
    if not force and is_unfinished(out, number) and newest_run(out) == number:
        raise LatdistError(f"{out}: holds an unfinished run {obstacle}, choose another -o, or discard it with --force")
    return None


def find_store(out: Path, wanted: Plan, force: bool) -> Store | None:
    """What `open_store` would go on with, or refuse. Changes nothing."""
    with failures_named(out, "read"):
        return usable_store(out, newest_run(out), wanted, force)


def try_to_start(out: Path, number: int, plan: Plan) -> None:
    draft = out / STORE / unique_name("draft")
    draft.mkdir(parents=True)
    try:
        write_durably(draft / PLAN, plan.to_json())
        draft.rename(run_folder(out, number))
    except OSError:
        shutil.rmtree(draft, ignore_errors=True)  # this also makes NFS forget its listing of the store
        if newest_run(out) < number:  # otherwise another process was first
            raise


def open_store(out: Path, wanted: Plan, force: bool) -> Store:
    """Joins the run that has the wanted plan, or starts it. `force` discards only the work of another plan."""
    with failures_named(out, "write"):
        number = newest_run(out)
        while (store := usable_store(out, number, wanted, force)) is None:
            try_to_start(out, number + 1, wanted)
            number, force = newest_run(out), False  # two forced runs must not go on displacing each other
        for older in run_numbers(out):
            if older < number:
                shutil.rmtree(run_folder(out, older), ignore_errors=True)
    return store
