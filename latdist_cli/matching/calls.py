"""Calling the kernels that compare atoms: their scratch memory, their log, and how they are stopped."""

import contextlib
import ctypes
import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from latdist_cli.geometry.arrays import Floats, Integers
from latdist_cli.matching.cells import Cell
from latdist_cli.matching.crystals import Crystals
from latdist_cli.matching.records import CALL, FIT, ONE, PARTNER, SCRATCH
from latdist_cli.support.listener import in_background

if TYPE_CHECKING:
    from latdist_cli.native.machine_code import Kernels

Call: Any = np.ctypeslib.as_ctypes_type(cast(Any, CALL))  # its fields are quicker to set than NumPy's
Flag = ctypes.c_int64

FIRST_ROOM = 1 << 14
NEVER = Flag(0)


def address_of(array: NDArray[Any]) -> int:
    """The kernels trust it."""
    if not (flags := array.flags).c_contiguous:
        raise ValueError("a kernel needs an array in one piece")
    is_plain = flags.writeable and array.size and not array.dtype.names  # which allows a way thrice as quick
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if is_plain else array.ctypes.data


class Scratch:
    def __init__(self, room: int) -> None:
        self.arrays = {name: np.empty(room, layout) for name, layout in SCRATCH.items()}
        self.fields = {"room": room} | {name: address_of(array) for name, array in self.arrays.items()}


_idle: list[Scratch] = []  # any thread may take one


@functools.cache
def kernels() -> "Kernels":
    from latdist_cli.native.machine_code import load_kernels  # LLVM is large, and many a cell needs no kernel

    return load_kernels()


@contextlib.contextmanager
def stop_flag() -> Iterator[Flag]:
    """Raised when the block ends, as by Ctrl-C, so that the kernels that other threads still run return at once."""
    flag = Flag(0)
    try:
        yield flag
    finally:
        flag.value = 1


def run(name: str, call: Any, stop: Flag = NEVER, watch: Callable[[], object] = lambda: None) -> None:
    """With a `stop`, the main thread stays free for signals. A kernel that runs out of room goes on with more."""

    def work() -> None:
        try:
            scratch = _idle.pop()
        except IndexError:
            scratch = Scratch(FIRST_ROOM)
        call.stop = ctypes.addressof(stop)
        while True:
            call.is_full = call.fit_count = 0
            for field, value in scratch.fields.items():
                setattr(call, field, value)
            kernels().call(name, ctypes.addressof(call))
            if not call.is_full:
                break
            scratch = Scratch(4 * call.room)
        _idle.append(scratch)
        if stop.value:
            raise KeyboardInterrupt

    if stop is not NEVER and threading.current_thread() is threading.main_thread():
        in_background(work, watch)
    else:
        work()


def call_on(moved: Crystals | Cell, fixed: Crystals | Cell) -> Any:
    call = Call()
    call.arrays = [moved, fixed]  # which must outlive a kernel that Ctrl-C leaves behind
    for side, given in ((call.moved, moved), (call.fixed, fixed)):
        if isinstance(given, Crystals):
            side.cell_starts = address_of(given.starts)
        side.cells = address_of(given.row if isinstance(given, Cell) else given.cells)
        side.all_atoms = address_of(given.atoms)
    return call


def give_tasks(call: Any, tasks: NDArray[Any]) -> None:
    call.arrays.append(tasks)
    call.tasks, call.task_count = address_of(tasks), len(tasks)


def stretch_of(strain: float) -> float:
    """The most by which it multiplies a squared length, with a little for the digits of a file."""
    return math.exp(2 * (strain + 1e-6))


class Fit(NamedTuple):
    """A moved site at x lies at `x @ map + translation + shifts[site]` in the fixed cell, on a partner's image."""

    cells: tuple[int, int]  # rows of the two sets of crystals
    map: Integers
    translation: Floats
    partners: Integers
    shifts: Floats  # in fractions of the fixed cell, and with no mean
    largest: float  # in Å


class Log:
    """Room for some fits of so many sites."""

    def __init__(self, call: Any, room: int, sites: int) -> None:
        self.call, self.sites = call, sites
        self.heads, self.partners = np.empty(room, FIT), np.empty((room, sites, PARTNER.itemsize // 8), np.int64)
        call.arrays += (self.heads, self.partners)
        call.fit_room, call.fits, call.partners = room, address_of(self.heads), address_of(self.partners)

    def fits(self, sites: int | None = None) -> Iterator[Fit]:
        """The best match of two crystals may have fewer `sites` than there was room for."""
        for k in range(min(self.call.fit_count, len(self.heads))):
            cells, rows, start, largest = self.heads[k].item()
            partners, steps = self.partners[k, :sites, 0], self.partners[k, :sites, 1:] / ONE
            mean = steps.sum(axis=0) / len(steps)
            translation = np.array(start) / ONE + mean
            yield Fit(tuple(cells.tolist()), np.array(rows.tolist()), translation, partners, steps - mean, largest)
