"""The time of `latdist find`, beside that of `dedupe` on the same landscape, and oxtalign's for a pair."""

import importlib.util
import time

import numpy as np
from ase import Atoms
from ase.geometry import cellpar_to_cell
from command_times import cost
from dedupe_times import dedupe_cost
from helpers import LATDIST, rows_of
from molecular_crystals import acid, placed, warmed, write_cif
from scipy.spatial.distance import cdist

QUERIES = 9
GROUPS = {"P -1": 2, "P 1 21 1": 2, "P 1 21/c 1": 4, "P 21 21 21": 4}
AROUND = np.indices((5, 5, 5)).reshape(3, -1).T - 2


def packings(count, rng):
    """Of chlorobenzoic acid, at random. No two molecules come within 2.8 Å."""
    molecule, found = acid(), []
    while len(found) < count:
        group, edges = rng.choice(list(GROUPS)), rng.lognormal(0, 0.2, 3)
        edges *= np.cbrt(330 * GROUPS[group] / edges.prod())
        cell = cellpar_to_cell([*edges, 90, 90 if group == "P 21 21 21" else rng.uniform(90, 115), 90])
        molecules = placed(molecule, cell, group, rng).get_scaled_positions(wrap=False).reshape(-1, len(molecule), 3)
        molecules -= np.floor(molecules.mean(axis=1, keepdims=True))
        near = cdist(molecules[0] @ cell, (molecules.reshape(-1, 1, 3) + AROUND).reshape(-1, 3) @ cell) < 2.8
        if near.sum() == (molecule.get_all_distances() < 2.8).sum():
            symbols, tags = list(molecule.symbols) * len(molecules), np.arange(len(molecules)).repeat(len(molecule))
            found.append(Atoms(symbols, molecules.reshape(-1, 3) @ cell, cell=cell, pbc=True, tags=tags))
    return found


def report_oxtalign(folder, rows):
    import oxtalign

    rows = [row for row in rows if row["match"]]
    loaded = [[oxtalign.load(f"{folder}/{side}/{row[side]}.cif") for side in ("query", "match")] for row in rows]
    start = time.process_time()
    results = [oxtalign.compare(*pair) for pair in loaded]
    milliseconds = 1000 * (time.process_time() - start) / len(rows)
    gaps = [abs(x.rmsd_n - float(row["rmsd15"])) for x, row in zip(results, rows, strict=True) if x.n_matched == 15]
    print(f"oxtalign takes {milliseconds:.0f} ms a pair on those {len(rows)} rows, without reading;")
    print(f"where it matches all 15 molecules ({len(gaps)} pairs), it differs by at most {max(gaps, default=0):.3f} Å")


def report_find(count, seed, folder):
    rng = np.random.default_rng(seed)
    for k, crystal in enumerate(packings(count, rng)):
        write_cif(folder / f"match/s{k}.cif", crystal)
        if k < QUERIES:
            write_cif(folder / f"query/s{k}.cif", warmed(crystal, rng))
    run = cost(LATDIST, "find", folder / "query", "--against", folder / "match", "-o", folder / "found.csv")
    rows, (other, _) = rows_of((folder / "found.csv").read_text()), dedupe_cost(folder, folder / "match")
    firsts = {row["query"]: row["match"] for row in reversed(rows)}
    right, share = sum(query == match for query, match in firsts.items()), run.cpu_seconds / other.cpu_seconds
    print(f"\nlatdist find, {QUERIES} queries against {count:,} packings: {right} partners come first")
    print(f"{run.seconds:.1f} s, and {run.cpu_seconds:.1f} s of CPU, which is {share:.2f} times dedupe's;")
    print(f"with reading, {1000 * run.cpu_seconds / QUERIES / count:.2f} ms for each pair of a query and a packing")
    if importlib.util.find_spec("oxtalign"):
        report_oxtalign(folder, rows)
