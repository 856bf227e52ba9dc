"""The `latdist` command, and how it ends."""

import errno
import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import click

from latdist_cli.cli.console import say
from latdist_cli.support.cores import ONE_THREAD
from latdist_cli.support.errors import LatdistError, Terminated
from latdist_cli.support.system import refuse_windows
from latdist_cli.support.workers import signal_before_cpu_limit, tune_memory
from latdist_cli.version import __version__

COMMANDS = ("matrix", "pair", "dedupe", "find", "extract", "index", "neighbors", "cluster", "plot", "cells")
PATH_METAVARS = ("FILE", "DIR", "OUT", "LIST", "REF", "INDEX", "INPUT")


def leave(status: int, *messages: str) -> NoReturn:
    """At once: an orderly exit would wait for threads that are inside a kernel."""
    for message in messages:
        say(message)
    os._exit(status)


class PathText(click.types.StringParamType):
    """Unlike `click.Path` it checks nothing, as a locator is no file's name."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type="file")]


class Commands(click.Group):
    """Each command is the function of its own name, in the module of that name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        cmd_name = cmd_name.replace("neighbours", "neighbors")
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"latdist_cli.cli.{cmd_name}"), cmd_name)
        for each in command.params:
            if each.type is click.STRING and (isinstance(each, click.Argument) or each.metavar in PATH_METAVARS):
                each.type = PathText()
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if not (ctx.resilient_parsing or args[0].startswith("-") or self.get_command(ctx, args[0])):
            from difflib import get_close_matches

            if alike := get_close_matches(args[0].lower(), COMMANDS, 1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {alike[0]!r}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt as stop:
            number = (stop.args or [signal.SIGTERM])[0] if isinstance(stop, Terminated) else signal.SIGINT
            cause = ["error: the run reached its limit of CPU time (ulimit -t)"] if number == signal.SIGXCPU else []
            leave(128 + number, *cause, *getattr(stop, "__notes__", [] if cause else ["interrupted"]))
        except BrokenPipeError:
            leave(0)  # the reader has what it wanted, and `set -o pipefail` should not make that a failure
        except MemoryError:
            leave(1, "error: out of memory")


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, prog_name="latdist")
def latdist() -> None:
    """Tell how alike crystal lattices are, by the Voronoi distances d_H and d_s of Mosca and Kurlin.

    \b
      latdist matrix cifs/ -o out/
      latdist pair a.cif b.cif
      latdist dedupe cifs/ -o out/

    Options go after the command. Results go to standard output and messages to standard error. The exit status is 0
    on success, 1 for bad input or a failed run, and 2 for wrong usage.
    """


def handle_stops(handler: Callable[[int, object], None]) -> None:
    for number in (signal.SIGTERM, signal.SIGXCPU, signal.SIGPROF):
        signal.signal(number, handler)


def terminate(number: int, _: object) -> NoReturn:
    handle_stops(lambda *_: None)  # a second one would break into the unwinding
    raise Terminated(signal.SIGXCPU if number == signal.SIGPROF else number)


class ClosedOutput(io.BufferedIOBase):
    """Fails only a command that has something to print."""

    name = "<stdout>"

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if len(memoryview(data)):
            raise LatdistError("standard output is closed, so the results have nowhere to go")
        return 0


def fill_closed_streams() -> None:
    """Or the next file to be opened would take a stream's number. Each stand-in gets the lowest that is free."""
    if sys.stdin is None:
        sys.stdin = open(os.devnull)  # noqa: SIM115
    if sys.stdout is None:
        import socket

        socket.socket(socket.AF_UNIX).detach()  # unlike /dev/null, it lets no `-o /dev/stdout` seem to succeed
        sys.stdout = io.TextIOWrapper(ClosedOutput(), "utf-8", write_through=True)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w", errors="replace")  # noqa: SIM115


def main() -> None:
    os.environ.update(ONE_THREAD)
    tune_memory()
    try:
        refuse_windows()
        fill_closed_streams()
        handle_stops(terminate)
        signal_before_cpu_limit(seconds=5)  # every thread spends them while the run is stopped
        latdist(prog_name="latdist")
    except LatdistError as error:
        leave(1, f"error: {error}", *getattr(error, "__notes__", []))
    except OSError as error:
        place = error.filename or ("standard output" if error.errno in (errno.ENOSPC, errno.EDQUOT) else None)
        leave(1, f"error: {place}: {error.strerror}" if place else f"error: {error}")
    finally:
        gc.freeze()  # Python would search every object for cycles on its way out
