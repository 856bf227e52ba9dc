"""Adding structures to an index, beside any number of other writers."""

import itertools
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from latdist_cli.index.array_file import write_arrays
from latdist_cli.index.batch import Batch, Label, damage_named, key_of, label_arrays
from latdist_cli.index.folder import ARRAYS, batch_count, batch_path, check_usable, is_index, start_index, try_to_add
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.reading.sources.locators import STANDARD_INPUT, locator_of, parse_locator
from latdist_cli.search.index.views import crystal_arrays
from latdist_cli.support.disk import failures_named, unique_name
from latdist_cli.support.listener import Advance
from latdist_cli.support.ownership import clear_leftovers
from latdist_cli.support.text import counted, some
from latdist_cli.writing.extraction import entries_with_values

MOST_IN_A_BATCH = 50_000


class Newcomer(NamedTuple):
    """A structure is one that is stored if it has the same cell and atoms, and either the same ID or origin."""

    entry: Entry
    label: Label
    keys: tuple[int, int, int]  # for those two ways, and for its values


def newcomer_of(entry: Entry) -> Newcomer:
    path, inner = parse_locator(entry.stands_for or entry.locator)
    origin = "standard input" if path == STANDARD_INPUT else locator_of(os.path.abspath(path), inner)
    origin = origin if entry.stands_for or entry.source == path else entry.source  # which another index has kept
    keys = key_of(entry.digest, entry.id), key_of(origin, entry.digest), key_of(entry.digest, entry.properties)
    return Newcomer(entry, Label(entry.id, origin, entry.digest, entry.energy_name, entry.properties), keys)


class Holdings:
    """The keys of all that an index holds."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.batches, self.structures, self.keys = folder, 0, 0, np.zeros(0, np.int64)

    def catch_up(self, fewest: int = 0) -> None:
        """A network may list a batch later than it refuses its name."""
        parts, count = [self.keys], max(batch_count(self.folder), fewest)
        for number in range(self.batches + 1, count + 1):
            with damage_named(path := batch_path(self.folder, number)):
                parts.append((batch := Batch(path)).array("keys").flatten())
            self.batches, self.structures = number, self.structures + len(batch)
        if len(parts) > 1:
            self.keys = np.sort(np.concatenate(parts), kind="stable")

    def __contains__(self, key: int) -> bool:
        place = self.keys.searchsorted(key)
        return bool(place < len(self.keys) and self.keys[place] == key)

    def ids_for(self, group: Sequence[Newcomer]) -> dict[int, str]:
        """By place in the group, for those not held. A suffix makes way for the group's own IDs too."""
        ids, given = {}, {each.label.id for each in group}
        for place, (_, label, (by_id, by_origin, _)) in enumerate(group):
            if by_id not in self and by_origin not in self:
                others = (name for n in itertools.count(2) if (name := f"{label.id}#{n}") not in given)
                ids[place] = next(name for name in itertools.chain([label.id], others) if key_of(name) not in self)
                given.add(ids[place])
        return ids


def add_batch(held: Holdings, group: Sequence[Newcomer], reader: Reader, advance: Advance) -> dict[int, str]:
    """Gives the IDs that it stored. If another writer comes first, it redoes only what that has made wrong."""
    draft, symprec = held.folder / f"{unique_name('.latdist')}.partial", reader.options.symprec
    built, drafted, arrays, taken = list[int](), dict[int, str](), {}, 0
    try:
        while True:
            held.catch_up(taken)
            if not (ids := held.ids_for(group)):
                return ids
            if list(ids) != built:
                crystals = [crystal for place in ids if (crystal := group[place].entry.crystal)]
                arrays, built = (
                    crystal_arrays(crystals, symprec, reader.jobs, (lambda _: 0) if built else advance),
                    list(ids),
                )
                continue  # that took a while
            if ids != drafted:
                keys = np.array([(key_of(name), *group[place].keys) for place, name in ids.items()], np.int64)
                labels = label_arrays([group[place].label._replace(id=name) for place, name in ids.items()])
                with failures_named(held.folder, "write"):
                    draft.mkdir(exist_ok=True)
                write_arrays(draft / ARRAYS, {"symprec": symprec}, {"keys": keys, **labels, **arrays})
                drafted = ids
            if try_to_add(held.folder, draft, taken := held.batches + 1):
                held.catch_up(taken)
                return ids
    finally:
        advance(len(group) - len(built))
        shutil.rmtree(draft, ignore_errors=True)


def add_to_index(reader: Reader, paths: Sequence[str], folder: Path) -> None:
    check_usable(folder)
    reader, listener = reader.with_atoms(AtomLimits(), needed=True, as_read=True), reader.listener
    entries = entries_with_values(reader, paths)
    load_kernels(listener.hear)
    if not is_index(str(folder)):
        listener.tell(f"starting a new index, {folder}")
    start_index(folder)
    clear_leftovers(folder, by_age_alone=True)
    held, added, renamed, other_values = Holdings(folder), 0, list[str](), list[str]()
    held.catch_up()
    with listener.progress("structures stored", len(entries)) as advance:
        for start in range(0, len(entries), MOST_IN_A_BATCH):
            group = list(map(newcomer_of, entries[start : start + MOST_IN_A_BATCH]))
            added += len(ids := add_batch(held, group, reader, advance))
            renamed += (f"{group[k].label.id} as {name}" for k, name in ids.items() if name != group[k].label.id)
            other_values += (x.label.id for k, x in enumerate(group) if k not in ids and x.keys[2] not in held)
    if renamed:
        listener.warn(f"{counted(len(renamed), 'ID')} named another structure already; stored {some(renamed, 5)}")
    if other_values:
        listener.warn(f"{folder} keeps the energies and other values that it had for {some(other_values, 5)}")
    before = f" ({len(entries) - added:,} were there already)" if added < len(entries) else ""
    listener.tell(f"added {counted(added, 'structure')} to {folder}{before}, which now holds {held.structures:,}")
