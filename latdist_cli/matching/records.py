"""The memory layouts of the comparison of atoms."""

from latdist_cli.native.layouts import record, vectors

# Cells and their atoms, in order of kind.
MOST_EDGES = 256
ATOM = record(position=("f8", 3), first_of_kind="i8", stop_of_kind="i8")  # fractions, and the range of like atoms
OUTLINE = record(basis=vectors("f8", 3), widths=("f8", 3), atoms="i8", atom_count="i8")  # `atoms` is an address
SCREENED = record(moved="i8", fixed="i8", may_match="i8")
SCREEN = record(
    stretch="f8",  # the most by which a strain multiplies a squared length
    reach="f8",
    outlines="i8",  # an address, like the next
    pairs="i8",
    pair_count="i8",
    images=(record(whole=vectors("f8", MOST_EDGES), vector=vectors("f8", MOST_EDGES), count="i8"), 3),  # of each edge
)
