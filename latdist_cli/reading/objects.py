"""Entries from the objects that a Python program holds."""

from collections.abc import Sequence

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.true_lattice import Found, find_lattice
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.reading.model import Entry, Held, Reading
from latdist_cli.reading.sources.source import Problem
from latdist_cli.support.errors import InputError
from latdist_cli.support.text import natural_key, quoted


def entry_of(name: str, source: str, locator: str, found: Found) -> Entry:
    lattice, points, properties, _, energy_name, stands_for, crystal, digest, came_from = found
    return Entry(
        name, came_from or source, locator, lattice, points, properties, energy_name, stands_for, crystal, digest
    )


def found_in(thing: object, options: ReadOptions) -> Found:
    from latdist_cli.crystal.objects import structure_of_object

    if not isinstance(thing, Lattice):
        return find_lattice(structure_of_object(thing), options)
    if options.plane and thing.dimension == 3:
        raise InputError("a Lattice has no written axes to take a plane from")
    if options.atoms_needed:
        raise InputError("a Lattice holds no atoms; give the path or the structure that it was read from")
    return Found(thing, 1, {}, ())


def with_objects(reading: Reading, objects: Sequence[Held], options: ReadOptions) -> Reading:
    entries, problems, warnings = list(reading.entries), list(reading.problems), list(reading.warnings)
    taken = {entry.id for entry in entries}
    for name, thing in objects:
        if name in taken:
            raise InputError(f"two inputs have the ID {quoted(name)}; give them in a dict, under IDs of their own")
        taken.add(name)
        place = f"{type(thing).__name__} {quoted(name)}"
        try:
            found = found_in(thing, options)
        except InputError as error:
            problems.append(Problem(place, "", str(error)))
        else:
            entries.append(entry_of(name, place, "", found))
            warnings += (f"{place}: {text}" for text in found.warnings)
    return Reading(sorted(entries, key=lambda entry: natural_key(entry.id)), problems, warnings)
