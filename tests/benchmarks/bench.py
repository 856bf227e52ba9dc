"""`make bench`: the figures of docs/performance.md, on this machine."""

import os
import sys
import tempfile
from pathlib import Path

import click

from latdist_cli.support.cores import ONE_THREAD, default_jobs

PARTS = ("pairs", "start-up", "cores", "neighbors", "growth", "dedupe", "index", "find")


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("inputs", nargs=-1)
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Run only this part. Repeatable.")
@click.option("--full", is_flag=True, help="Use all lattices for neighbors, and grow to a million. This takes long.")
@click.option("--seed", default=0, show_default=True)
def bench(inputs, only, full, seed):
    """Time latdist on seeded landscapes, or on the structures in INPUTS. Keep the machine otherwise idle."""
    import command_times
    import dedupe_times
    import find_times
    import kernel_times
    import landscapes

    from latdist_cli import InputError, read
    from latdist_cli.native.machine_code import cpu, load_kernels

    try:
        lattices = list(read(*inputs).values()) if inputs else landscapes.seeded(5000, seed)
    except InputError as error:
        raise click.ClickException(str(error)) from None
    if len(lattices) < 2:
        raise click.ClickException("the benchmark needs at least two lattices")
    load_kernels(print)
    print(f"CPU {cpu()[0]}, {default_jobs()} cores")
    parts = only or PARTS
    if "pairs" in parts:
        kernel_times.report_pairs(
            " ".join(inputs) or "seeded molecular crystals", landscapes.sample(lattices, 150, seed)
        )
        if not inputs:
            kernel_times.report_pairs("seeded triclinic cells", landscapes.triclinic(150, seed))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "start-up" in parts:
            command_times.report_start_up(folder)
        if "cores" in parts:
            command_times.report_cores(landscapes.sample(lattices, 1000, seed), folder)
        if "neighbors" in parts:
            command_times.report_neighbors(lattices if full else landscapes.sample(lattices, 1500, seed), folder)
        if "growth" in parts:
            command_times.report_growth((100_000, 1_000_000) if full else (1000, 10_000), seed, folder)
        if "dedupe" in parts:
            dedupe_times.report_dedupe(inputs, (1000, 10_000), seed, folder)
            dedupe_times.report_packings((30_000, 300_000) if full else (3000, 30_000), seed, folder)
        if "index" in parts:
            dedupe_times.report_index(1_000_000 if full else 30_000, seed, folder)
        if "find" in parts:
            find_times.report_find(5000, seed, folder)


if __name__ == "__main__":
    os.environ.update(ONE_THREAD)
    sys.path.append(str(Path(__file__).parent.parent))
    sys.stdout.reconfigure(line_buffering=True)
    bench()
