"""The options of every command that reads structures, and what it says about them."""

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import click

from latdist_cli.reading.model import LATTICES, PLANES, Entry, Reading, ReadOptions
from latdist_cli.support.cores import default_jobs
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import counted, printable

Command = Callable[..., Any]

MOST_CHOICES = 20


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # a closed or full log must not end the run
        click.echo(f"latdist: {message}", err=True)


def with_properties(entries: Sequence[Entry], path: str) -> list[Entry]:
    """Joins a table that should be about all the entries, and reports on standard error."""
    from latdist_cli.reading.properties import match_properties

    joined, matched, warnings = match_properties(entries, path)
    if matched < len(entries):
        warnings.append(f"has a row for only {matched:,} of {len(entries):,} structures")
    for warning in warnings:
        say(f"warning: {printable(path)}: {warning}")
    return joined


@dataclasses.dataclass
class Reader:
    """Reads inputs as the command line asks, and reports on standard error."""

    options: ReadOptions = dataclasses.field(default_factory=ReadOptions)
    skip_bad: bool = False
    quiet: bool = False
    properties: str | None = None
    jobs_asked: int | None = None

    @functools.cached_property
    def jobs(self) -> int:
        return self.jobs_asked or default_jobs()

    def read(self, paths: Sequence[str]) -> Reading:
        with self._progress() as progress:
            reading = self._checked(paths, progress, "; --skip-bad goes on without bad inputs")
        if self.properties is not None:
            reading = dataclasses.replace(reading, entries=with_properties(reading.entries, self.properties))
        if not self.quiet:
            summary = f"read {counted(len(reading.entries), 'structure')}"
            if self.options.lattice != "cell":
                summary += f"; {counted(reading.reduced, 'cell')} reduced to a smaller, primitive one"
            say(summary + (f"; {counted(len(reading.problems), 'bad input')} skipped" if reading.problems else ""))
        return reading

    def read_one(self, path: str) -> Entry:
        entries = self._checked([path], None, "").entries
        if len(entries) > 1:
            choices = [entry.locator for entry in entries[:MOST_CHOICES]]
            if len(entries) > MOST_CHOICES:
                choices.append(f"and {len(entries) - MOST_CHOICES:,} more, which `latdist cells` lists")
            raise InputError(
                "\n  ".join([f"{printable(path)}: holds {len(entries):,} structures; pick one:", *choices])
            )
        entry = entries[0]
        if entry.lattice_points > 1 and not self.quiet:
            say(f"{entry.locator}: the cell holds {entry.lattice_points} lattice points; using the primitive one")
        return entry

    def _checked(self, paths: Sequence[str], progress: Any, hint: str) -> Reading:
        from latdist_cli.reading.collect import read_inputs

        reading = read_inputs(paths, self.options, lambda: self.jobs, None if progress is None else progress.update)
        if progress is not None:
            progress.close()
        for warning in reading.warnings:
            say(f"warning: {warning}")
        if len(reading.problems) == 1 and not reading.entries and (self.skip_bad or not hint):
            raise InputError(str(reading.problems[0]))
        for problem in reading.problems:
            say(f"{'warning: skipped' if self.skip_bad else 'error:'} {problem}")
        if reading.problems and not self.skip_bad:
            raise InputError(f"{counted(len(reading.problems), 'bad input')}, so nothing was computed{hint}")
        if not reading.entries:
            raise InputError("no structure could be read")
        return reading

    @contextlib.contextmanager
    def _progress(self) -> Iterator[Any]:
        if self.quiet or sys.stderr is None or not sys.stderr.isatty():
            yield None
            return
        from tqdm import tqdm

        with tqdm(desc="reading", unit=" structures", delay=0.5, leave=False) as bar:
            yield bar


def structure_options(command: Command) -> Command:
    """Adds the options, and passes the command one `reader`."""

    @click.option(
        "--lattice",
        type=click.Choice(LATTICES, case_sensitive=False),
        default=ReadOptions.lattice,
        show_default=True,
        help="Take every translation that the atoms show, only the declared centring, or the cell as written.",
    )
    @click.option(
        "--symprec",
        type=float,
        default=ReadOptions.symprec,
        show_default=True,
        metavar="Å",
        help="How closely a translation must map the atoms onto each other.",
    )
    @click.option(
        "--plane",
        type=click.Choice(list(PLANES), case_sensitive=False),
        help="Compare the 2-D lattices in this plane of the written cells, for layers and slabs.",
    )
    @click.option("--skip-bad", is_flag=True, help="Name the inputs that cannot be read, and go on without them.")
    @click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Cores to use.  [default: all allowed]")
    @click.option("-q", "--quiet", is_flag=True, help="Print only results, warnings and errors.")
    @functools.wraps(command)
    def with_reader(
        *,
        lattice: str,
        symprec: float,
        plane: str | None,
        skip_bad: bool,
        jobs: int | None,
        quiet: bool,
        properties: str | None = None,
        **others: Any,
    ) -> Any:
        try:
            options = ReadOptions(lattice, symprec, plane)
        except InputError as error:
            raise click.BadParameter(str(error), param_hint="--symprec") from None
        return command(reader=Reader(options, skip_bad, quiet, properties, jobs), **others)

    return with_reader


def reading_options(command: Command) -> Command:
    """As `structure_options`, for commands that have a use for properties."""
    join = click.option("--properties", metavar="FILE", help="A table of energies or other numbers to join by ID.")
    return join(structure_options(command))


def inputs_listed_in(path: str) -> list[str]:
    from latdist_cli.reading.sources.locators import STANDARD_INPUT, listed_inputs
    from latdist_cli.reading.sources.unpack import cause_of, read_file, read_limited

    try:
        inputs = listed_inputs(read_limited(sys.stdin.buffer) if path == STANDARD_INPUT else read_file(path))
    except (InputError, OSError) as error:
        raise InputError(f"{printable(path)}: {cause_of(error)}") from None
    if not inputs:
        raise InputError(f"{printable(path)}: the list names no inputs")
    return inputs


def input_arguments(command: Command) -> Command:
    """Adds INPUT... and --from-file, and passes the command their `paths`."""

    @click.argument("inputs", nargs=-1, metavar="INPUT...")
    @click.option(
        "--from-file", "lists", multiple=True, metavar="LIST", help="Also read the inputs in LIST, one a line."
    )
    @functools.wraps(command)
    def with_paths(*, inputs: tuple[str, ...], lists: tuple[str, ...], **others: Any) -> Any:
        if not inputs and not lists:
            raise click.UsageError("Give at least one INPUT (a file, folder or archive), or --from-file LIST.")
        return command(paths=[*inputs, *(path for name in lists for path in inputs_listed_in(name))], **others)

    return with_paths
