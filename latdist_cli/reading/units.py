"""The units of energies and densities, as far as their origin tells."""

import re
from collections.abc import Sequence

from latdist_cli.reading.model import ENERGY_JOINED, Entry

IN_ELECTRONVOLTS = re.compile(  # the locators of files whose totals are; those of CIF and SHELX name no unit
    r"(?:\.(?:(?:ext)?xyz|traj|db|json|castep|pwo|out|xml)|outcar[^/]*)(?:\.(?:gz|bz2|xz))?(?:::|$)", re.I
)
TABLE = re.compile(r"\.(?:[ct]sv|txt|dat|parquet|db|jsonl?)\b|^-::", re.I)  # whose densities may be its own
DENSEST = 25  # g/cm³; beyond it, a joined table has put in its own unit


def labels_of(entries: Sequence[Entry]) -> dict[str, str]:
    """What to call a column on an axis, where more is known of all its values than the column's name says."""
    labels, with_energy = {}, [x for x in entries if "energy" in x.properties]
    headings = {x.energy_name for x in with_energy}
    if len(headings) == 1 and headings != {"energy"}:
        labels["energy"] = headings.pop()
    elif headings == {"energy"} and all(
        "energy_per_atom" in x.properties and ENERGY_JOINED not in x.properties and IN_ELECTRONVOLTS.search(x.locator)
        for x in with_energy
    ):
        labels |= {"energy": "energy (eV/cell)", "energy_per_atom": "energy (eV/atom)"}
    with_density = (x for x in entries if "density" in x.properties)
    if all((x.crystal or not TABLE.search(x.locator)) and x.properties["density"] < DENSEST for x in with_density):
        labels["density"] = "density (g/cm³)"
    return labels
