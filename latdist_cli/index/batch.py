"""One batch of an index: its structures as they were read, and ready to compare under the presets."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from latdist_cli.crystal.options import ReadOptions
from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.geometry.parameters import MAX_LENGTH
from latdist_cli.index.array_file import ArrayFile
from latdist_cli.index.folder import Damaged
from latdist_cli.matching.cells import COPIES, FIRST_ATOM, ROW_LENGTH, SITES, SIZE
from latdist_cli.matching.crystals import Crystals, atom_counts, starts_of
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.support.errors import InputError, cause_of

AS_READ = "read"  # the view in which each crystal is its whole cell, and then the empty cell that was written


class Label(NamedTuple):
    id: str
    origin: str  # the locator that it was read from
    digest: int
    energy_name: str
    properties: dict[str, float]


def key_of(*parts: object) -> int:
    return int.from_bytes(
        hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()[:8], "little", signed=True
    )


def view_of(limits: AtomLimits) -> str:
    """Limits with one view give a crystal the same cells."""
    return " ".join([f"repeats {limits.coarsest!r}", *(f"no {name}" for name in sorted(limits.ignore))])


def label_arrays(labels: Sequence[Label]) -> dict[str, NDArray[Any]]:
    lines = [json.dumps(label).encode() + b"\n" for label in labels]
    return {"label starts": starts_of(list(map(len, lines))), "labels": np.frombuffer(b"".join(lines), np.uint8)}


@contextlib.contextmanager
def damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise Damaged(path, f"the index is damaged or out of reach: {cause_of(error)}") from None
    except (ValueError, LookupError, TypeError) as error:
        raise Damaged(path, f"the index is damaged: {error}") from None


def check_cells(cells: Floats, fewest_sites: int) -> None:
    """The kernels trust them, and an index may come from anyone."""
    periods, counts = cells[:, 9:18], cells[:, [FIRST_ATOM, SITES, COPIES]]
    if not (
        cells.shape[1] == ROW_LENGTH
        and (abs(cells[:, :18]) <= 2 * MAX_LENGTH).all()
        and ((counts >= [0, fewest_sites, 1]) & (counts < 2**31) & (counts % 1 == 0)).all()
        and not (periods % 1).any()
        and not periods[:, [3, 6, 7]].any()
        and (periods[:, ::4] >= 1).all()
        and (periods[:, ::4].prod(axis=1) == cells[:, COPIES]).all()
        and (cells[:, SIZE] > 1e-4).all()
        and np.allclose(abs(np.linalg.det(cells[:, :9].reshape(-1, 3, 3))), cells[:, SIZE] ** 3, 1e-3, 0)
    ):
        raise ValueError("it holds an impossible cell")


class Batch(ArrayFile):
    """Use it within `damage_named`."""

    def __len__(self) -> int:
        return int(self.facts["arrays"]["keys"]["shape"][0])

    def ready_view(self, options: ReadOptions) -> str | None:
        """None if its structures have to be worked out again for these options."""
        view = view_of(options.atoms) if options.atoms and not options.atoms_as_read else AS_READ
        as_stored = options.lattice == "atoms" and not options.plane and options.symprec == self.facts["symprec"]
        return view if as_stored and f"{view}: cells" in self.facts["arrays"] else None

    def labels(self, numbers: Integers) -> list[Label]:
        starts = self.array("label starts")
        first, stop = starts[numbers], starts[numbers + 1]
        text = self.array("labels", first, stop)
        lines = b",".join(text[a:b].tobytes() for a, b in zip(first.tolist(), stop.tolist(), strict=True))
        return [Label(*fields) for fields in json.loads(b"[%b]" % lines)]

    def outlines(self, view: str) -> Crystals:
        """All of its crystals, without their atoms."""
        return Crystals(self.array(f"{view}: starts"), self.array(f"{view}: cells"), np.zeros((0, 4), np.int32))

    def crystals(self, view: str, numbers: Integers) -> Crystals:
        """A copy, which outlasts the map."""
        outlines = self.outlines(view)
        cells = outlines.cells[outlines.cells_of(numbers)]
        check_cells(cells, fewest_sites=view != AS_READ)
        first = cells[:, FIRST_ATOM].astype(np.int64)
        atoms = self.array("atoms", first, first + atom_counts(cells))
        if atoms.shape[1:] != (4,) or atoms.dtype != np.int32 or cells.dtype != np.float64:
            raise ValueError("its arrays have other shapes than they should")
        return Crystals(outlines.starts, outlines.cells, atoms).only(numbers)
