"""The options of every command that reads structures."""

import functools
from collections.abc import Callable
from typing import Any

import click

from latdist_cli.cli.console import Console
from latdist_cli.crystal.options import LATTICES, ReadOptions
from latdist_cli.geometry.parameters import PLANES
from latdist_cli.reading.reader import Reader, inputs_listed_in
from latdist_cli.support.errors import InputError

Command = Callable[..., Any]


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
    @click.option(
        "--include",
        multiple=True,
        metavar="GLOB",
        help="In folders and archives, also read the files that match, such as 'vasprun.xml' or '*.cell'. Repeatable.",
    )
    @click.option("--skip-bad", is_flag=True, help="Name the inputs that cannot be read, and go on without them.")
    @click.option("--list-bad", is_flag=True, help="Name every bad input, however many share a fault.")
    @click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Cores to use.  [default: all allowed]")
    @click.option("-q", "--quiet", is_flag=True, help="Print only results, warnings and errors.")
    @functools.wraps(command)
    def with_reader(
        *,
        lattice: str,
        symprec: float,
        plane: str | None,
        include: tuple[str, ...],
        skip_bad: bool,
        list_bad: bool,
        jobs: int | None,
        quiet: bool,
        properties: str | None = None,
        **others: Any,
    ) -> Any:
        try:
            options = ReadOptions(lattice, symprec, plane, include)
        except InputError as error:
            raise click.BadParameter(str(error), param_hint="--symprec") from None
        return command(reader=Reader(options, skip_bad, Console(quiet, list_bad), properties, jobs), **others)

    return with_reader


def reading_options(command: Command) -> Command:
    """As `structure_options`, for commands that have a use for properties."""
    join = click.option("--properties", metavar="FILE", help="A table of energies or other numbers to join by ID.")
    return join(structure_options(command))


def input_arguments(command: Command, may_be_none: bool = False) -> Command:
    """Adds INPUT... and --from-file, and passes the command their `paths`."""

    @click.argument("inputs", nargs=-1, metavar="INPUT...")
    @click.option(
        "--from-file", "lists", multiple=True, metavar="LIST", help="Also read the inputs in LIST, one a line."
    )
    @functools.wraps(command)
    def with_paths(*, inputs: tuple[str, ...], lists: tuple[str, ...], **others: Any) -> Any:
        if not inputs and not lists:
            raise click.UsageError("Give at least one INPUT (a file, folder or archive), or --from-file LIST.")
        listed = (path for name in lists for path in inputs_listed_in(name, may_be_none))
        return command(paths=[*inputs, *listed], **others)

    return with_paths


input_arguments_or_none = functools.partial(input_arguments, may_be_none=True)  # on a day with nothing new
