"""Which of several structures is kept: the one of lowest energy."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from latdist_cli.crystal.atoms import OCCUPANCY_DIGITS
from latdist_cli.reading.model import ENERGY_JOINED, Entry
from latdist_cli.support.errors import InputError
from latdist_cli.support.listener import Listener
from latdist_cli.support.text import counted, quoted, some

ENERGY, PER_ATOM = "energy", "energy_per_atom"
LIKE_AN_ENERGY = re.compile(
    r"energ|enthalp|gibbs|kj|kcal|hartree|(?<![a-z])(?:m?ev|e)(?![a-z])|^(?:d|delta|δ)?[\W_]?[eghu]"
    r"(?:$|[\W\d_]|lat|tot|rel|form|hull|dft|fit|bind|coh|pot|int|ff|ml)",
    re.I,
)


class Ranking(NamedTuple):
    """The best first, each with the value that placed it, or NaN."""

    entries: list[Entry]
    energies: list[float]
    quantity: str  # what those are; empty if they differ in kind, or grow with the cell


def value_of(entry: Entry, heading: str) -> float:
    return entry.properties.get(ENERGY if heading == entry.energy_name else heading, math.nan)


def atom_counts(properties: Iterable[Mapping[str, float]]) -> set[float]:
    """Those by which the total energies were divided, with 0 if an energy per atom is not that of its energy.

    latdist marks the energies that it joined. Another program's table has no mark, so there the ratio must be a count.
    """
    counts = set()
    for own in (x for x in properties if ENERGY in x and PER_ATOM in x):
        total, share = own[ENERGY], own[PER_ATOM]
        count = round(min(total / share, 1e9), OCCUPANCY_DIGITS) if share else float(total == share)
        is_count = count >= 1 and math.isclose(count * share, total, rel_tol=1e-8)
        counts.add(count if is_count and not own.get(ENERGY_JOINED) else 0)
    return counts


def heading_meant(asked: str, headings: Sequence[str], has_energy: bool) -> str:
    known = list(dict.fromkeys([*headings, *[ENERGY] * has_energy]))
    matches = [asked] if asked in known else [name for name in known if name.casefold() == asked.casefold()]
    if len(matches) != 1:
        there = f"there are {some(headings, 20)}" if headings else "there are none"
        raise InputError(f"--energy: no numeric column {quoted(asked)}; {there} (--properties adds more)")
    return matches[0]


def ranked(entries: Sequence[Entry], asked: str | None, listener: Listener) -> Ranking:
    """By the column that is asked for, or else by `energy`: per atom, where it is the total of a written cell."""
    headings = list(dict.fromkeys(x.energy_name if name == ENERGY else name for x in entries for name in x.properties))
    energy_names = list(dict.fromkeys(x.energy_name for x in entries if ENERGY in x.properties))
    counts = atom_counts(x.properties for x in entries)
    if asked is not None:
        column = heading_meant(asked, headings, bool(energy_names))
    else:
        column = PER_ATOM if counts and 0 not in counts else ENERGY
    energies = [value_of(entry, column) for entry in entries]
    used = energy_names if column == ENERGY else [column]

    unused = [name for name in headings if name not in (*used, ENERGY_JOINED) and (column, name) != (PER_ATOM, ENERGY)]
    if asked is None and (choices := list(filter(LIKE_AN_ENERGY.search, unused))):
        by = f"{some(used, 5)}, and not by" if used else "ID, as it is not clear that the energy is"
        listener.warn(f"ranked by {by} {' or '.join(choices[:20])}; --energy COLUMN chooses")
    elif used:
        listener.tell(f"ranked by {some(used, 5)}, lowest first")
    else:
        listener.tell("ranked by ID, as there are no energies; --properties adds some, and --energy chooses a column")
    if column == ENERGY and len(counts - {0}) > 1:
        listener.warn("some energies are the totals of cells with unlike numbers of atoms, which favours large cells")
    if used and (lacking := sum(map(math.isnan, energies))):
        listener.warn(
            f"no {column} for {counted(lacking, 'structure')}; those come last in the choice of representatives"
        )

    def rank(k: int) -> tuple[float, float]:
        """Ties keep the order of the IDs."""
        if not math.isnan(energies[k]):
            return energies[k], 0.0
        return math.inf, entries[k].properties.get(ENERGY, math.inf) if asked is None else 0.0

    order = sorted(range(len(entries)), key=rank)
    quantity = used[0] if len(used) == 1 and not (column == ENERGY and counts - {0}) else ""
    return Ranking([entries[k] for k in order], [energies[k] for k in order], quantity)
