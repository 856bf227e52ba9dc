"""Times and memory of whole commands."""

import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

import landscapes
from helpers import LATDIST, SAMPLES, write_table

from latdist_cli.support.cores import default_jobs


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # of the largest process
    last_message: str

    def share_on_one_core(self, cores):
        """As if the run used either one core or all of them. Other work on the machine raises it."""
        return (cores - self.cpu_seconds / self.seconds) / (cores - 1) if cores > 1 else 1


def cost(*command, env=None):
    """Through a small Python, since a child's peak memory starts at its parent's."""
    script = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-c", script, *map(str, command)], capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(done.stderr)
    seconds, cpu_seconds, kilobytes = map(float, done.stdout.split())
    return Cost(seconds, cpu_seconds, kilobytes / 1000, done.stderr.strip().rpartition("latdist: ")[2])


def matrix_cost(table, *options):
    with tempfile.TemporaryDirectory(dir=table.parent) as out:
        return cost(LATDIST, "matrix", table, "-o", out, "--no-png", *options)


def report_start_up(folder):
    pair = (LATDIST, "pair", SAMPLES / "T2_beta.cif", SAMPLES / "T2_delta.cif")
    cold = cost(*pair, env={**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")})
    rounds = [(cost(*pair).seconds, cost(sys.executable, "-c", "import numba, gemmi").seconds) for _ in range(7)]
    warm, bare = map(min, zip(*rounds, strict=True))
    print(f"\nlatdist pair: {cold.seconds:.0f} s and {cold.megabytes:.0f} MB with the compile; then {warm:.2f} s,")
    print(f"which is {warm / bare:.2f} × importing numba and gemmi")


def report_cores(lattices, folder):
    table = write_table(folder / "cores.csv", lattices)
    print(f"\nlatdist matrix, {len(lattices):,} lattices, both metrics")
    one = None
    for jobs in sorted({1, min(2, default_jobs()), default_jobs()}):
        run = matrix_cost(table, "-j", jobs)
        one = one or run.seconds
        print(f"-j {jobs:<4}{run.seconds:8.1f} s{one / run.seconds:7.2f} × one core{run.megabytes:7.0f} MB")


def report_neighbors(lattices, folder):
    table = write_table(folder / "neighbors.csv", lattices)
    whole = matrix_cost(table, "--metric", "ds")
    print(f"\nlatdist neighbors, {len(lattices):,} lattices; their d_s matrix takes {whole.seconds:.1f} s")
    for options in (("--within", 0.05), ("-k", 5)):
        run = sorted(cost(LATDIST, "neighbors", table, *options) for _ in range(5))[2]  # short runs are noisy
        name = " ".join(map(str, options))
        print(f"{name:15}{run.seconds:7.1f} s{whole.seconds / run.seconds:7.1f} × faster   {run.last_message}")


def report_growth(counts, seed, folder):
    cores, before = default_jobs(), None
    print(f"\nlatdist neighbors -k 5 -j {cores}, distinct seeded lattices")
    for count in counts:
        table = landscapes.seeded_table(folder / "many.csv", count, seed)
        run = cost(LATDIST, "neighbors", table, "-k", 5, "-j", cores)
        growth = f"{run.seconds / before:5.1f} × the last" if before else " " * 16
        alone = f"{run.share_on_one_core(cores):7.1%} on one core"
        print(f"{count:9,}{run.seconds:8.1f} s {growth}{run.megabytes:6.0f} MB{alone}   {run.last_message}")
        before = run.seconds
