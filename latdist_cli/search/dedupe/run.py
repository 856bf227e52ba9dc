"""From inputs to the groups of duplicates."""

from collections.abc import Sequence
from pathlib import Path

from latdist_cli.distance.method import Method
from latdist_cli.matching.limits import AtomLimits
from latdist_cli.matching.matcher import Matcher
from latdist_cli.reading.reader import Reader
from latdist_cli.search.dedupe.sifting import Sieve
from latdist_cli.search.groups.files import ClusterFiles, Membership, memberships_of
from latdist_cli.search.groups.ranking import Ranking, ranked
from latdist_cli.search.pruning.ruler import ruler_for
from latdist_cli.support.text import counted


def crystal_clusters(reader: Reader, ranking: Ranking, method: Method, within: float) -> dict[str, Membership]:
    """The reader is one that needs atoms, so every entry has them."""
    entries, limits = ranking.entries, reader.options.atoms
    crystals = [entry.crystal for entry in entries if entry.crystal]
    assert limits and len(crystals) == len(entries)
    owners = [entry for entry, crystal in zip(entries, crystals, strict=True) for _ in crystal.cells]
    offers = [x for entry, crystal in zip(entries, crystals, strict=True) for x in crystal.lattices(entry.lattice)]
    ruler = ruler_for(owners, "d_s", method, reader, offers)
    with (
        Matcher(crystals, limits, reader.jobs) as matcher,
        reader.listener.progress("structures", len(entries)) as advance,
    ):
        sieve = Sieve(crystals, ruler, within, matcher)
        sieve.sift(advance)
    kept = len(set(sieve.leaders.tolist()))
    reader.listener.tell(
        f"kept {kept:,} of {counted(len(entries), 'structure')}, without {counted(len(entries) - kept, 'duplicate')}; "
        f"{counted(sieve.unlike_pairs, 'pair')} of one composition shared a lattice but not a crystal"
    )
    return memberships_of(ranking, sieve.leaders.tolist(), sieve.distances, sieve.matches)


def write_duplicates(
    reader: Reader, paths: Sequence[str], out: Path, energy: str | None, limits: AtomLimits, within: float
) -> None:
    reader = reader.with_atoms(limits, needed=True)
    files = ClusterFiles(out, reader.read(paths), reader.listener)
    ranking = ranked(files.reading.entries, energy, reader.listener)
    files.write(crystal_clusters(reader, ranking, Method(), within), "d_s")
