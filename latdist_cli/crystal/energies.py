"""Which of the values beside a structure is its energy."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from latdist_cli.crystal.structure import Structure
from latdist_cli.support.text import number, printable, quoted, some

ENERGY_KEYS = ("energy", "total_energy", "ref_energy", "dft_energy", "free_energy", "enthalpy")
OTHER_QUANTITY = re.compile(
    r"kinetic|fermi|gap|cutoff|error|uncertain|weight|correction|threshold|toleran|change|barrier|hull|zero_?point"
    r"|dispersion|ewald|coulomb|electrostatic|exchange|orbital|surface|strain|deviation|variance|density|gradient"
    r"|(?<![a-z])(?:std|var|err|mae|rmse|tol|cut|conv|diff|rank|units?|zpe|xc|homo|lumo|band|shift|scale)(?![a-z])"
)
NOT_OF_THE_CELL = re.compile(r"latt|formation|rel(?!ax)|delta|binding|cohesi|atomi[sz]|interaction|per(?![a-z])|mol|/")
PER_ATOM = re.compile(r"(?:per[\W_]?|/)atom")
LAST_STAGE = re.compile(r"final|(?<!un)(?<!pre)(?:relax|opt)|output")
FIRST_STAGE = re.compile(r"init|start|input|(?:un|pre)(?:relax|opt)")


def stage_of(name: str) -> int:
    """Sorts the end of a relaxation first, and its start last."""
    return bool(FIRST_STAGE.search(name.lower())) - bool(LAST_STAGE.search(name.lower()))


@functools.lru_cache(maxsize=4096)
def likelihood_of(name: str) -> tuple[int, ...] | None:
    """Sorts the likeliest first; None if the name is no energy's. An enthalpy is stated where there is pressure."""
    key = name.lower()
    if not ("energy" in key or "enthalpy" in key) or OTHER_QUANTITY.search(key):
        return None
    is_derived = bool(NOT_OF_THE_CELL.search(PER_ATOM.sub("", key)))
    usual = ENERGY_KEYS.index(key) if key in ENERGY_KEYS else len(ENERGY_KEYS)
    return stage_of(key) > 0, is_derived, "enthalpy" not in key, usual, stage_of(key), "atom" in key, len(key)


def energy_names(names: Iterable[str]) -> list[str]:
    return sorted(filter(likelihood_of, names), key=lambda name: likelihood_of(name) or ())


def energies_in(record: Mapping[Any, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if isinstance(key, str) and likelihood_of(key)}


def several_energies(taken: str, others: Iterable[str]) -> list[str]:
    """A warning, unless the others are only its usual companions."""
    twins = {taken.lower(), f"{taken.lower()}_per_atom", taken.lower().replace("energy", "free_energy")}
    rivals = [quoted(name) for name in others if name.lower() not in twins]
    return [printable(f"{quoted(taken)} was taken for the energy, and not {some(rivals, 5)}")] if rivals else []


def with_energy(structure: Structure, record: Mapping[Any, Any], is_total: bool = True) -> Structure:
    """From among what is stated of a filled cell. If `energy` is no number, a lesser one does not stand in for it."""
    if not (stated := energies_in(record)):
        return structure
    values = {name: number(str(stated[name]).strip("[]{}")) for name in energy_names(stated)}
    taken = next((name for name, value in values.items() if value is not None or name == "energy"), "")
    if (energy := values.get(taken)) is None:
        return structure
    structure.warnings += several_energies(taken, (name for name, x in values.items() if x not in (None, energy)))
    structure.energy_is_total = is_total and not NOT_OF_THE_CELL.search(taken.lower())
    structure.properties = {"energy": energy}
    if PER_ATOM.search(taken.lower()) and structure.sites:
        structure.properties = {"energy": energy * structure.sites.occupancies.sum().item(), "energy_per_atom": energy}
    elif (share := values.get(f"{taken}_per_atom")) is not None and not structure.energy_is_total:
        structure.properties["energy_per_atom"] = share
    return structure
