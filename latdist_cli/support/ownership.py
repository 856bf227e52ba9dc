"""Which files in a folder are ours: those whose checksums are on record. We replace no others.

`latdist matrix` keeps its checksums in run.json, or in the journal that stands in for it during a replacement. The
other commands share the ledger. Neither kind replaces the other's files.
"""

import contextlib
import fcntl
import json
import os
import re
import shutil
import time
from collections.abc import Collection, Iterator
from pathlib import Path

from latdist_cli.support.disk import check_writable, checksum, failures_named, unique_name
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.record import RECORD, our_record, read_record

STORE = ".latdist"
JOURNAL = Path(STORE, "replacing.json")
LEDGER = ".latdist.sha256"  # outside the store, which may be deleted to free space
SKIPPED = "skipped.csv"
OUR_MARKERS = {STORE, LEDGER}
LEDGER_LINE = re.compile(rb"([0-9a-f]{64})  (.+)")
PLOT = re.compile(r"(d_[Hs]_\w+|energy_density)\.(png|svg|csv|html)")
ABANDONED_AFTER = 86400  # seconds


def is_our_folder(folder: str) -> bool:
    try:
        record = Path(folder, RECORD)
        marked = any(os.path.exists(os.path.join(folder, marker)) for marker in OUR_MARKERS)
        return marked or (record.is_file() and our_record(record.read_bytes()) is not None)
    except OSError:
        return False


def matrix_checksums(out: Path) -> Iterator[tuple[str, str]]:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError, ValueError):
        yield from ((name, x) for name, digests in json.loads((out / JOURNAL).read_bytes()).items() for x in digests)
    if record := read_record(out):
        yield from {**record["files"], RECORD: checksum(out / RECORD)}.items()


def ledger_checksums(out: Path) -> Iterator[tuple[str, str]]:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        yield from ((os.fsdecode(x[2]), x[1].decode()) for x in LEDGER_LINE.finditer((out / LEDGER).read_bytes()))


def plots_in(out: Path) -> list[str]:
    """What `latdist plot` drew there, and nobody has changed."""
    ours = OurFiles(out)
    return sorted(filter(ours.holds, filter(PLOT.fullmatch, ours.names)))


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Whether the lock was free. Some file systems have none."""
    descriptor, is_free = os.open(folder, os.O_RDONLY | os.O_DIRECTORY), False
    with contextlib.suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_free = True
    try:
        yield is_free
    finally:
        os.close(descriptor)


def clear_leftovers(out: Path, by_age_alone: bool = False) -> None:
    """The stages of killed runs. A living run holds the lock of its stage before it writes anything there."""
    for stage in out.glob(".latdist-*.partial"):
        with contextlib.suppress(OSError):
            is_old = time.time() - stage.stat().st_mtime > ABANDONED_AFTER
            if is_old or (os.listdir(stage) and not by_age_alone):
                with locked(stage) as is_free:
                    if is_old or is_free:  # renamed, so that a run whose lock we cannot see fails outright
                        shutil.rmtree(stage.rename(out / f"{unique_name('.latdist')}.partial"))


class OurFiles:
    """Making one refuses if another's file has one of the names, and changes nothing."""

    def __init__(self, path: Path, names: Collection[str] = (), of_matrix: bool = False) -> None:
        self.path, self.of_matrix = path, of_matrix
        if names:
            check_writable(path)
        with failures_named(path, "read"):
            self._known = set((matrix_checksums if of_matrix else ledger_checksums)(path))
        self.names = {name for name, _ in self._known}
        for name in names:
            self.check(name)

    def holds(self, name: str) -> bool:
        return name in self.names and (name, self._checksum(name)) in self._known

    def check(self, name: str, new: str | None = None) -> str | None:
        """The checksum of the file that may be replaced, if any. One equal to the `new` one is in nobody's way."""
        if os.sep in name or not os.path.lexists(file := self.path / name):  # a record must not lead out of the folder
            return None
        if (digest := self._checksum(name)) and ((name, digest) in self._known or digest == new):
            return digest
        if not self.of_matrix:
            raise LatdistError(f"{file}: is not from this command, or was changed; move it away, and run again")
        fault = "has changed since latdist wrote it" if name in self.names else "is not from `latdist matrix`"
        raise LatdistError(f"{file}: {fault}; move it away, or choose another -o")

    @contextlib.contextmanager
    def writing(self, outdated: Collection[str] = ()) -> Iterator[Path]:
        """A folder to write in. Once all its files are whole, they enter the ledger and take the old ones' places."""
        stage = self.path / f"{unique_name('.latdist')}.partial"
        try:
            with failures_named(self.path, "write"), contextlib.ExitStack() as held:
                clear_leftovers(self.path)
                stage.mkdir(parents=True)
                held.enter_context(locked(stage))
                yield stage
                new = {(name, checksum(stage / name)) for name in os.listdir(stage)}
                old = [name for name, _ in new if self.check(name)] + list(filter(self.holds, outdated))
                with (self.path / LEDGER).open("a+b") as ledger:
                    ledger.seek(max(ledger.tell() - 1, 0))
                    ledger.write(b"" if ledger.read() in b"\n" else b"\n")  # a full disk may have torn the last line
                    ledger.writelines(os.fsencode(f"{x}  {name}\n") for name, x in sorted(new - self._known))
                for name in old:  # all go first, so that a crash cannot leave files of two runs
                    (self.path / name).unlink(missing_ok=True)
                for name, _ in new:
                    (stage / name).replace(self.path / name)
        except LatdistError as error:
            raise type(error)(str(error).replace(str(stage), str(self.path))) from None
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def _checksum(self, name: str) -> str | None:
        with failures_named(self.path / name, "read"):
            return checksum(self.path / name) if (self.path / name).is_file() else None
