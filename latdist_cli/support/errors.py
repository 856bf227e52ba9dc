"""The faults that are the user's to mend. The command line prints them without a traceback."""


class LatdistError(Exception):
    """A run that cannot go on."""


class InputError(LatdistError, ValueError):
    """Input that gives no lattice."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds like Ctrl-C."""


def cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return str(error) if isinstance(error, InputError) else f"cannot be read ({str(error) or type(error).__name__})"
