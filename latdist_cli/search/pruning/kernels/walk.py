"""The points of a tree that lie in each query's ranges, or the nearest of them in the maximum norm."""

from latdist_cli.native.lanes import (
    Lanes,
    Record,
    bits,
    filled,
    kernel,
    lane,
    lane_of_largest,
    larger,
    numbered,
    where,
)
from latdist_cli.native.memory import load, record_at
from latdist_cli.native.width import WIDTH
from latdist_cli.search.pruning.records import FIND, RANGE, ROW, WALK


@kernel
def gaps_in(call: Record, query: int, level: int, node: int, start: int, stop: int) -> Lanes:
    """How far each of a node's boxes is from the query's ranges, in the worst of some columns."""
    boxes = call.levels[level]
    gaps = filled(load(record_at(boxes.lows, 0, ROW).lanes, 0), 0.0)
    for column in range(start, stop):
        wanted, row = record_at(call.ranges, query * call.columns + column, RANGE), node * call.columns + column
        low, high = load(record_at(boxes.lows, row, ROW).lanes, 0), load(record_at(boxes.highs, row, ROW).lanes, 0)
        gaps = larger(larger(low - wanted.high, wanted.low - high), gaps)
    return gaps


@kernel
def walk(address: int) -> None:
    """Depth first, the nearest box first. Once a query has the most finds, a nearer point replaces the farthest."""
    call = record_at(address, 0, WALK)
    for query in range(call.query_count):
        if call.find_count >= call.enough:
            call.query_count = query
            return
        start, farthest, radius, waiting = call.find_count, 0, 1e300, 1
        call.waiting[0].level, call.waiting[0].node, call.waiting[0].gap = call.top, 0, 0.0
        while waiting:
            waiting -= 1
            level, node = call.waiting[waiting].level, call.waiting[waiting].node
            if call.waiting[waiting].gap >= radius:
                continue
            gaps = gaps_in(call, query, level, node, 0, call.ranked)
            outside = gaps_in(call, query, level, node, call.ranked, call.columns) > 0.0
            lanes = numbered(gaps)
            gaps = where(~outside & (gaps < radius) & (lanes < call.levels[level].boxes - WIDTH * node), gaps, -1.0)
            while bits(gaps >= 0.0):
                k = lane_of_largest(gaps)
                gap, gaps = lane(gaps, k), where(abs(lanes - k) < 0.5, -1.0, gaps)
                if level:
                    later = call.waiting[waiting]
                    later.level, later.node, later.gap = level - 1, WIDTH * node + k, gap
                    waiting += 1
                elif gap < radius:
                    is_full = call.find_count - start == call.most
                    find = record_at(call.finds, farthest if is_full else call.find_count, FIND)
                    find.query, find.point, find.gap = query, WIDTH * node + k, gap
                    call.find_count += not is_full
                    if call.find_count - start == call.most:
                        radius = -1.0
                        for place in range(start, call.find_count):
                            if record_at(call.finds, place, FIND).gap > radius:
                                farthest, radius = place, record_at(call.finds, place, FIND).gap
