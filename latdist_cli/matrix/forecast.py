"""What a matrix will cost: the check of the disk, and --dry-run."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from latdist_cli.geometry.arrays import pair_count
from latdist_cli.matrix.plan import Plan
from latdist_cli.matrix.results import Results
from latdist_cli.matrix.reuse import Work
from latdist_cli.matrix.sample import seconds_per_pair
from latdist_cli.matrix.store import Store
from latdist_cli.matrix.tile_log import HEADER_BYTES, VALUE
from latdist_cli.support.disk import bytes_below, failures_named, nearest_existing
from latdist_cli.support.errors import LatdistError
from latdist_cli.support.listener import in_background
from latdist_cli.support.ownership import STORE
from latdist_cli.support.text import counted, disk_size, duration


def tile_bytes(plan: Plan) -> int:
    return pair_count(len(plan.ids)) * len(plan.metrics) * VALUE.itemsize + len(plan.tiling) * HEADER_BYTES


def bytes_of(stores: Iterable[Store]) -> int:
    return sum(bytes_below(store.folder) for store in stores)


def room_for(out: Path, others: Sequence[Store]) -> int:
    """What the store holds counts as room, as a run either uses it or removes it; but the other runs stay."""
    with failures_named(out, "read"):
        return shutil.disk_usage(nearest_existing(out)).free + bytes_below(out / STORE) - bytes_of(others)


def check_room(out: Path, plan: Plan, results: Results, others: Sequence[Store]) -> None:
    needed, room = tile_bytes(plan) + results.expected_bytes(plan), room_for(out, others)
    if needed > room:
        held = (
            f". Deleting {out / STORE} frees {disk_size(bytes_of(others))}, at the cost of its pairs" if others else ""
        )
        raise LatdistError(
            f"{out}: {counted(len(plan.ids), 'lattice')} need about {disk_size(needed)}, but the disk has room for "
            f"{disk_size(room)}. --format npy or a single --metric needs less; `latdist neighbors` finds the close "
            f"pairs without a matrix{held}"
        )


def forecast_of(plan: Plan, results: Results, work: Work, room: int, jobs: int) -> list[str]:
    seconds = in_background(lambda: seconds_per_pair(plan))
    total = sum(each * pairs for each, pairs in zip(seconds, work.left_by_metric, strict=True))
    tiles, files = tile_bytes(plan), results.expected_bytes(plan)
    lines = {
        "lattices": f"{len(plan.ids):,}",
        "pairs": f"{pair_count(len(plan.ids)):,}",
        "pairs to compute": f"{work.left:,}",
        "CPU time": f"{duration(total)} ({(total / work.left if work.left else sum(seconds)) * 1e6:,.0f} us a pair)",
        "expected time": f"{duration(total / jobs)} on {counted(jobs, 'core')}",
        "disk space": f"{disk_size(files + tiles)} ({disk_size(files)} of results, {disk_size(tiles)} of tiles)",
        "disk room": disk_size(room),
        "new structures": f"{work.new:,}",
        "gone structures": f"{work.gone:,}",
        "pairs reused": f"{work.reused:,}{work.by_metric(plan.metrics)}",
    }
    return [f"{name + ':':18}{value}" for name, value in lines.items()]
