"""Why each order has blocks left: how many of the ranked reasons its best pair gets past.

To get past a reason with a given offer, a bid must reach some price, which depends only on the bid's group. So the work
grows with offers times groups, and not with the pairs of orders.
"""

import numpy as np

from seem_engine.clearing.arrays import CENT, UNBOUNDED, Flags, Ints, join, least_by, most_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.pools import Flows
from seem_engine.clearing.routes import Routes
from seem_engine.clearing.ways import opposite
from seem_market.reasons import RANKED_REASONS

_ANY_PRICE = -UNBOUNDED // 2  # under every bid, with room to add to it
_FIRST_RANK = RANKED_REASONS.index("no_counterparty")
_RANKS_OPEN_TO_FILLED = RANKED_REASONS.index("exhausted") - _FIRST_RANK


class LowestBids:
    """The lowest bid that can trade with an offer on one of the chosen routes; UNBOUNDED if none can."""

    def __init__(self, routes: Routes, chosen: Flags) -> None:
        self._routes = routes
        self._best = routes.undominated(np.flatnonzero(chosen), np.zeros(len(routes.capacity), bool))

    def __call__(self, lane: Ints, offer: Ints, headroom: Ints) -> Ints:
        routes = self._routes
        asked, position = join(lane, routes.lane[self._best])
        route, offer, headroom = self._best[position], offer[asked], headroom[asked]
        lowest = routes.lowest_bid(route, offer, offer + headroom)
        return least_by(asked, np.where(routes.min_headroom[route] <= headroom, lowest, UNBOUNDED), len(lane))


def reason_ranks(book: Book, routes: Routes, matches: Flows) -> Ints:
    """For each order, its reason's position in `RANKED_REASONS`. It means nothing for an order that is filled."""
    groups, has_left = book.groups, book.blocks > matches.totals(len(book.blocks))
    offers, bids = np.flatnonzero(~book.is_bid), np.flatnonzero(book.is_bid)
    bid_groups, column = np.unique(book.group[bids], return_inverse=True)
    may_trade = groups.may_sell_to[:, bid_groups][book.group[offers]]
    rank = np.full(len(book.orders), _FIRST_RANK)
    for step, lowest_bid in enumerate(_bids_to_pass(book, routes, matches, offers, bid_groups)):
        counts = np.ones_like(has_left) if step < _RANKS_OPEN_TO_FILLED else has_left
        needed = np.where(may_trade, lowest_bid, UNBOUNDED)
        best_bid = most_by(column[counts[bids]], book.price[bids[counts[bids]]], len(bid_groups))
        rank[offers[(needed <= best_bid).any(axis=1)]] += 1
        least_needed = needed[counts[offers]].min(axis=0, initial=UNBOUNDED)[column]
        rank[bids[least_needed <= book.price[bids]]] += 1
    return rank


def _bids_to_pass(book: Book, routes: Routes, matches: Flows, offers: Ints, bid_groups: Ints) -> list[Ints]:
    """For each reason from `no_counterparty` to `offsetting`: what each group (a column) must bid for each offer."""
    groups, seller = book.groups, book.group[offers]
    # Groups in one zone face the same routes and caps.
    sinks, first, sink = np.unique(groups.zone[bid_groups], return_index=True, return_inverse=True)
    lane = groups.zone[seller, None] * groups.zones + sinks
    price = np.broadcast_to(book.price[offers, None], lane.shape)
    headroom = np.where(groups.caps_sales_to[:, bid_groups[first]][seller], book.headroom[offers, None], UNBOUNDED)

    def lowest(on: LowestBids, headroom: Ints) -> Ints:
        return np.maximum(on(lane.ravel(), price.ravel(), headroom.ravel()).reshape(lane.shape), price + CENT)

    has_room = routes.has_room(matches.route, matches.blocks)
    on_any = LowestBids(routes, np.ones_like(has_room))
    with_cap, with_room = lowest(on_any, headroom), lowest(LowestBids(routes, has_room), headroom)
    by_zone = [
        np.full_like(lane, _ANY_PRICE),
        price + CENT,
        np.where(routes.lane_is_open[lane], price + CENT, UNBOUNDED),
        np.minimum(lowest(on_any, np.full_like(headroom, UNBOUNDED)), with_cap),
        with_cap,
        with_cap,
        with_room,
    ]
    would_offset = _would_offset(book, matches)[:, bid_groups][seller]
    return [*(each[:, sink] for each in by_zone), np.where(would_offset, UNBOUNDED, with_room[:, sink])]


def _would_offset(book: Book, matches: Flows) -> Flags:
    """Whether a sale from each group to each group would go the opposite way to one that was made."""
    groups = book.groups
    taken = groups.ways_of(book.group[matches.seller], book.group[matches.buyer])
    pairs, would_offset = np.nonzero(groups.may_sell_to), np.zeros_like(groups.may_sell_to)
    would_offset[pairs] = np.isin(opposite(groups.ways_of(*pairs)), taken).any(axis=0)
    return would_offset
