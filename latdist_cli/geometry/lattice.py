"""A lattice, whatever cell it was written in."""

import contextlib
import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latdist_cli.geometry.parameters import NAMES, Vector, basis_of, check_length, norm, parameters_of, sine, volume_of
from latdist_cli.geometry.reduction import check_shortest, niggli_parameters
from latdist_cli.support.errors import InputError

MAX_ASPECT = 1e4
FLAT_VOLUME = 1e-12  # of the product of the edges
NEARLY_FLAT = 0.02  # likewise
CENTRED_CELLS = {  # primitive edges in the edges of the centred cell
    "P": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "A": ((1, 0, 0), (0, 1 / 2, 1 / 2), (0, 0, 1)),
    "B": ((1 / 2, 0, 1 / 2), (0, 1, 0), (0, 0, 1)),
    "C": ((1 / 2, 1 / 2, 0), (0, 1, 0), (0, 0, 1)),
    "I": ((1, 0, 0), (0, 1, 0), (1 / 2, 1 / 2, 1 / 2)),
    "F": ((0, 1 / 2, 1 / 2), (1 / 2, 0, 1 / 2), (1 / 2, 1 / 2, 0)),
    "R": ((1, 0, 0), (0, 1, 0), (2 / 3, 1 / 3, 1 / 3)),
}
PACKINGS = {8 * count: struct.Struct(f"{count}d") for count in (3, 6)}  # by their size in bytes


@contextlib.contextmanager
def blaming_angles(written: Sequence[Vector]) -> Iterator[None]:
    """A fault in the reduced cell is traced to the angles as written, if they are the cause."""
    try:
        yield
    except InputError as error:
        cell = parameters_of(written)
        flattest = min(range(3, 6), key=lambda index: sine(cell[index]))
        if not volume_of(written) < NEARLY_FLAT * math.prod(cell[:3]):
            raise
        if sine(cell[flattest]) < NEARLY_FLAT:
            cause = f"{NAMES[flattest]} = {cell[flattest]:.10g} leaves"
        else:
            cause = f"the angles {', '.join(f'{angle:.10g}' for angle in cell[3:])} leave"
        raise InputError(f"{cause} the cell nearly flat: {error}") from None


class Packed:
    """A tuple of floats that is kept as bytes, in a third of the memory."""

    def __get__(self, lattice: "Lattice", _: type) -> tuple[float, ...]:
        return PACKINGS[len(lattice._packed)].unpack(lattice._packed)

    def __set__(self, lattice: "Lattice", values: Sequence[float]) -> None:
        object.__setattr__(lattice, "_packed", struct.pack(f"{len(values)}d", *values))


@dataclass(frozen=True, order=True)
class Lattice:
    """A lattice in space or in the plane. Make one with `from_parameters` or `from_basis`.

    `parameters` are those of its reduced primitive cell, in ångströms and degrees:
    (a, b, c, alpha, beta, gamma), or (a, b, gamma) in the plane.
    """

    __slots__ = ("_packed",)
    if TYPE_CHECKING:
        parameters: tuple[float, ...]
        _packed: bytes = field(init=False)
    else:
        parameters: tuple[float, ...] = Packed()  # it has no value on the class, so this is no default

    def __reduce__(self) -> tuple[type[Self], tuple[tuple[float, ...]]]:
        return type(self), (self.parameters,)

    def __setstate__(self, state: Sequence[tuple[float, ...]]) -> None:
        """Opens a pickle that holds the list of a dataclass's fields."""
        object.__setattr__(self, "parameters", *state)

    @classmethod
    def from_parameters(
        cls, a: float, b: float, c: float, alpha: float, beta: float, gamma: float, centring: str = "P"
    ) -> Self:
        """The lattice of a cell with centring P, A, B, C, I, F, or R (obverse, on hexagonal axes)."""
        if centring.upper() not in CENTRED_CELLS:
            raise InputError(f"unknown centring {centring!r}: use one of {', '.join(CENTRED_CELLS)}")
        written = basis_of((a, b, c, alpha, beta, gamma))
        if centring.upper() == "R" and not np.allclose((b / a, alpha, beta, gamma), (1, 90, 90, 120), rtol=1e-2):
            raise InputError("centring R needs hexagonal axes; a cell on rhombohedral axes is primitive (P)")
        with blaming_angles(written):
            return cls.from_basis((np.array(CENTRED_CELLS[centring.upper()])[:, :, None] * written).sum(axis=1))

    @classmethod
    def from_basis(cls, basis: ArrayLike) -> Self:
        """The lattice that the rows span: three vectors in space, or two in the plane or in space.

        The cell is taken as primitive. For a cell with atoms, which may be centred or a supercell, `read` finds the
        true lattice.
        """
        rows = np.asarray(basis, dtype=float)
        if rows.shape not in ((3, 3), (2, 2), (2, 3)):
            raise InputError(f"a basis has the shape (3, 3), (2, 2) or (2, 3), not {rows.shape}")
        edges: list[Vector] = [(row[0], row[1], row[2] if len(row) == 3 else 0.0) for row in rows.tolist()]
        flat = FLAT_VOLUME
        for length in map(norm, edges):
            if length > 0:
                check_shortest(length)
            check_length("an edge of the primitive cell", length)
            flat *= length
        if volume_of(edges) <= flat:
            raise InputError("impossible cell: its edges enclose no volume")
        parameters = niggli_parameters(edges)
        aspect = parameters[len(edges) - 1] / parameters[0]
        if aspect > MAX_ASPECT:
            raise InputError(f"the reduced cell is {aspect:.3g} times as long as wide; the limit is {MAX_ASPECT:g}")
        return cls(parameters)

    @property
    def dimension(self) -> int:
        return 2 if len(self.parameters) == 3 else 3

    @property
    def basis(self) -> NDArray[np.float64]:
        """The edges of the reduced cell as rows, with a along x and b in the xy plane."""
        return np.array(basis_of(self.parameters))[:, : self.dimension]

    @property
    def volume(self) -> float:
        """The volume of a primitive cell; in the plane, its area."""
        return volume_of(basis_of(self.parameters))


def check_one_dimension(lattices: Sequence[Lattice]) -> None:
    if len({len(lattice._packed) for lattice in lattices}) > 1:
        raise InputError("a plane lattice cannot be compared with a lattice in space")


def parameter_rows(lattices: Sequence[Lattice]) -> NDArray[np.float64]:
    """The `parameters` of one or more lattices of one dimension, as a read-only array."""
    check_one_dimension(lattices)
    return np.frombuffer(b"".join([lattice._packed for lattice in lattices])).reshape(len(lattices), -1)


def lattices_of_rows(parameters: NDArray[np.float64]) -> list[Lattice]:
    """Of rows that are reduced already."""
    data, size = parameters.tobytes(), 8 * parameters.shape[1]
    lattices = [object.__new__(Lattice) for _ in range(len(parameters))]
    for lattice, start in zip(lattices, range(0, len(data), size), strict=True):
        object.__setattr__(lattice, "_packed", data[start : start + size])
    return lattices
