"""The faults that are the user's to mend. The command line prints them without a traceback."""


class LatdistError(Exception):
    """A run that cannot go on."""


class InputError(LatdistError, ValueError):
    """Input that gives no lattice."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds like Ctrl-C."""
