"""The atoms for the page, from wherever the locators still lead."""

import dataclasses
import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.landscape.page_markup import as_json
from latdist_cli.landscape.placing import placed_atoms
from latdist_cli.landscape.survey import Survey
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matrix.replacing import LATTICES
from latdist_cli.reading.collect import read_inputs
from latdist_cli.reading.following import followed, place_of, reachable
from latdist_cli.reading.model import Entry, Reading
from latdist_cli.reading.sources.locators import STANDARD_INPUT, parse_locator
from latdist_cli.support.cores import default_jobs
from latdist_cli.support.listener import Listener
from latdist_cli.support.text import counted

MOST_STRUCTURES = 10_000  # their atoms are in memory together


class PageAtoms(NamedTuple):
    """`texts` holds JSON by the index of the lattice. `remark` says which lattices have atoms, and why not all."""

    texts: dict[int, str]
    remark: str


def paths_from(out: Path, locators: Sequence[str]) -> list[str]:
    table = os.path.abspath(out / LATTICES)
    return [reachable(locator, table) for locator in locators]


def leads_to_a_file(locator: str) -> bool:
    """Reading a pipe or standard input again would wait for ever."""
    path, _ = parse_locator(locator)
    return path != STANDARD_INPUT and os.path.isfile(path)


def entries_at(locators: Sequence[str], options: ReadOptions, listener: Listener) -> list[Entry | None]:
    """Through any of our own tables, and on to the atoms if those are asked for."""

    def read(inputs: Sequence[str]) -> Reading:
        with listener.progress("structures read again", len(inputs)) as advance:
            return read_inputs(list(filter(leads_to_a_file, inputs)), options, default_jobs, advance)

    rows = read(locators).entries
    ends = followed(rows, read) if options.atoms else rows
    entries = {place_of(entry.locator): entry for entry in ends if isinstance(entry, Entry)}
    return [entries.get(place_of(locator)) for locator in locators]


def atoms_of(entry: Entry, lattice: Lattice) -> dict[str, Any] | None:
    """Positions are in hundredths of an ångström, and elements in runs."""
    if (crystal := entry.crystal) is None:
        return None
    placed = placed_atoms(lattice, crystal.basis, crystal.positions, crystal.elements)
    if placed is None:
        return None
    cell, elements, positions = placed
    return {
        "cell": cell.round(4).ravel().tolist(),
        "elements": [(symbol, len(list(run))) for symbol, run in itertools.groupby(elements)],
        "xyz": np.rint(100 * positions.T).astype(int).tolist(),
    }


def page_atoms(survey: Survey, lattices: Sequence[Lattice], room: int, listener: Listener) -> PageAtoms:
    """As many as fit in `room` bytes: the highlighted ones first, then by energy, then as listed."""
    count, paths = len(lattices), paths_from(survey.out, survey.locators)
    present = [index for index in survey.order.tolist() if leads_to_a_file(paths[index])]
    wanted = present[:MOST_STRUCTURES]
    limits = AtomLimits(shift=survey.options.symprec / 2)  # so that no near repeats are looked for
    entries = entries_at(
        [paths[index] for index in wanted], dataclasses.replace(survey.options, atoms=limits), listener
    )

    texts: dict[int, str] = {}
    lost, bare = count - len(present), 0
    for index, entry in zip(wanted, entries, strict=True):
        lattice = lattices[index]
        if entry is None or not np.allclose(entry.lattice.parameters, lattice.parameters, rtol=1e-6):
            lost += 1
        elif (atoms := atoms_of(entry, lattice)) is None:
            bare += 1
        elif (room := room - len(text := as_json(atoms))) >= 0:
            texts[index] = text
        else:
            break

    if bare == count:
        return PageAtoms(texts, "no atoms, as the input has no usable ones")
    remarks = [f"atoms for {len(texts):,} of {counted(count, survey.noun)}"]
    if left_out := count - len(texts) - lost - bare:
        first = "the lowest energies" if survey.energy in survey.columns else "there are no energies, so the first IDs"
        remarks.append(f"{left_out:,} left out to keep the page small ({first} come first)")
    if lost:
        remarks.append(f"{lost:,} whose files have changed or were not found")
    if bare:
        remarks.append(f"{bare:,} without usable atoms in the input")
    return PageAtoms(texts, "; ".join(remarks))
