"""The energy of the written cell, from the title that AIRSS, pymatgen or ASE gives a .res file."""

import itertools
import re
from typing import NamedTuple

from latdist_cli.crystal.objects import ENERGY_KEYS
from latdist_cli.support.text import number, plain

FIELD = re.compile(r"[-+]?[\d.*]|(?:none|nan|n/a|-)$", re.I)


class Energy(NamedTuple):
    total: float
    atoms: int = 0  # where the title counts them


def energy_in(title: str) -> Energy | None:
    """Of `name pressure volume enthalpy spin spin [atoms] (group) ...`, or of `key=value ...`."""
    title = plain(title)
    keys = {key.lower(): value for key, value in re.findall(r"(?<!\S)(\w+)\s*=\s*([^\s,;]+)", title)}
    if (total := number(next((keys[key] for key in ENERGY_KEYS if key in keys), ""))) is not None:
        return Energy(total)
    before, *group = re.split(r"\s\(", title, maxsplit=1)
    fields = list(itertools.dropwhile(lambda word: not FIELD.match(word), before.split()[2:]))
    if not group or len(fields) not in (5, 6, 7) or not (total := number(fields[2])):  # AIRSS writes 0 for unknown
        return None
    if len(fields) == 5:
        return Energy(total) if None not in map(number, fields[1:]) else None
    return Energy(total, int(fields[-1])) if re.fullmatch(r"[0-9]{1,9}", fields[-1]) else None
