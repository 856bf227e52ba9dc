"""From inputs to the groups of duplicates."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from latdist_cli.matching.calls import stop_flag
from latdist_cli.matching.limits import PRESETS, AtomLimits
from latdist_cli.matching.matcher import Match, Matcher, match_in
from latdist_cli.matching.records import UNTRIED
from latdist_cli.reading.model import Input
from latdist_cli.reading.reader import Reader
from latdist_cli.search.dedupe.known import check_there, known_ranking, lower_than_known
from latdist_cli.search.dedupe.offers import offers_of_entries
from latdist_cli.search.dedupe.sifting import Sifter
from latdist_cli.search.groups.files import ClusterFiles, Membership
from latdist_cli.search.groups.ranking import Ranking, ranked
from latdist_cli.support.text import counted

ITSELF = Match(0.0, 0.0, False)
ITSELF.strain = 0.0


def crystal_clusters(
    reader: Reader, ranking: Ranking, against: Sequence[Input] = (), energy: str | None = None
) -> dict[str, Membership]:
    """The reader is one that needs atoms, so every entry has them. Those `against` which it runs come first."""
    entries, limits, listener = ranking.entries, reader.options.atoms, reader.listener
    assert limits is not None
    everything, offers = np.arange(len(entries)), offers_of_entries(entries, reader)

    def on_limited(lower: float, upper: float) -> None:
        listener.warn(f"a d_s reached the work limit: it lies between {lower:.6f} and {upper:.6f}, and counts as that")

    with contextlib.ExitStack() as stack:
        matcher = Matcher(limits, stack.enter_context(stop_flag()), reader.jobs)
        known = known_ranking(reader, against, entries, offers, matcher, energy)
        advance = stack.enter_context(listener.progress("structures", len(entries)))
        sifter = Sifter(offers, matcher._replace(watch=lambda: advance(0)), advance, on_limited)
        if known.entries:
            sifter.join(offers_of_entries(known.entries, reader), np.arange(len(known.entries)), everything)
        new = sifter.free(everything)
        sifter.sift(new)

    leaders = np.where(sifter.joins["outcome"] == UNTRIED, everything, sifter.joins["moved"])
    leaders[new] += len(known.entries)
    _, clusters, sizes = np.unique(leaders, return_inverse=True, return_counts=True)
    heads, matches = known.entries + entries, [match_in(pair) or ITSELF for pair in sifter.joins]
    rows = zip(leaders.tolist(), clusters.tolist(), sifter.distances.tolist(), ranking.energies, matches, strict=True)
    memberships = {
        entry.id: Membership(cluster + 1, heads[leader], *rest, int(sizes[cluster]), leader < len(known.entries))  # type: ignore[call-arg, arg-type]
        for entry, (leader, cluster, *rest) in zip(entries, rows, strict=True)
    }

    kept, total = len(sifter.free(new)), counted(len(entries), "structure")
    if against:
        counts = f"{len(entries) - len(new):,} known, {len(new) - kept:,} repeated and {kept:,} new"
        listener.tell(f"of {total}: {counts}{lower_than_known(ranking, known, leaders)}")
    else:
        listener.tell(f"kept {kept:,} of {total}; found {counted(len(entries) - kept, 'duplicate')}")
    listener.tell(f"limits: {limits}{margin_of(matches)}")
    return memberships


def margin_of(matches: Sequence[Match]) -> str:
    strict = PRESETS["strict"]
    if not (wide := sum(round(x.max_shift, 4) > strict.shift or round(x.strain, 4) > strict.strain for x in matches)):
        return ""
    beyond = f"a shift of {strict.shift:g} Å or a strain of {strict.strain:g}"
    return f"; {counted(wide, 'merge')} went beyond {beyond}, as distinct phases can: --preset strict keeps those apart"


def write_duplicates(
    reader: Reader, paths: Sequence[str], against: Sequence[str], out: Path, energy: str | None, limits: AtomLimits
) -> None:
    check_there(against)
    reader = reader.with_atoms(limits, needed=True)
    files = ClusterFiles(out, reader.read(paths), reader.listener)
    ranking = ranked(files.reading.entries, energy, reader.listener)
    files.write(crystal_clusters(reader, ranking, against, energy), "d_s", reader.options)
