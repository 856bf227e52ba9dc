"""Reading as a command or a call asks for it: what becomes of bad input, and what is said of it all."""

import dataclasses
import functools
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.reading.model import Entry, Held, Input, Reading
from latdist_cli.support.cores import default_jobs
from latdist_cli.support.errors import InputError, cause_of
from latdist_cli.support.listener import HEARER, Listener
from latdist_cli.support.text import counted, printable

MOST_CHOICES = 20


def lists_nothing_new(path: str) -> bool:
    """Whether `dedupe --against` left this list empty, and no accident did."""
    from latdist_cli.reading.marks import REPRESENTATIVES
    from latdist_cli.support.ownership import OurFiles

    target = Path(os.path.realpath(path))
    return target.name == REPRESENTATIVES and OurFiles(target.parent).holds(REPRESENTATIVES)


def inputs_listed_in(path: str, may_be_none: bool = False) -> list[str]:
    """Only the list of a run that found nothing new `may_be_none`."""
    from latdist_cli.reading.marks import with_marks
    from latdist_cli.reading.sources.locators import STANDARD_INPUT, listed_inputs
    from latdist_cli.reading.sources.unpack import read_file, read_limited

    try:
        inputs = listed_inputs(read_limited(sys.stdin.buffer) if path == STANDARD_INPUT else read_file(path))
    except (InputError, OSError) as error:
        raise InputError(f"{printable(path)}: {cause_of(error)}") from None
    if not inputs and not (lists_nothing_new(path) and may_be_none):
        reason = ", as no crystal was new" if lists_nothing_new(path) else ""
        raise InputError(f"{printable(path)}: the list names no inputs{reason}")
    return with_marks(inputs, path)


def with_properties(entries: Sequence[Entry], path: str, listener: Listener, about_all: bool = True) -> list[Entry]:
    from latdist_cli.reading.properties import match_properties

    joined, matched, warnings = match_properties(entries, path)
    if about_all and matched < len(entries):
        warnings.append(f"has a row for only {matched:,} of {len(entries):,} structures")
    for warning in warnings:
        listener.warn(f"{printable(path)}: {warning}")
    return joined


@dataclasses.dataclass
class Reader:
    options: ReadOptions = dataclasses.field(default_factory=ReadOptions)
    skip_bad: bool = False
    listener: Listener = dataclasses.field(default_factory=Listener)
    properties: str | None = None
    jobs_asked: int | None = None
    follows_tables: bool = False  # as it does anyway where atoms are asked for

    @functools.cached_property
    def jobs(self) -> int:
        return self.jobs_asked or default_jobs()

    def read(self, inputs: Sequence[Input], kind: str | None = "") -> Reading:
        """The summary speaks of that `kind` of structures. None leaves it out."""
        reading = self._checked(inputs, "; --skip-bad goes on without bad inputs")
        if self.properties is not None:
            entries = with_properties(reading.entries, self.properties, self.listener)
            reading = dataclasses.replace(reading, entries=entries)
        if kind is None:
            return reading
        summary = f"read {counted(len(reading.entries), kind + 'structure')}"
        if self.options.lattice != "cell":
            summary += f"; {counted(reading.reduced, 'cell')} reduced to a smaller, primitive one"
        skipped = f"; {counted(len(reading.problems), 'bad input')} skipped" if reading.problems else ""
        self.listener.tell(summary + skipped)
        return reading

    def read_one(self, given: Input) -> Entry:
        entry, *others = entries = self._checked([given], "").entries
        if others:
            choices = [entry.locator for entry in entries[:MOST_CHOICES]]
            if len(entries) > MOST_CHOICES:
                choices.append(f"and {len(entries) - MOST_CHOICES:,} more, which `latdist cells` lists")
            heading = f"{printable(str(given))}: holds {len(entries):,} structures; pick one:"
            raise InputError("\n  ".join([heading, *choices]))
        if (points := entry.lattice_points) > 1:
            self.listener.tell(f"{entry.locator}: the cell holds {points} lattice points; using the primitive one")
        return entry

    def with_atoms(self, limits: AtomLimits, needed: bool, as_read: bool = False) -> "Reader":
        options = dataclasses.replace(self.options, atoms=limits, atoms_needed=needed, atoms_as_read=as_read)
        return dataclasses.replace(self, options=options)

    def _followed(self, reading: Reading) -> Reading:
        from latdist_cli.crystal.true_lattice import NO_ATOMS, NONE_READ
        from latdist_cli.reading.collect import read_inputs
        from latdist_cli.reading.following import followed
        from latdist_cli.reading.sources.source import Problem

        entries, problems, warnings = [], list(reading.problems), list(reading.warnings)

        def read(locators: list[str]) -> Reading:
            with self.listener.progress("structures read", len(locators)) as advance:
                return read_inputs(locators, self.options, lambda: self.jobs, advance)

        for entry, found in zip(reading.entries, followed(reading.entries, read), strict=True):
            if isinstance(found, Entry) and found.crystal is None and self.options.atoms_needed:
                found = Problem(entry.source, entry.id, NO_ATOMS.format(NONE_READ))
            if isinstance(found, Entry):
                entries.append(found)
            elif self.options.atoms_needed or self.follows_tables:
                problems.append(found)
            else:
                entries.append(entry)
                warnings.append(str(found))
        return Reading(entries, problems, warnings)

    def _checked(self, inputs: Sequence[Input], hint: str) -> Reading:
        from latdist_cli.reading.collect import read_inputs
        from latdist_cli.reading.marks import without_changed
        from latdist_cli.reading.objects import with_objects

        HEARER.set(self.listener.hear)
        paths, objects = [x for x in inputs if isinstance(x, str)], [x for x in inputs if isinstance(x, Held)]
        with self.listener.progress("structures read", None) as advance:
            reading = read_inputs(paths, self.options, lambda: self.jobs, advance)
        if objects:
            reading = with_objects(reading, objects, self.options)
        if self.options.atoms or self.follows_tables:
            reading = self._followed(reading)
        reading = without_changed(reading, inputs)
        for warning in reading.warnings:
            self.listener.warn(warning)
        problems = reading.problems
        if len(problems) == 1 and not reading.entries and (self.skip_bad or not hint):
            raise InputError(str(problems[0]))
        if problems and not self.skip_bad:
            raise self.listener.refusal(
                problems,
                f"{counted(len(problems), 'bad input')}, so nothing was computed{hint * bool(reading.entries)}",
            )
        if problems and not reading.entries:
            raise self.listener.refusal(problems, "no structure could be read")
        self.listener.skipped(problems)
        return reading
