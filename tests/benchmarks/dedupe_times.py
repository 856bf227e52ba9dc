"""Times of `latdist dedupe`, beside pymatgen's StructureMatcher."""

import importlib.util
import itertools
import shutil
import time

import ase.io
import numpy as np
from ase.build import bulk
from ase.data import chemical_symbols
from command_times import cost
from disguises import decoys, disguises, random_crystal, rattled, rewritten, strained
from helpers import LATDIST
from packings import write_packings

COMPARED = 110  # structures for StructureMatcher, whose time grows with their square


def landscape(count, rng):
    """Cells of 12 to 48 atoms, each with its disguises and decoys."""
    originals = (random_crystal(rng, 3 * rng.integers(4, 17), ["C", "C", "O"]) for _ in itertools.count())
    return list(itertools.islice((x for each in originals for x in disguises(each, rng) + decoys(each, rng)), count))


def copies(count, rng):
    parent = random_crystal(rng, 24)
    return [rewritten(strained(rattled(parent, 0.05, rng), rng.uniform(0.995, 1.005, 3)), rng) for _ in range(count)]


def compounds(count, _):
    found = []
    for symbols in itertools.islice(itertools.combinations(chemical_symbols[1:90], 4), count):
        found.append(bulk("Cu", cubic=True))
        found[-1].symbols[:] = symbols
    return found


def orderings(count, rng):
    found = [bulk("Cu", cubic=True, a=3.85).repeat(2) for _ in range(count // 5)]
    for atoms in found:
        atoms.symbols[rng.permutation(32)[:16]] = "Au"
    return found


def dedupe_cost(folder, *inputs):
    run = cost(LATDIST, "dedupe", *inputs, "-o", folder / "dedupe")
    return run, len((folder / "dedupe/representatives.txt").read_text().splitlines())


def written(structures, folder):
    ase.io.write(folder / "structures.xyz", structures)
    return folder / "structures.xyz"


def report_structure_matcher(structures, folder):
    from pymatgen.analysis.structure_matcher import StructureMatcher
    from pymatgen.io.ase import AseAtomsAdaptor

    ours, kept = dedupe_cost(folder, written(structures, folder))
    converted = [AseAtomsAdaptor.get_structure(atoms) for atoms in structures]
    start = time.process_time()
    groups = StructureMatcher().group_structures(converted)
    seconds = time.process_time() - start
    print(
        f"StructureMatcher's defaults on {len(structures)} seeded crystals: {seconds:.1f} s of CPU, {len(groups)} kept;"
    )
    print(f"latdist, with its start-up, takes {ours.cpu_seconds / seconds:.2f} of that and keeps {kept}")


def report_dedupe(inputs, counts, seed, folder):
    print(f"\n{'latdist dedupe':22}   count    kept    time     CPU    memory")
    cases = [(kind.__name__, count, kind) for kind in (landscape, copies, compounds, orderings) for count in counts]
    for name, count, kind in [("the inputs", "", None)] * bool(inputs) + cases:
        made = kind and kind(count, np.random.default_rng(seed))
        paths, count = ([written(made, folder)], len(made)) if kind else ([*inputs, "--skip-bad"], count)
        try:
            run, kept = dedupe_cost(folder, *paths)
        except SystemExit:
            if kind:
                raise
            print("the inputs have no atoms")
            continue
        print(f"{name:22}{count:8}{kept:8}{run.seconds:6.1f} s{run.cpu_seconds:6.1f} s{run.megabytes:7.0f} MB")
    if importlib.util.find_spec("pymatgen"):
        report_structure_matcher(landscape(COMPARED, np.random.default_rng(seed)), folder)


def report_packings(counts, seed, folder):
    print(f"\n{'latdist dedupe':22}   count    kept    time     CPU    memory   CPU over ASE's bare read")
    for count in counts:
        path = write_packings(folder / "packings.xyz", count, seed)
        run, kept = dedupe_cost(folder, path)
        start = time.process_time()
        assert sum(1 for _ in ase.io.iread(path)) == count
        ratio = run.cpu_seconds / (time.process_time() - start)
        times = f"{run.seconds:6.1f} s{run.cpu_seconds:6.1f} s"
        print(f"{'packings':22}{count:8}{kept:8}{times}{run.megabytes:7.0f} MB{ratio:7.1f}")


def report_index(count, seed, folder):
    """Half of the queries are stored."""
    known, queries = folder / "known", folder / "queries.xyz"
    shutil.rmtree(known, ignore_errors=True)
    adding = cost(LATDIST, "index", stored := write_packings(folder / "packings.xyz", count, seed), "-o", known)
    new = ase.io.read(write_packings(queries, 50, seed + 1), ":")
    ase.io.write(queries, [*itertools.islice(ase.io.iread(stored), 50), *new])
    asking, kept = dedupe_cost(folder, queries, "--against", known)
    size = sum(path.stat().st_size for path in known.rglob("*")) / 1e6
    print(f"\nlatdist index of {count:,} packings: {adding.seconds:.1f} s, {adding.megabytes:.0f} MB,", end=" ")
    print(f"and {size:.0f} MB on disk\n100 against it, of which {kept} are new: {asking.seconds:.2f} s,", end=" ")
    print(f"{asking.megabytes:.0f} MB; {asking.seconds / adding.seconds:.4f} of the time of indexing")
