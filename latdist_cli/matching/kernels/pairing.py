"""One trial: the moved sites are laid on the fixed ones by a map and a start, and each seeks a partner.

A site may pair with any like one within a reach. Where like sites are more than twice the reach apart it has at most
one such partner, so no pairing can be missed.
"""

import math

from latdist_cli.matching.kernels.assignment import assign
from latdist_cli.matching.kernels.bins import MOST_PROBES, bin_at, enter_next_kind, wrapped
from latdist_cli.matching.kernels.cells import kind_of, position_of, put, squared, vector_in
from latdist_cli.matching.records import ENTRY, FIT, LINK, PARTNER, SITE
from latdist_cli.native.lanes import Record, inlined, kernel
from latdist_cli.native.memory import record_at
from latdist_cli.native.vectors import Matrix, Vector, apply_transposed, minus, plus, times

POWERS = (1, 1, 4, 12)  # of the squares that an assignment sums; a high one weighs the largest alone


@inlined
def link_of(call: Record, site: int) -> Record:
    return record_at(call.links, record_at(call.sites, site, SITE).link, LINK)


@kernel
def list_links(call: Record, linear: Matrix, start: Vector, reach: float, limit: float) -> int:
    """Their count, with each site's nearest chosen; 0 as soon as the trial is seen to fail."""
    count, longest, farthest = 0, -1.0, start
    for number in range(call.moved.sites):
        if number == call.entered:  # both cells list the same kinds in the same order, each in one run
            enter_next_kind(call)
            if call.is_full:
                return 0
        point = wrapped(plus(start, apply_transposed(linear, position_of(call.moved, number))))
        site, kind, nearest = record_at(call.sites, number, SITE), kind_of(call.moved, number), math.inf
        site.first_link, listed = count, bin_at(call, point).first
        while listed >= 0:
            entry = record_at(call.entries, listed, ENTRY)
            listed, step = entry.next, minus(vector_in(entry.position), point)
            square = squared(call, step) if entry.kind == kind else math.inf
            if square <= reach * reach:
                if count == call.room:
                    call.is_full = 1
                    return 0
                link = record_at(call.links, count, LINK)
                put(link.step, step)
                link.site, link.partner = number, entry.site
                if square < nearest:
                    nearest, site.link = square, count
                count += 1
        site.stop_link = count
        call.work += number >= MOST_PROBES  # `possible_targets` may or may not have spared the earlier ones
        if count == site.first_link:
            return 0
        if count == site.first_link + 1:  # two certain steps are within the limit of one mean, or the trial fails
            step = vector_in(link_of(call, number).step)
            if longest >= 0 and squared(call, minus(step, farthest)) > 4 * limit * limit:
                return 0
            if nearest > longest:
                longest, farthest = nearest, step
    return count


@kernel
def largest_shift(call: Record) -> float:
    """Of the chosen steps, less their mean, which it notes. Infinite unless they pair the sites one to one."""
    count, total, largest = call.moved.sites, Vector(0.0, 0.0, 0.0), 0.0
    for site in range(count):
        total = plus(total, times(1.0, vector_in(link_of(call, site).step)))
        record_at(call.sites, link_of(call, site).partner, SITE).owner = site
    put(call.mean, times(1.0 / count, total))
    for site in range(count):
        if record_at(call.sites, link_of(call, site).partner, SITE).owner != site:
            return math.inf
        largest = max(largest, squared(call, minus(vector_in(link_of(call, site).step), vector_in(call.mean))))
    return math.sqrt(largest)


@kernel
def settle_doubts(call: Record, links: int, best: float) -> float:
    """Assigns a few times, each about the mean of the last, and keeps the choice with the least largest shift."""
    call.had_doubt = 1
    put(call.mean, Vector(0.0, 0.0, 0.0))
    for number in range(call.moved.sites):
        record_at(call.sites, number, SITE).best_link = record_at(call.sites, number, SITE).link
    for power in POWERS:
        for number in range(links):
            link = record_at(call.links, number, LINK)
            link.cost = squared(call, minus(vector_in(link.step), vector_in(call.mean))) ** power
        call.work += 4 * links
        if not assign(call):
            return math.inf
        largest = largest_shift(call)
        if largest < best:
            best = largest
            for number in range(call.moved.sites):
                record_at(call.sites, number, SITE).best_link = record_at(call.sites, number, SITE).link
    for number in range(call.moved.sites):
        record_at(call.sites, number, SITE).link = record_at(call.sites, number, SITE).best_link
    return largest_shift(call)


@kernel
def pair_up(call: Record, linear: Matrix, start: Vector, reach: float, limit: float) -> float:
    """The largest shift of the sites. One beyond the limit may come back as infinity."""
    links = 0 if call.is_full else list_links(call, linear, start, reach, limit)
    if not links:
        return math.inf
    largest = largest_shift(call)
    return settle_doubts(call, links, largest) if links > call.moved.sites and largest > limit / 2 else largest


@kernel
def log_fit(call: Record, linear: Matrix, start: Vector, largest: float) -> None:
    """As the next of every fit, or in place of the best so far. The count runs on where there is no room."""
    call.fit_count = call.fit_count + 1 if call.every else 1
    if call.fit_count <= call.fit_room:
        fit, sites = record_at(call.fits, call.fit_count - 1, FIT), call.moved.sites
        fit.cells[0], fit.cells[1], fit.largest = call.moved.number, call.fixed.number, largest
        put(fit.start, start)
        for axis in range(3):
            put(fit.map[axis], linear[axis])
        for site in range(sites):
            partner = record_at(call.partners, (call.fit_count - 1) * sites + site, PARTNER)
            partner.site = link_of(call, site).partner
            put(partner.step, vector_in(link_of(call, site).step))
