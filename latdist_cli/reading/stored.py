"""An index as an input. Its structures come ready where the options allow, and else as if from their files."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.crystal.structure import Sites, Structure
from latdist_cli.crystal.true_lattice import Found
from latdist_cli.geometry.arrays import Integers
from latdist_cli.geometry.lattice import lattices_of_rows
from latdist_cli.index.batch import AS_READ, Batch, Label, damage_named, key_of
from latdist_cli.index.folder import Damaged, batch_count, batch_path
from latdist_cli.matching.cells import LATTICE, SIZE, Cell, species_of
from latdist_cli.reading.formats.block import Block
from latdist_cli.reading.naming import Origin
from latdist_cli.reading.pieces import Piece
from latdist_cli.reading.results import Result
from latdist_cli.reading.sources.source import Problem, Source
from latdist_cli.support.text import quoted
from latdist_cli.symmetry.declared import Declared
from latdist_cli.symmetry.operators import IDENTITY, UNROTATED, Operator
from latdist_cli.symmetry.translations import PRIMITIVE

AT_A_TIME = 2048
ATOM_WORK = 50  # in bytes of CIF


def structure_of(label: Label, whole: Cell, written: Cell) -> Structure:
    """In the cell that was written, with its centring as the only symmetry."""
    to_written = np.linalg.inv(np.rint(written.basis @ np.linalg.inv(whole.basis)))
    points = round(1 / abs(np.linalg.det(to_written)))
    centring = PRIMITIVE.with_shifts(np.rint(points * to_written).astype(int).tolist(), points)
    operators = (IDENTITY, *(Operator(UNROTATED, tuple(x % 1 for x in shift)) for shift in centring.shifts))
    elements, shares = zip(*map(species_of, whole.kinds.tolist()), strict=True)
    return Structure(
        [(x, y, z) for x, y, z in written.basis.tolist()],
        Declared(tuple(dict.fromkeys(operators))),
        Sites(elements, whole.positions @ to_written, np.array(shares)),
        dict(label.properties),
        energy_name=label.energy_name,
        stored=(label.origin, label.digest),
    )


def parts_in(batch: Batch, numbers: Integers, path: str, options: ReadOptions | None) -> Iterator[Piece | Result]:
    labels, as_read, view = (
        batch.labels(numbers),
        batch.crystals(AS_READ, numbers),
        options and batch.ready_view(options),
    )
    origins = [Origin(path, "", label.id, block_is_id=True) for label in labels]
    if not (options and view):
        for k, label in enumerate(labels):
            whole, written = as_read[k].cells
            load = functools.partial(structure_of, label, whole, written)
            yield Piece(origins[k], Block(label.id, label.id, ATOM_WORK * whole.sites, load, name_is_id=True))
        return
    crystals, cells = as_read if view == AS_READ else batch.crystals(view, numbers), as_read.cells[1::2]
    for k, (label, lattice) in enumerate(zip(labels, lattices_of_rows(cells[:, LATTICE]), strict=True)):
        points, crystal = round(cells[k, SIZE] ** 3 / lattice.volume), crystals[k] if options.atoms else None
        found = Found(lattice, points, label.properties, (), label.energy_name, "", crystal, label.digest, label.origin)
        yield Result(origins[k], found)


def stored_parts(source: Source, options: ReadOptions | None = None) -> Iterator[Piece | Result | Problem]:
    """Only pieces, without the options. Reading all of an index tests every byte of it."""
    folder, missing = Path(source.path), {key_of(name): name for name in source.blocks or ()}
    wanted = np.array(list(missing), np.int64)
    try:
        count = batch_count(folder)
    except Damaged as damage:
        yield Problem(str(damage.path), "", damage.cause)
        return
    for path in (batch_path(folder, number + 1) for number in range(count)):
        try:
            with damage_named(path):
                batch = Batch(path)
                if source.blocks is None:
                    batch.test()
                ids = batch.array("keys")[:, 0]
                numbers = np.arange(len(batch)) if source.blocks is None else np.flatnonzero(np.isin(ids, wanted))
                for start in range(0, len(numbers), AT_A_TIME):
                    yield from parts_in(batch, numbers[start : start + AT_A_TIME], source.path, options)
                for key in ids[numbers].tolist() if missing else ():
                    missing.pop(key, None)
        except Damaged as damage:
            yield Problem(str(damage.path), "", damage.cause)
        if source.blocks and not missing:
            return
    if not count and not missing:
        yield Problem(source.path, "", "the index holds no structures yet")
    for name in sorted(missing.values()):
        yield Problem(source.path, "", f"no structure {quoted(name)} in the index; `latdist cells` lists them")
