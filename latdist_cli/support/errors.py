"""The faults that are the user's to mend. The command line prints them without a traceback."""

import errno


class LatdistError(Exception):
    """A run that cannot go on."""


class InputError(LatdistError, ValueError):
    """Input that gives no lattice."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds like Ctrl-C."""


class OutOfMemory(LatdistError):
    """No fault of the input, and so never skipped."""


class NoKernels(LatdistError):
    """The compile failed, which is no fault of the input either."""


def check_memory(error: BaseException, place: str = "") -> None:
    """Ends the run if lack of memory lies behind the error, whatever a reader or a library has made of it since."""
    behind: BaseException | None = error
    while behind is not None:
        if isinstance(behind, OutOfMemory):
            raise behind
        if isinstance(behind, MemoryError) or (isinstance(behind, OSError) and behind.errno == errno.ENOMEM):
            cause = "out of memory; give the run more, or split the input into smaller files"
            raise OutOfMemory(f"{place}: {cause}" if place else cause) from None
        behind = behind.__context__


def cause_of(error: Exception) -> str:
    """In words, for a run that may go on. One that lacks memory or its kernels may not."""
    check_memory(error)
    if isinstance(error, NoKernels):
        raise error
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return str(error) if isinstance(error, InputError) else f"cannot be read ({str(error) or type(error).__name__})"
