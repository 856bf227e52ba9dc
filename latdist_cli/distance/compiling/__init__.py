"""The compiler of the kernels, its cache, and the loader."""

from latdist_cli.support.system import refuse_windows

refuse_windows()  # every use of the API comes through here
