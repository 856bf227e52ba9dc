"""ASE's trajectories and databases. Constraints and calculators are never rebuilt."""

import functools
import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from latdist_cli.crystal.energies import energies_in, energy_names
from latdist_cli.crystal.objects import of_ase
from latdist_cli.crystal.structure import Structure
from latdist_cli.reading.formats.block import Block, NoStructures
from latdist_cli.reading.formats.library_errors import parsing
from latdist_cli.reading.sources.contents import Contents
from latdist_cli.reading.sources.signs import format_of_mark
from latdist_cli.support.errors import InputError

ARRAYS = ("tags", "spacegroup_kinds", "occupancy", "occupancies")
FIELDS = ("numbers", "positions", "cell", "pbc", *ARRAYS)
ATOM_SIZE = 60  # bytes, as in a CIF
OCCUPANCIES_LOST = "the file has partial occupancies but does not say of which atoms, so every site was taken as full"
ROW_QUERY = "SELECT id, numbers, positions, cell, pbc, tags, key_value_pairs, energy, free_energy FROM systems"

Fields = dict[str, Any]


def array_in(value: Any) -> Any:
    """Of ASE's JSON. ASE's own decoder would make room for any shape that is declared."""
    if isinstance(value, dict) and "array" in value:  # a Cell
        value = value["array"]
    if isinstance(value, dict) and "__ndarray__" in value:
        shape, _, flat = value["__ndarray__"]
        return np.reshape(flat, shape)
    return value


def load_atoms(fields: Fields, stated: Mapping[str, Any]) -> Structure:
    """`stated` holds the energies, and whatever else ASE keeps in `Atoms.info`."""
    with parsing("data of ASE"):
        from ase import Atoms

        info = {key: array_in(x) for key, x in energies_in(stated).items() if x is not None}
        info["occupancy"] = stated.get("occupancy")
        atoms = Atoms(**{key: fields.get(key) for key in ("numbers", "positions", "cell", "pbc")}, info=info)
        for key in ARRAYS:
            if fields.get(key) is not None:
                atoms.set_array(key, np.asarray(fields[key]))
        structure = of_ase(atoms)
        mixtures = stated.get("occupancy")
        is_partial = isinstance(mixtures, Mapping) and any(min(each.values()) < 1 for each in mixtures.values())
        if is_partial and not any(map(atoms.has, ARRAYS)):
            structure.warnings.append(OCCUPANCIES_LOST)
    return structure


def load_row(
    numbers: bytes, positions: bytes, cell: bytes, pbc: int | None, tags: bytes | None, pairs: str, *energies: float
) -> Structure:
    with parsing("data of ASE"):
        fields = {
            "numbers": np.frombuffer(numbers, "<i4"),
            "positions": np.frombuffer(positions, "<f8").reshape(-1, 3),
            "cell": np.frombuffer(cell, "<f8").reshape(3, 3),
            "pbc": [bool((pbc or 0) & bit) for bit in (1, 2, 4)],
            "tags": np.frombuffer(tags, "<i4") if tags else None,
        }
        results = {key: x for key, x in zip(("energy", "free_energy"), energies, strict=True) if x is not None}
        return load_atoms(fields, json.loads(pairs) | results)


def block_of_row(row: int, *values: Any) -> Block:
    """From the columns of ROW_QUERY."""
    return Block(str(row), f"row {row}", ATOM_SIZE * len(values[0] or "") // 4, functools.partial(load_row, *values))


def stream_traj(contents: Contents) -> Iterator[Block]:
    from ase.io.ulm import Reader

    class Frames(Reader):  # type: ignore[misc]
        """Leaves the JSON as it is, for `array_in`."""

        def _read_data(self, index: int) -> Any:
            self._fd.seek(self._offsets[index])
            data = json.loads(self._fd.read(int.from_bytes(self._fd.read(8), "little")))
            self._little_endian = data.pop("_little_endian", True)
            return data

    if format_of_mark(contents.start) != "traj":
        raise InputError("not an ASE trajectory; save it as extended XYZ")
    with parsing("as an ASE trajectory"):
        frames = Frames(io.BytesIO(contents.whole()))
    if frames.get_tag() != "ASE-Trajectory" or not len(frames):
        raise NoStructures("an ASE file that holds no frames; save its structure as .traj or CIF")
    for index in range(len(frames)):
        with parsing(f"as an ASE trajectory from frame {index + 1} on"):
            frame = frames[index]
            header = frame if "numbers" in frame else frames  # a frame repeats only what differs from the first
            fields = {key: array_in((header if key in ("numbers", "pbc") else frame).get(key)) for key in FIELDS}
            info, results = frame.get("info", {}), frame.get("calculator", {})
            stated = energies_in(info) | {key: results.get(key) for key in energy_names(results.keys())}
            load = functools.partial(load_atoms, fields, stated | {"occupancy": info.get("occupancy")})
            size = ATOM_SIZE * len(fields["numbers"])
        yield Block(str(index + 1), f"frame {index + 1}", size, load)
