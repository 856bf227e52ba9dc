"""The memory layouts of the comparison of atoms. Fields marked "address" lead to arrays of other records."""

from latdist_cli.native.layouts import record

BITS = 30
ONE = 1 << BITS  # positions are whole numbers of 1 / ONE of an edge, so that they wrap and map exactly
RESOLUTION = 2e-5  # Å; a match that is better by less is not looked for

REAL, WHOLE = record(x="f8", y="f8", z="f8"), record(x="i8", y="i8", z="i8")
INDEX = record(value="i8")
ATOM = record(x="i4", y="i4", z="i4", kind="i4")
# A row of `Crystals.cells`, whose fields `Cell` explains.
CELL = record(
    basis=(REAL, 3),
    periods=(REAL, 3),
    **dict.fromkeys(("first_atom", "sites", "copies", "size", "contents"), "f8"),
    lattice=("f8", 6),
)

UNTRIED, NO_MAP, TOO_FAR, MIRRORED, MATCHED = range(5)
PAIR = record(moved="i4", fixed="i4", outcome="i8", rmsd="f8", max_shift="f8", stretch="f8")

NEAREST = 4
SPACINGS = record(means=("f8", 3 * NEAREST))

# The log: a FIT, and a PARTNER for each site of the moved cell.
FIT = record(cells=("i8", 2), map=(WHOLE, 3), start=WHOLE, largest="f8")
PARTNER = record(site="i8", step=WHOLE)

# Scratch memory: an array of each.
SCRATCH = {
    "vectors": record(whole=WHOLE, vector=REAL, square="f8", images=("i8", 3)),
    "bins": record(first="i8", targets=("i8", 2)),
    "entries": record(position=WHOLE, site="i4", kind="i4", next="i8"),
    "links": record(step=WHOLE, site="i8", partner="i8", cost="f8"),  # the possible partners of each site
    "sites": record(
        **dict.fromkeys(("first_link", "stop_link", "link", "best_link", "owner", "via", "reached", "is_done"), "i8"),
        **dict.fromkeys(("price", "partner_price", "distance"), "f8"),
    ),
}
VECTOR, BIN, ENTRY, LINK, SITE = SCRATCH.values()

# The addresses of one `Crystals`, and then the cell in hand: its number, its address, and that of its first atom.
SIDE = record(cell_starts="i8", cells="i8", all_atoms="i8", number="i8", cell="i8", atoms="i8", sites="i8", copies="i8")
CALL = record(
    moved=SIDE,
    fixed=SIDE,
    shift="f8",
    stretch="f8",  # the most by which a strain multiplies a squared length
    reach="f8",  # how far from its partner a trial may lay an atom, in the fixed cell
    mirror="i8",
    same_volume="i8",
    enough="i8",  # pairs of atoms; a match that is known by then is not improved further
    gives_up="i8",  # and then neither is a first one sought
    first_only="i8",  # passes over a fixed crystal's further pairs once one has matched
    every="i8",  # logs every fit within the limits, and not just the best
    **dict.fromkeys(("tasks", "stop", "fits", "partners", *SCRATCH), "i8"),  # addresses
    task_count="i8",
    fit_room="i8",
    fit_count="i8",
    room="i8",  # of each scratch array
    is_full="i8",  # comes back if that was too little
    # What is known of the fixed cell.
    prepared="i8",
    listed="f8",  # the squared length up to which its vectors are listed
    vector_count="i8",
    binned="f8",  # the reach that its bins serve
    bin_counts=WHOLE,
    window=WHOLE,
    entry_count="i8",
    entered="i8",  # sites
    target_count="i8",
    rarest=("i8", 2),  # kinds
    trials="i8",
    has_targets="i8",
    # The search of one pair.
    scale="f8",  # of the fixed cell, under `same_volume`
    allowed="f8",
    least="f8",
    has_proper="i8",
    had_doubt="i8",
    work="i8",
    # The map and the trial in hand.
    metric=(REAL, 2),
    is_proper="i8",
    map_stretch="f8",
    mean=REAL,
    nearest=("f8", NEAREST),
)
