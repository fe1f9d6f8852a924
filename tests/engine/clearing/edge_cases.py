"""Seeded books in which every rule bites often, and the brute force that gives their optimum."""

from decimal import Decimal
from functools import cache
from itertools import product
from random import Random

from seem_market.eligibility import has_enough_counterparties, may_trade
from seem_market.losses import path_losses
from seem_market.paths import find_paths
from seem_market.pricing import benefit, buyer_gain, exchange_price, price_cap, seller_gain
from tests.cases import bid, case_of, mesh, offer

NETWORKS = [
    mesh("X", "Y"),
    mesh("X", "Y", "Z", interfaces={"into-Z": ["Z/X-Z", "Z/Y-Z"], "twice": ["X/X-Y", "Y/X-Y", "Y/X-Z"]}),
    mesh("X:X:A", "Y:Y:A", "Z:X:B", sink_only=[["X", "Y"]]),
]


def edge_case(seed, orders, most_blocks, participants="PQR", rules_version=2):
    rng = Random(seed)
    network = rng.choice(NETWORKS)
    zones = [zone.code for zone in network.zones][: rng.choice([1, 2, 3, 3])]
    tick, middle = Decimal(rng.choice(["0.01", "0.01", "0.07", "1", "900"])), rng.choice([-5, 0, 20])
    in_full_share = rng.choice([0, 0.3, 0.8])

    def order(n):
        price = middle + tick * (rng.randint(-5, 5) + 5 * (n % 2))
        cap = {"max_price": price + tick * rng.randint(-1, 3)} if n % 2 == 0 and rng.random() < 0.4 else {}
        mw, in_full = 4 * rng.randint(1, most_blocks), rng.random() < in_full_share
        make = bid if n % 2 else offer
        return make(f"N{n}", rng.choice(participants), rng.choice(zones), mw, price, in_full=in_full, **cap)

    def some(choices, share):
        return [each for each in choices if rng.random() < share]

    return case_of(
        [order(n) for n in range(orders)],
        network=network,
        atc={limit: rng.randint(-4, most_blocks * orders) for limit in some(network.limit_ids, 0.5)},
        losses={
            provider: (tick * rng.choice([-4, -1, 0, 1, 2, 3]), rng.choice(["50", "100", "33.33", "12.5"]))
            for provider in network.providers
        },
        profiles={
            code: {
                "counterparties": some(participants, 0.93),
                "no_sell_to": some(network.areas, 0.05),
                "no_buy_from": some(network.areas, 0.05),
                "price_cap_areas": some(network.areas, 0.7),
            }
            for code in participants
        },
        min_counterparties=rng.choice([0, 0, 0, 1, 2]),
        rules_version=rules_version,
    )


def exact_total(case, result):
    orders, segments = {order.id: order for order in case.orders}, case.network.segment_by_id
    return sum(
        benefit(
            orders[e.offer], orders[e.bid], path_losses(case.network, [segments[s] for s in e.path], case.losses), e.mw
        )
        for e in result.exchanges
    )


def is_allowed(case, sale, purchase, losses, cap):
    price = exchange_price(sale, purchase, losses, cap)
    both_gain = seller_gain(sale, losses, price) > 0 and buyer_gain(purchase, losses, price) > 0
    return both_gain and (case.rules_version == 1 or sale.price <= price <= purchase.price)


def ways(case, sale, purchase):
    """What a trade rules out, when read backwards."""
    source, sink = (case.network.zone_of_location[order.location].code for order in (sale, purchase))
    between_ends = ((sale.participant, source), "ends", (purchase.participant, sink))
    at_sink = (sale.participant, sink, purchase.participant)
    return {between_ends} if case.rules_version == 1 else {between_ends, at_sink}


def _possible_trades(case):
    network, who = case.network, case.participant_by_code
    counted = [
        order
        for order in case.orders
        if has_enough_counterparties(
            network, who[order.participant], order.side, case.participants, case.min_counterparties
        )
    ]
    for sale, purchase in product(counted, repeat=2):
        seller, buyer = who[sale.participant], who[purchase.participant]
        if (sale.side, purchase.side) != ("offer", "bid") or not may_trade(
            network, seller, sale.location, buyer, purchase.location
        ):
            continue
        source, sink = (network.zone_of_location[order.location].code for order in (sale, purchase))
        for path in find_paths(network).between(source, sink):
            losses = path_losses(network, path, case.losses)
            if is_allowed(case, sale, purchase, losses, price_cap(network, seller, sale, purchase)):
                uses = [sale.id, purchase.id, *(limit for s in path for limit in network.limits_of_segment[s.id])]
                yield uses, ways(case, sale, purchase), benefit(sale, purchase, losses, 4)


def brute_force(case):
    """The most benefit over every number of blocks on every offer, bid and path."""
    trades = list(_possible_trades(case))
    room = {order.id: order.mw // 4 for order in case.orders}
    room |= {limit: mw // 4 for limit in case.network.limit_ids if (mw := case.usable_atc_mw(limit)) is not None}

    @cache
    def best(n, left, taken):
        if n == len(trades):
            whole = all(blocks in (0, o.mw // 4) for o, blocks in zip(case.orders, left, strict=False) if o.in_full)
            return Decimal(0) if whole else Decimal("-Infinity")
        uses, its_ways, gain = trades[n]
        after = tuple(blocks - uses.count(name) for name, blocks in zip(room, left, strict=True))
        if min(after) < 0 or any(way[::-1] in taken for way in its_ways):
            return best(n + 1, left, taken)
        return max(best(n + 1, left, taken), gain + best(n, after, taken | its_ways))

    return best(0, tuple(room.values()), frozenset())
