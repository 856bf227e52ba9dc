"""Writes into a folder that may hold anything, and replaces only what latdist itself wrote there."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from latdist_cli.support.disk import check_writable, checksum, failures_named
from latdist_cli.support.errors import LatdistError

LEDGER = ".latdist.sha256"  # outside .latdist/, which may be deleted to free space


class LedgerFolder:
    """A file is ours while its checksum is in the ledger. Making one checks the names, and changes nothing."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self.path = path
        check_writable(path)
        with failures_named(path / LEDGER, "read"):
            self._lines = set((path / LEDGER).read_bytes().splitlines()) if (path / LEDGER).exists() else set()
        for name in names:
            self.check(name)

    def holds_ours(self, name: str) -> bool:
        return (self.path / name).is_file() and self._line(name) in self._lines

    def check(self, name: str) -> None:
        file = self.path / name
        if (file.exists() or file.is_symlink()) and not self.holds_ours(name):
            raise LatdistError(f"{file}: is not from this command, or was changed; move it away, and run again")

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """The block writes the path, whole or not at all."""
        self.check(name)
        with failures_named(self.path, "write"):
            self.path.mkdir(parents=True, exist_ok=True)
            with (self.path / LEDGER).open("ab") as ledger:
                try:
                    yield self.path / name
                finally:  # even if Ctrl-C comes just after the file
                    if (self.path / name).is_file() and (line := self._line(name)) not in self._lines:
                        ledger.write(line + b"\n")
                        self._lines.add(line)

    def _line(self, name: str) -> bytes:
        with failures_named(self.path / name, "read"):
            return f"{checksum(self.path / name)}  {name}".encode()
