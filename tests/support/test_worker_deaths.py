"""A worker that dies is reported with the true cause."""

import signal
import subprocess
import sys

import pytest
from processes import cpu_limit

from latdist_cli import LatdistError
from latdist_cli.support.workers import in_processes

ENDLESS_CALL_INTO_C = """
from latdist_cli.support.workers import in_processes
list(in_processes(sum, iter([range(10**15)]), 1))
"""


@pytest.mark.parametrize("hard", [2, 60])
def test_the_limit_on_cpu_time_is_not_called_lack_of_memory(hard):
    command = [sys.executable, "-c", ENDLESS_CALL_INTO_C]
    message = subprocess.run(command, preexec_fn=cpu_limit(2, hard), capture_output=True, text=True).stderr
    assert "LatdistError: a worker process reached its limit of CPU time" in message and "memory" not in message


@pytest.mark.parametrize(("number", "cause"), [(signal.SIGKILL, "lack of memory"), (signal.SIGUSR1, r"died \(User")])
def test_other_deaths(number, cause):
    with pytest.raises(LatdistError, match=cause):
        list(in_processes(signal.raise_signal, iter([number]), 1))
