"""Watching and limiting real processes."""

import os
import resource
import sys
import time
from pathlib import Path

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def wait_for(condition):
    """Its first true value."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def has_ended(pid, within_cpu_seconds):
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return True
    assert (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK") < within_cpu_seconds
    return fields[0] == "Z"


def cpu_limit(soft, hard):
    """A `preexec_fn` that does what `ulimit -t` does."""
    return lambda: resource.setrlimit(resource.RLIMIT_CPU, (soft, hard))


def file_size_limit(size):
    """Options of a subprocess for `ulimit -f`. Python would leave cut-off bytecode, and break every later import."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return {"env": env, "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}
