"""The energy in the title that AIRSS, pymatgen, ASE or mol-CSPy gives a .res file."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from latdist_cli.crystal.energies import NOT_OF_THE_CELL, energy_names, several_energies
from latdist_cli.support.text import number, plain

FIELD = re.compile(r"[-+]?[\d.*]|(?:none|nan|n/a|-)$", re.I)
CSPY = re.compile(r"\s*\S+\s+\S+\s+(-\d+\.\d+|\d+\.\d{3,})\s+1?\d\.\d+\s*")  # a name, an energy and a density


class Energy(NamedTuple):
    total: float
    atoms: int = 0  # where the title counts them
    is_of_cell: bool = True  # mol-CSPy's is for a mole of molecules
    warnings: Sequence[str] = ()


def energy_in(title: str) -> Energy | None:
    """Of `name pressure volume enthalpy spin spin [atoms] (group) ...`, `key=value ...` or `name energy density`."""
    title = plain(title)
    keys = {key: number(value) for key, value in re.findall(r"(?<!\S)(\w+)\s*=\s*([^\s,;]+)", title)}
    if (names := energy_names(keys)) and (total := keys[names[0]]) is not None:
        rivals = several_energies(names[0], (name for name in names if keys[name] not in (None, total)))
        return Energy(total, 0, not NOT_OF_THE_CELL.search(names[0].lower()), rivals)
    if cspy := CSPY.fullmatch(title):
        return Energy(float(cspy[1]), is_of_cell=False)
    before, *group = re.split(r"\s\(", title, maxsplit=1)
    fields = list(itertools.dropwhile(lambda word: not FIELD.match(word), before.split()[2:]))
    if not group or len(fields) not in (5, 6, 7) or not (total := number(fields[2])):  # AIRSS writes 0 for unknown
        return None
    if len(fields) == 5:
        return Energy(total) if None not in map(number, fields[1:]) else None
    return Energy(total, int(fields[-1])) if re.fullmatch(r"[0-9]{1,9}", fields[-1]) else None
