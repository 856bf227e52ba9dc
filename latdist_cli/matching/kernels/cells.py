"""Reading cells and atoms from their records, and the quadratic forms that measure them."""

from typing import NamedTuple

import numpy as np

from latdist_cli.matching.records import ATOM, CELL
from latdist_cli.native.lanes import Record, inlined
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, dot

ATOM_BYTES, CELL_BYTES = ATOM.itemsize, CELL.itemsize


class Metric(NamedTuple):
    """A symmetric matrix: its diagonal, and its entries yz, xz and xy."""

    diagonal: Vector
    across: Vector


@inlined
def vector_in(stored: Record) -> Vector:
    return Vector(stored.x, stored.y, stored.z)


@inlined
def whole_in(stored: Record) -> Vector:
    return Vector(np.int64(stored.x), np.int64(stored.y), np.int64(stored.z))


@inlined
def put(stored: Record, v: Vector) -> None:
    stored.x, stored.y, stored.z = v.x, v.y, v.z


@inlined
def take_cell(side: Record, number: int) -> None:
    cell = record_at(side.cells, number, CELL)
    side.number, side.cell = number, side.cells + number * CELL_BYTES
    side.atoms = side.all_atoms + int(cell.first_atom) * ATOM_BYTES
    side.sites, side.copies = int(cell.sites), int(cell.copies)


@inlined
def basis_of(side: Record) -> Matrix:
    rows = record_at(side.cell, 0, CELL).basis
    return vector_in(rows[0]), vector_in(rows[1]), vector_in(rows[2])


@inlined
def position_of(side: Record, site: int) -> Vector:
    return whole_in(record_at(side.atoms, site, ATOM))


@inlined
def kind_of(side: Record, site: int) -> int:
    return record_at(side.atoms, site, ATOM).kind + 0  # type: ignore[no-any-return]


@inlined
def metric_of(a: Vector, b: Vector, c: Vector) -> Metric:
    return Metric(Vector(dot(a, a), dot(b, b), dot(c, c)), Vector(dot(b, c), dot(a, c), dot(a, b)))


@inlined
def squared(call: Record, step: Vector) -> float:
    """The squared length in Å of a step in the fixed cell, under the map in hand."""
    x, y, z = float(step.x), float(step.y), float(step.z)
    diagonal, across = call.metric[0], call.metric[1]
    return float(
        x * (diagonal.x * x + 2 * across.z * y)
        + y * (diagonal.y * y + 2 * across.x * z)
        + z * (diagonal.z * z + 2 * across.y * x)
    )
