"""From flows between pools to matches between orders, and the splits that are needed when that fails."""

from bisect import bisect_left
from collections import defaultdict
from random import Random

import numpy as np
from numpy.random import Generator
from ortools.graph.python import min_cost_flow

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, join, most_by, sum_before
from seem_engine.clearing.book import FREE, Book
from seem_engine.clearing.pools import Flows, Pools
from seem_engine.clearing.routes import Routes

# What it costs to put an offer on a flow: by chance, by the share of bids that could not take it, and if none could.
_CHANCE, _RISK, _HOPELESS = 10**3, 10**6, 10**9


def fill_by_merit(book: Book, pools: Pools, flows: Flows, parts: int) -> Ints:
    """Share each pool's flow among its orders, best price first, ignoring `in_full`."""
    is_free = book.fixed_fill == FREE
    order = np.lexsort((-book.headroom, -book.sign * book.price, is_free, pools.of_order))
    pool, size = pools.of_order[order], np.where(is_free, book.blocks, book.fixed_fill)[order] * parts
    fills = np.zeros(len(order), np.int64)
    fills[order] = np.clip(flows.totals(len(pools))[pool] - sum_before(pool, size), 0, size)
    return fills


def pair_orders(book: Book, pools: Pools, routes: Routes, fills: Ints, flows: Flows, rng: Generator) -> Flows:
    """Match the filled orders within the flows, at random, keeping to matches where both gain as far as it can."""
    offer, flow, blocks = _assign_offers(book, pools, routes, fills, flows, rng)
    waiting = defaultdict(list)
    bids = np.flatnonzero(book.is_bid & (fills > 0))
    for bid in bids[np.argsort(book.price[bids], kind="stable")].tolist():
        waiting[pools.of_order.item(bid)].append(bid)

    # The most demanding offer goes first, so any bid that it takes would have suited all the rest too.
    lowest_bid = _lowest_bid(book, routes, offer, _group_of(book, pools)[flows.buyer[flow]], flows.route[flow])
    demands = np.column_stack([lowest_bid, offer, flows.buyer[flow], flows.route[flow], blocks])
    price, left, draw = book.price.tolist(), fills.tolist(), Random(int(rng.integers(UNBOUNDED)))
    matches = []
    for lowest, seller, pool, route, wanted in demands[np.argsort(-lowest_bid, kind="stable")].tolist():
        queue = waiting[pool]
        while wanted:
            first = min(bisect_left(queue, lowest, key=price.__getitem__), len(queue) - 1)
            buyer = queue[position := draw.randrange(first, len(queue))]
            taken = min(wanted, left[buyer])
            matches.append((seller, buyer, route, taken))
            wanted -= taken
            left[buyer] -= taken
            if not left[buyer]:
                del queue[position]
    return Flows(*np.array(matches, np.int64).reshape(-1, 4).T)


def _assign_offers(
    book: Book, pools: Pools, routes: Routes, fills: Ints, flows: Flows, rng: Generator
) -> tuple[Ints, Ints, Ints]:
    """Which offer supplies how many blocks of which flow."""
    offers, bids = (np.flatnonzero((fills > 0) & side) for side in (~book.is_bid, book.is_bid))
    offers = offers[np.argsort(pools.of_order[offers], kind="stable")]
    flow, node = join(flows.seller, pools.of_order[offers])
    offer, buyer, route = offers[node], flows.buyer[flow], flows.route[flow]

    levels = np.unique(book.price[bids])
    width = len(levels) + 1
    keys = pools.of_order[bids] * width + np.searchsorted(levels, book.price[bids])
    below = np.concatenate([[0], np.cumsum(fills[bids[np.argsort(keys)]])])
    buyer_group = _group_of(book, pools)[buyer]
    lowest_level = np.searchsorted(levels, _lowest_bid(book, routes, offer, buyer_group, route))
    start, lowest, end = below[np.searchsorted(np.sort(keys), [buyer * width + n for n in (0, lowest_level, width)])]
    hopeless = (lowest == end) | _cap_too_low(book, routes, offer, buyer_group, route)
    risk = -(-_RISK * (lowest - start) // (end - start))
    cost = rng.integers(_CHANCE, size=len(flow)) + np.where(hopeless, _HOPELESS, risk)

    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(node, len(offers) + flow, flows.blocks[flow], cost)
    solver.set_nodes_supplies(np.arange(len(offers) + len(flows)), np.concatenate([fills[offers], -flows.blocks]))
    if (status := solver.solve()) != solver.OPTIMAL:
        raise RuntimeError(f"the fills do not add up to the flows: {status}")
    blocks = np.asarray(solver.flows(arcs))
    return offer[blocks > 0], flow[blocks > 0], blocks[blocks > 0]


def _group_of(book: Book, pools: Pools) -> Ints:
    return most_by(pools.of_order, book.group, len(pools))


def _lowest_bid(book: Book, routes: Routes, offer: Ints, buyer_group: Ints, route: Ints) -> Ints:
    is_capped = book.groups.caps_sales_to[book.group[offer], buyer_group]
    return routes.lowest_bid(route, book.price[offer], np.where(is_capped, book.cap[offer], UNBOUNDED))


def _cap_too_low(book: Book, routes: Routes, offer: Ints, buyer_group: Ints, route: Ints) -> Flags:
    return book.groups.caps_sales_to[book.group[offer], buyer_group] & (
        book.headroom[offer] < routes.min_headroom[route]
    )


def split_labels(book: Book, pools: Pools, routes: Routes, matches: Flows) -> Ints | None:
    """Finer pools that rule out each match on which a side does not gain; None if there is no such match."""
    offer, bid, route = matches.seller, matches.buyer, matches.route
    capped = _cap_too_low(book, routes, offer, book.group[bid], route)
    least_spread = _lowest_bid(book, routes, offer, book.group[bid], route) - book.price[offer]
    narrow = book.price[bid] - book.price[offer] < least_spread
    if not (capped | narrow).any():
        return None
    pool = pools.of_order
    by_cap, by_price = np.zeros((2, len(pool)), np.int64)
    for seller, needed in np.column_stack([offer, routes.min_headroom[route]])[capped].tolist():
        by_cap[(pool == pool[seller]) & (book.headroom < needed)] += 1
    for seller, buyer, needed in np.column_stack([offer, bid, least_spread])[narrow].tolist():
        if routes.can_push_price_out:  # a lower cap in the pool could have held the price under the bid
            by_price[(pool == pool[seller]) & (book.cap >= book.cap[seller])] += 1
        for cut in book.price[seller], book.price[buyer] - needed + 1:
            by_price[(pool == pool[seller]) & (book.price >= cut)] += 1
        for cut in book.price[buyer], book.price[seller] + needed - 1:
            by_price[(pool == pool[buyer]) & (book.price <= cut)] += 1
    labels: Ints = (pool * (by_cap.max() + 1) + by_cap) * (by_price.max() + 1) + by_price
    return labels
