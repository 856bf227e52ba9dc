"""FHI-aims: geometry.in, many of them in a row as Genarris pools them, and the output of a run."""

import functools
import io
import itertools
import re
from collections.abc import Iterator

from latdist_cli.crystal.objects import structure_of
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.elements import species_of
from latdist_cli.reading.formats.through_ase import NO_STEP, last_step, parsing, three_numbers
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import quoted

EDGE = "lattice_vector"
ATOMS = ("atom", "atom_frac")
JOINED = re.compile(rf"(?<=[^\W_])(?={EDGE}\s|atom(?:_frac)?(?:\s+[-\d.]+){{3}}[ \t]+[A-Z])")  # by `cat`
STEP = "Begin self-consistency loop"
ENERGY = "| Total energy corrected"

Words = list[str]


def load_geometry(lines: list[Words], unclosed: bool, cut_number: bool) -> Structure:
    if unclosed:
        raise InputError("BEGIN STRUCTURE has no END STRUCTURE, so the file is cut short")
    edges = [f"{EDGE} {three_numbers(words[1:], ' '.join(words))}" for words in lines if words[0] == EDGE]
    if len(edges) != 3:
        raise InputError(f"a cell needs three lines of {EDGE}, not {len(edges)}")
    if len(lines) == 3:
        raise InputError("it has no atoms, so it may be cut short")
    if bare := next((words for words in lines if words[0] != EDGE and len(words) < 5), None):
        raise InputError(f"expected three numbers and a species in {quoted(' '.join(bare))}")
    parts, elements = [], []
    with parsing("FHI-aims geometry"):
        from ase.io.aims import read_aims

        for kind in ATOMS:  # a file may mix the two, which ASE refuses
            if rows := [words for words in lines if words[0] == kind]:
                text = "\n".join(edges + [f"{kind} {three_numbers(x[1:], ' '.join(x))} H" for x in rows])
                parts.append(read_aims(io.StringIO(text)))
                elements += [species_of(words[4]) for words in rows]
    structure = structure_of(sum(parts[1:], parts[0]), elements)
    if cut_number:
        structure.warnings.append(CUT_NUMBER)
    return structure


def read_aims_input(text: str) -> Iterator[Block]:
    words = map(str.split, JOINED.sub("\n", re.sub("#.*", "", text)).split("\n"))
    lines = [each for each in words if each and each[0] in (EDGE, *ATOMS)]
    edges = [index for index, each in enumerate(lines) if each[0] == EDGE]
    if not edges:
        raise NoStructures(f"no cell: an FHI-aims geometry needs three lines of {EDGE}")
    # Each of several structures begins with its edges, or each ends with them.
    starts = edges[3::3] if edges[0] == 0 else [index + 1 for index in edges[2:-1:3]]
    unclosed = text.count("BEGIN STRUCTURE") > len(re.findall(r"END +STRUCTURE", text))
    for count, (start, end) in enumerate(itertools.pairwise([0, *starts, len(lines)]), start=1):
        last = end == len(lines)
        load = functools.partial(
            load_geometry, lines[start:end], last and unclosed, last and ends_within_a_number(text)
        )
        yield Block(str(count), f"structure {count}" if starts else "", 50 * (end - start), load)


def load_output(text: str) -> Structure:
    finished = "Have a nice day" in text[-10_000:]
    if not finished:  # ASE takes a step that has begun for a whole one
        text = text.rpartition(STEP)[0]
        if ENERGY not in text:
            raise InputError(NO_STEP)
    with parsing("FHI-aims output"):
        from ase.io.aims import read_aims_output

        atoms = read_aims_output(io.StringIO(text), -1, non_convergence_ok=True)
        energy = atoms.calc.results.get("energy")
    if not atoms.cell.rank:
        raise InputError("no cell: the calculation is of a molecule")
    return last_step(atoms, energy, finished)


def read_aims_output(text: str) -> Iterator[Block]:
    text = text[max(text.rfind("Invoking FHI-aims"), 0) :]
    yield Block("1", "", len(text), functools.partial(load_output, text))
