"""The one kind of system that latdist cannot run on."""

import sys

from latdist_cli.support.errors import LatdistError


def refuse_windows() -> None:
    """Call it before importing anything that needs POSIX, such as fcntl."""
    if sys.platform == "win32":
        raise LatdistError(
            "latdist does not run on Windows itself; install it in WSL, the Windows Subsystem for Linux "
            "(`wsl --install` sets that up)"
        )
