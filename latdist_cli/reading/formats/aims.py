"""FHI-aims: geometry.in, many of them in a row as Genarris pools them, and the output of a run."""

import functools
import itertools
import re
from collections.abc import Iterator

import numpy as np

from latdist_cli.crystal.objects import cartesian_structure
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.arithmetic import times, value_of, vectors_in
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.cuts import CUT_NUMBER, ends_within_a_number
from latdist_cli.reading.formats.elements import SYMBOLS, species_of
from latdist_cli.reading.formats.steps import NO_STEP, last_step
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import number, quoted

EDGE = "lattice_vector"
ATOMS = ("atom", "atom_frac")
JOINED = re.compile(rf"(?<=[^\W_])(?={EDGE}\s|atom(?:_frac)?(?:\s+[-\d.]+){{3}}[ \t]+[A-Z])")  # by `cat`
PART = re.compile(
    r"\n[ \t]*+(?:(?P<run>Invoking FHI-aims)"
    r"|\|\s*Unit cell:.*(?P<cell>(?:\n\s*+\|.*){3})"
    r"|(?P<atoms>\|\s*1:\s*Species\s.*(?:\n\s*+\|\s*\d+:\s*Species\s.*)*+)"
    r"|Reading configuration options for species\s+(?P<species>\S+)"
    r"|\|\s*Found nuclear charge\s*:\s*(?P<charge>\S+)"
    r"|(?:external_pressure\s|\|\s*External pressure\s*:)\s*(?P<pressure>\S+)"
    r"|(?P<loop>Begin self-consistency loop)"
    r"|(?P<metal>.*material is metallic)"
    r"|\|\s*Total energy uncorrected\s*:\s*(?P<energy>\S+)(?=\s+eV)"
    r"|\|\s*Total energy corrected\s*:\s*(?P<corrected>\S+)(?=\s+eV)"
    r"|(?P<moving>Advancing structure using|@ DRIVER MODE: Received positions)"
    r"|(?:Updated atomic structure|Atomic structure .* preceding time step).*"
    r"(?P<geometry>(?:\n\s*+(?:x \[A\]|lattice_vector|atom\s|empty\s|velocity\s).*)++)(?=\s++\S.*\n)"
    r"|(?P<end>Have a nice day))"
)

Words = list[str]


def load_geometry(lines: list[Words], unclosed: bool, cut_number: bool) -> Structure:
    if unclosed:
        raise InputError("BEGIN STRUCTURE has no END STRUCTURE, so the file is cut short")
    edges = vectors_in((" ".join(words) for words in lines if words[0] == EDGE), 1)
    if len(edges) != 3:
        raise InputError(f"a cell needs three lines of {EDGE}, not {len(edges)}")
    if len(lines) == 3:
        raise InputError("it has no atoms, so it may be cut short")
    if bare := next((words for words in lines if words[0] != EDGE and len(words) < 5), None):
        raise InputError(f"expected three numbers and a species in {quoted(' '.join(bare))}")
    atoms = [words for kind in ATOMS for words in lines if words[0] == kind]
    positions = vectors_in(map(" ".join, atoms), 1)
    positions = np.where([[words[0] == "atom"] for words in atoms], positions, times(positions, edges))
    structure = cartesian_structure(edges, positions, [species_of(words[4]) for words in atoms])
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


def load_output(step: dict[str, str], charges: dict[str, str], finished: bool) -> Structure:
    """A species' name is only a label, and its nuclear charge gives the element."""
    if "cell" not in step:
        raise InputError("no cell: the calculation is of a molecule")
    first = [" ".join(row.partition("Species")[2].split()) for row in step["atoms"].strip().split("\n")]
    later = [words for row in step.get("geometry", "").split("\n") if (words := row.split())]
    cell = [" ".join(words[1:]) for words in later if words[0] == EDGE]
    edges = vectors_in(cell or filter(str.strip, step["cell"].replace("|", "").split("\n")), in_columns=True)
    atoms = [" ".join([words[-1], *words[1:-1]]) for words in later if words[0] == "atom"] if later else first
    if later and len(atoms) + sum(words[0] == "empty" for words in later) != len(first):
        raise InputError(f"its last structure does not have its {len(first):,} atoms")
    positions = vectors_in(atoms, 1, in_columns=True)
    stated = {name: SYMBOLS.get(number(charge) or 0) for name, charge in charges.items()}
    elements = [stated.get(name := row.split()[0]) or species_of(name) for row in atoms]
    uncorrected = None if "metal" in step else step.get("energy")  # the correction is meant for metals only
    energy = value_of("the last energy", uncorrected or step["corrected"])
    pressure = value_of("the external pressure", step.get("pressure", "0"))
    return last_step(edges, positions, elements, energy, finished, pressure)


def read_aims_output(text: str) -> Iterator[Block]:
    """A relaxation gives each geometry before its energy, and dynamics gives it after."""
    now: dict[str, str] = {}
    charges: dict[str, str] = {}
    last = None
    for part in PART.finditer(f"\n{text}"):
        kind = str(part.lastgroup)
        if kind == "run":
            now, charges = {}, {}
        elif kind == "loop":
            now = {key: value for key, value in now.items() if key not in ("metal", "energy", "corrected")}
        elif kind == "charge":
            charges[now.get("species", "")] = part[kind]
        now[kind] = part[kind]
        follows = kind == "geometry" and "preceding" in part[0]
        is_known = follows or (kind in ("corrected", "pressure") and "moving" not in now)
        if is_known and "corrected" in now and "atoms" in now:
            last = now.copy(), charges
    if not last:
        raise InputError(NO_STEP)
    yield Block("1", "", len(last[0]["atoms"]), functools.partial(load_output, *last, "end" in now))
