"""The cheapest way to give each site a partner of its own, by shortest augmenting paths.

SciPy has this for Python, but a kernel needs it many thousand times a second.
"""

import math

from latdist_cli.matching.records import LINK, SITE
from latdist_cli.native.lanes import Record, kernel
from latdist_cli.native.memory import record_at


@kernel
def augment(call: Record, newcomer: int) -> bool:
    """Dijkstra's search from one site to a free partner. The prices keep every cost that it meets non-negative."""
    site, base, reached, last = newcomer, 0.0, 0, -1
    while site >= 0:
        asking = record_at(call.sites, site, SITE)
        for number in range(asking.first_link, asking.stop_link):
            link = record_at(call.links, number, LINK)
            partner = record_at(call.sites, link.partner, SITE)
            distance = base + link.cost - asking.price - partner.partner_price
            if not partner.is_done and distance < partner.distance:
                if partner.distance == math.inf:
                    record_at(call.sites, reached, SITE).reached = link.partner
                    reached += 1
                partner.distance, partner.via = distance, number
        base = math.inf
        for k in range(reached):
            number = record_at(call.sites, k, SITE).reached
            partner = record_at(call.sites, number, SITE)
            if not partner.is_done and partner.distance < base:
                base, last = partner.distance, number
        if base == math.inf:
            return False
        record_at(call.sites, last, SITE).is_done = 1
        site = record_at(call.sites, last, SITE).owner

    record_at(call.sites, newcomer, SITE).price += base
    for k in range(reached):
        partner = record_at(call.sites, record_at(call.sites, k, SITE).reached, SITE)
        if partner.is_done and partner.owner >= 0:
            record_at(call.sites, partner.owner, SITE).price += base - partner.distance
            partner.partner_price -= base - partner.distance
        partner.is_done, partner.distance = 0, math.inf
    while site != newcomer:  # each site on the path moves on to its next partner
        partner = record_at(call.sites, last, SITE)
        site = partner.owner = record_at(call.links, partner.via, LINK).site
        asking = record_at(call.sites, site, SITE)
        last, asking.link = record_at(call.links, asking.link, LINK).partner, partner.via
    return True


@kernel
def assign(call: Record) -> bool:
    """Sets each site's link. False if some cannot have a partner."""
    for number in range(call.moved.sites):
        site = record_at(call.sites, number, SITE)
        site.owner, site.is_done, site.price, site.partner_price, site.distance = -1, 0, 0.0, 0.0, math.inf
    number = 0
    while number < call.moved.sites and augment(call, number):
        number += 1
    return bool(number == call.moved.sites)
