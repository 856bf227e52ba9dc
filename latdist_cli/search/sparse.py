"""What the searches that compute only near pairs have in common."""

from collections.abc import Sequence

from latdist_cli.distance.method import Method, limit_warning
from latdist_cli.geometry.lattice import Lattice
from latdist_cli.native.machine_code import load_kernels
from latdist_cli.reading.model import Entry
from latdist_cli.reading.reader import Reader
from latdist_cli.search.ruler import Ruler
from latdist_cli.support.text import counted


def ruler_for(
    entries: Sequence[Entry], metric: str, method: Method, reader: Reader, lattices: Sequence[Lattice] = ()
) -> Ruler:
    """Of the entries' own lattices, or of one other for each."""

    def warn(first: int, second: int, lower: float, upper: float) -> None:
        reader.listener.warn(limit_warning(metric, entries[first].id, entries[second].id, lower, upper))

    load_kernels(reader.listener.hear)
    return Ruler(method.compared(lattices or [entry.lattice for entry in entries]), metric, method, reader.jobs, warn)


def share_computed(ruler: Ruler, pairs: int) -> str:
    share = f" ({100 * ruler.computed / pairs:.3g}%)" if pairs else ""
    return f"computed {ruler.computed:,} of {counted(pairs, 'pair')}{share}"
