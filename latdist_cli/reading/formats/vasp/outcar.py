"""VASP's OUTCAR, line by line, as it may have many gigabytes."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from latdist_cli.crystal.structure import Structure, check_atom_count
from latdist_cli.reading.formats.arithmetic import vectors_in
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.formats.elements import is_element, species_of
from latdist_cli.reading.formats.steps import GIGAPASCAL, NO_STEP, last_step
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, required_number

# Most lines are numbers, so this fails early.
MARK = re.compile(
    r"\s*+(?![\d.])(?:ML\s+)?-*+\s*+(vasp\.|POTCAR:|ions per type|PSTRESS=|direct lattice v|position of ions in cart"
    r"|Iteration\s|POSITION\s|FREE ENERGIE|energy\s+without|enthalpy is|General timing)"
)


@dataclass
class Run:
    potentials: list[str] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    kilobars: str = "0"


@dataclass
class Step:
    """What stands between two electronic minimisations. Old versions put the energy first, and new ones last."""

    run: Run
    edges: list[str] = field(default_factory=list)
    positions: list[str] = field(default_factory=list)
    has_ended: bool = False  # until then, the energies are those of electronic steps
    energy: str = ""
    work: str = ""  # pV, which has more digits than the pressure


def word_after(label: str, line: str) -> str:
    return "".join(line.partition(label)[2].lstrip(" \t=").split()[:1]) or "?"


def counts_in(line: str) -> list[int]:
    """Counts of 1,000 or more fill their four columns."""
    words = re.findall(r"\d+", line)
    return [int(word[max(end - 4, 0) : end]) for word in words for end in range(len(word) % 4 or 4, len(word) + 1, 4)]


def element_in(potential: str) -> str:
    """Of PAW_PBE Zr_sv 04Jan2005."""
    return next(filter(is_element, map(species_of, potential.split()[:2])), f"?{potential.strip()}")


def load_step(step: Step, finished: bool) -> Structure:
    elements = [element_in(x) for x, n in zip(step.run.potentials, step.run.counts, strict=False) for _ in range(n)]
    edges, positions = (vectors_in(rows, in_columns=True) for rows in (step.edges, step.positions))
    energy = required_number("the last energy", step.energy) if step.energy else None
    if energy is not None and (work := number(step.work)) is not None:
        return last_step(edges, positions, elements, energy + work, finished)
    pressure = required_number("PSTRESS", step.run.kilobars) * GIGAPASCAL / 10
    return last_step(edges, positions, elements, energy, finished, pressure)


def stream_outcar(lines: Iterable[str]) -> Iterator[Block]:
    """The last step with an energy; or else the first structure of a finished run, as one for GW has no step."""
    lines = iter(lines)

    def rows(count: int) -> list[str]:
        """None unless all are whole."""
        found = list(itertools.islice((x for x in lines if x.strip(" \t\n-")), count))
        return found if len(found) == count and all(row.endswith("\n") for row in found[-1:]) else []

    run, finished = Run(), False
    edges: list[str] = []
    step, first, last = Step(run), None, None
    for line in lines:
        if not (mark := MARK.match(line)):
            continue
        kind = mark[1].split()[0]
        if not line.endswith("\n") and kind != "General":
            break
        if kind == "vasp." or (kind == "POTCAR:" and run.counts):  # another run in the same file
            run, finished = Run(), False
        is_next = (kind == "POSITION" and step.positions) or (kind == "FREE" and step.has_ended)
        if kind == "Iteration" or is_next or step.run is not run:
            step, finished = Step(run), False
        if kind == "POTCAR:":
            run.potentials.append(line[mark.end() :])
        elif kind == "ions":
            run.counts = counts_in(line)
            check_atom_count(sum(run.counts))
        elif kind == "PSTRESS=" and run.counts:
            run.kilobars = word_after("PSTRESS", line.partition("pullay")[0])
        elif kind == "direct":
            edges = rows(3)
        elif kind == "position":
            first = Step(run, edges, rows(sum(run.counts)))
        elif kind == "POSITION":
            step.edges, step.positions = edges, rows(sum(run.counts))
        elif kind == "FREE":
            step.has_ended = True
        elif kind == "energy" and step.has_ended:
            step.energy = step.energy or word_after("sigma->0)", line)
        elif kind == "enthalpy":
            step.work = word_after("P V", line)
        elif kind == "General":
            finished = True
            if first and not last:
                first.energy, last = step.energy, first
        if step.energy and step.positions:
            last = step
    if not last:
        raise InputError(NO_STEP)
    yield Block("1", "", 80 * len(last.positions), functools.partial(load_step, last, finished))
