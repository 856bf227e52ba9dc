"""ASE's trajectories and databases. Constraints and calculators are never rebuilt."""

import contextlib
import functools
import io
import os
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from latdist_cli.crystal.energies import energies_in
from latdist_cli.crystal.objects import of_ase
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.through_ase import parsing
from latdist_cli.support.errors import InputError

ARRAYS = ("tags", "spacegroup_kinds", "occupancy", "occupancies")
FIELDS = ("numbers", "positions", "cell", "pbc", *ARRAYS)
ATOM_SIZE = 60  # bytes, as in a CIF
OCCUPANCIES_LOST = "the file has partial occupancies but does not say of which atoms, so every site was taken as full"

Fields = dict[str, Any]


def load_atoms(fields: Fields, stated: Mapping[str, Any]) -> Structure:
    """`stated` holds the energies, and whatever else ASE keeps in `Atoms.info`."""
    with parsing("data of ASE"):
        from ase import Atoms

        atoms = Atoms(**{key: fields.get(key) for key in ("numbers", "positions", "cell", "pbc")}, info=dict(stated))
        for key in ARRAYS:
            if fields.get(key) is not None:
                atoms.set_array(key, np.asarray(fields[key]))
        structure = of_ase(atoms)
        mixtures = stated.get("occupancy")
        is_partial = isinstance(mixtures, Mapping) and any(min(each.values()) < 1 for each in mixtures.values())
        if is_partial and not any(map(atoms.has, ARRAYS)):
            structure.warnings.append(OCCUPANCIES_LOST)
    return structure


def block_of(kind: str, count: int, fields: Fields, stated: Mapping[str, Any]) -> Block:
    wanted = energies_in(stated) | {"occupancy": stated.get("occupancy")}
    load = functools.partial(load_atoms, fields, wanted)
    return Block(str(count), f"{kind} {count}", ATOM_SIZE * len(fields["numbers"]), load)


def results_in(record: Any) -> dict[str, Any]:
    return {key: value for key in ("energy", "free_energy") if (value := record.get(key)) is not None}


def read_traj(data: bytes | str) -> Iterator[Block]:
    if isinstance(data, str):
        raise InputError("not an ASE trajectory; save it as extended XYZ")
    with parsing("as an ASE trajectory"):
        from ase.io.ulm import Reader

        frames = Reader(io.BytesIO(data))
    if frames.get_tag() != "ASE-Trajectory" or not len(frames):
        raise NoStructures("an ASE file that holds no frames; save its structure as .traj or CIF")
    for index in range(len(frames)):
        with parsing(f"as an ASE trajectory from frame {index + 1} on"):
            frame = frames[index]
            header = frame if "numbers" in frame else frames  # a frame repeats only what differs from the first
            fields = {key: (header if key in ("numbers", "pbc") else frame).get(key) for key in FIELDS}
            block = block_of(
                "frame", index + 1, fields, frame.get("info", {}) | results_in(frame.get("calculator", {}))
            )
        yield block


def rows_in(path: str) -> list[Block]:
    import sqlite3

    from ase.db import connect

    with contextlib.closing(sqlite3.connect(path)) as connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not tables >= {"systems", "species", "keys"}:
        raise NoStructures("an SQLite database, but not ASE's; save its cells as CSV")
    with connect(path, type="db", use_lock_file=False, serial=True) as database:
        return [
            block_of("row", row.id, {key: row.get(key) for key in FIELDS}, row.key_value_pairs | results_in(row))
            for row in database.select(include_data=False)
        ]


def read_database(data: bytes) -> Iterator[Block]:
    """From a copy, as SQLite and ASE may write beside a database that they open."""
    page, pages = int.from_bytes(data[16:18]), int.from_bytes(data[28:32])  # from SQLite's header
    if len(data) < 100 or len(data) < (65536 if page == 1 else page) * pages:
        raise InputError("the database is cut short")
    with tempfile.TemporaryDirectory(prefix="latdist-") as folder:
        with open(path := os.path.join(folder, "copy.db"), "wb") as copy:
            copy.write(data)
        with parsing("as an ASE database"):
            rows = rows_in(path)
    if not rows:
        raise NoStructures("the database is empty")
    return iter(rows)
