"""The memory layouts of the tree and its queries."""

from latdist_cli.native.layouts import record
from latdist_cli.native.width import WIDTH

# A tree of boxes. A node holds sixteen boxes, as a ROW for each column. Box k of node n bounds node 16 n + k of the
# level below; the boxes of level 0 are the points.
MOST_LEVELS = 8
ROW = record(lanes=("f4", WIDTH))
RANGE = record(low="f4", high="f4")
FIND = record(query="i4", point="i4", gap="f4")
WALK = record(
    levels=(record(lows="i8", highs="i8", boxes="i8"), MOST_LEVELS),  # two addresses of rows, and a count
    top="i8",
    columns="i8",
    ranked="i8",  # the first columns, which rank the points; the others only admit them
    most="i8",  # finds of one query
    enough="i8",  # finds in all, after which no further query is begun
    ranges="i8",  # the address of a RANGE for each query and column
    query_count="i8",  # comes back as the count of those that are done
    finds="i8",  # an address
    find_count="i8",
    waiting=(record(level="i8", node="i8", gap="f8"), MOST_LEVELS * WIDTH),
)
