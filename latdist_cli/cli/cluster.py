"""`latdist cluster`: groups of near-duplicates, and one structure for each."""

import math
from pathlib import Path

import click

from latdist_cli.cli.inputs import Reader, input_arguments, reading_options, say
from latdist_cli.cli.options import method_options, metric_option, not_empty
from latdist_cli.search.sparse import parse_within, ruler_for, share_computed
from latdist_cli.distance.method import Method
from latdist_cli.support.text import counted


@click.command(short_help="Group near-duplicate lattices, and pick one of each group.")
@input_arguments
@click.option("--within", required=True, metavar="D", callback=parse_within, help="The distance that counts as near.")
@click.option("-o", "--out", required=True, metavar="OUT", callback=not_empty, help="The folder for the results.")
@click.option(
    "--linkage",
    type=click.Choice(["representative", "single", "complete"], case_sensitive=False),
    default="representative",
    show_default=True,
    help="Each member is within D of the representative, of some other member, or of all other members.",
)
@metric_option
@method_options
@reading_options
def cluster(
    paths: list[str], reader: Reader, within: float, out: str, linkage: str, metric: str, method: Method
) -> None:
    """Group the lattices, and write clusters.csv and representatives.txt into OUT.

    A cluster's representative is its member of lowest energy, or else its first by ID. Give representatives.txt to
    --from-file to go on with those alone. Equal lattices need not be equal crystals: compare the atoms before you
    discard a structure.

    An INPUT is a structure file, a table of cells, or a folder or archive of them.
    """
    reading = reader.read(paths)

    import numpy as np

    from latdist_cli.cli.console import Progress
    from latdist_cli.reading.sources.locators import STANDARD_INPUT
    from latdist_cli.search.cluster_files import CLUSTERS, REPRESENTATIVES, ClusterFiles, Membership
    from latdist_cli.search.clusters import by_preference, representatives_of

    files = ClusterFiles(Path(out), reading)
    entries = by_preference(reading.entries)
    if 0 < (lacking := sum("energy" not in entry.properties for entry in entries)) < len(entries):
        say(f"warning: no energy for {counted(lacking, 'structure')}; those come last in the choice of representatives")
    if any(entry.source == STANDARD_INPUT for entry in entries):
        say(f"warning: {REPRESENTATIVES} finds structures from standard input only if the same is piped in again")

    ruler = ruler_for(entries, metric, method, reader)
    with Progress("lattices", len(entries), reader.quiet) as progress:
        leaders = representatives_of(ruler, linkage, within, progress.advance)
    distances = ruler.measure(np.arange(len(entries)), leaders)
    numbers = np.unique(leaders, return_inverse=True)[1] + 1
    members = map(Membership, numbers.tolist(), (entries[leader] for leader in leaders), distances.tolist())
    files.write({entry.id: member for entry, member in zip(entries, members, strict=True)}, metric)
    if not reader.quiet:
        found = f"{counted(int(numbers.max()), 'cluster')}, the largest of {np.bincount(numbers).max():,}"
        say(f"{found}; {share_computed(ruler, math.comb(len(entries), 2))}")
        say(f"wrote {CLUSTERS} and {REPRESENTATIVES} to {out}")
