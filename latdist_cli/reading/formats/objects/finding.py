"""Structures wherever they stand in a JSON document, and the energies that stand beside them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from latdist_cli.crystal.energies import energies_in, stage_of, with_energy
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.objects.dicts import Fields, dict_in, library_of, structure_of_dict
from latdist_cli.support.text import number, printable, quoted

ID_KEYS = ("material_id", "entry_id")
USUAL_KEYS = ("structure", "atoms")
MOST_COLUMNS = 300  # a longer dict is a column, and not a row
SEVERAL_STRUCTURES = "a record holds several structures, and its energy was taken for that of {}"
OWN_ENERGY = "a structure's own energy was taken, and not that of the record around it"

Path = tuple[tuple[Any, Any], ...]  # each container on the way, with the key that leads on


class Held(NamedTuple):
    """A structure with the keys that lead to it, its IDs by kind, and the energies of its record."""

    keys: tuple[str, ...]
    ids: dict[str, str]
    value: Fields
    energies: Fields
    is_entry: bool  # any other record may mean the energy of an atom or a molecule
    warnings: list[str]

    def load(self) -> Structure:
        structure = structure_of_dict(self.value)
        own = structure.properties.get("energy")
        if self.is_entry or own is None:
            with_energy(structure, self.energies, self.is_entry)
        elif self.energies and own not in (number(str(x)) for x in self.energies.values()):
            structure.warnings.append(OWN_ENERGY)
        structure.warnings += self.warnings
        return structure


def opened(value: Any) -> Any:
    """A table's field may hold a structure as text."""
    is_text = isinstance(value, str) and value.startswith("{") and ('"sites"' in value or "'sites'" in value)
    return dict_in(value) if is_text else value


def rows_around(path: Path) -> Iterator[tuple[Fields, Any]]:
    """What may be a structure's row, in each of pandas' layouts, and its column."""
    padded: Path = ((None, None), (None, None), *path)
    (table, _), (outer, place), (inner, key) = padded[-3:]
    if isinstance(inner, dict) and len(inner) <= MOST_COLUMNS:
        yield inner, key
    headings = table.get("columns") if isinstance(table, dict) and table.get("data") is outer else None
    if isinstance(headings, list) and isinstance(inner, list) and len(headings) == len(inner):
        yield dict(zip(map(str, headings), inner, strict=True)), str(headings[key])
    if isinstance(outer, dict) and len(outer) <= MOST_COLUMNS:
        alike = ((name, x) for name, x in outer.items() if type(x) is type(inner))
        held = ((name, x) for name, x in alike if (key in x if isinstance(x, dict) else len(x) == len(inner)))
        yield {str(name).replace("energies", "energy"): x[key] for name, x in held}, place


def held_at(path: Path, value: Fields) -> Held:
    record, key = path[-1]
    ids = {kind: record.get(kind) for kind in ID_KEYS} if key in USUAL_KEYS else {}
    if library_of(value) in ("OPTIMADE", "Genarris"):
        ids["own"] = value.get("struct_id", value.get("id"))
    keys = tuple(str(key + 1 if isinstance(container, list) else key) for container, key in path)
    named = {kind: str(name) for kind, name in ids.items() if isinstance(name, str | int) and name != ""}
    for row, column in rows_around(path):
        energies = {name: x for name, x in energies_in(row).items() if not isinstance(x, dict | list)}
        if energies:
            rivals = [name for name in row if isinstance(x := opened(row[name]), dict) and library_of(x)]
            if column == min(rivals, key=lambda name: (stage_of(name), name not in USUAL_KEYS), default=column):
                warnings = [printable(SEVERAL_STRUCTURES.format(quoted(str(column))))] * (len(rivals) > 1)
                return Held(keys, named, value, energies, str(row.get("@class")).endswith("Entry"), warnings)
            break
    return Held(keys, named, value, {}, False, [])


def structures_in(value: Any, path: Path) -> Iterator[Held]:
    if isinstance(value := opened(value), dict) and library_of(value):
        yield held_at(path, value)
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(inner, dict | list | str):
                yield from structures_in(inner, (*path, (value, key)))


def structures_of_document(document: Any, index: int = 0) -> list[Held]:
    return list(structures_in(document, (([], index),)))
