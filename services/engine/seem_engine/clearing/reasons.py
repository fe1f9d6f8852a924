"""Why each order has blocks left: how far down the ladder of reasons its best pair gets.

Each rung asks for some least spread between bid and offer. So a group of like orders needs only its best price, and
the work grows with the pairs of groups, not with the pairs of orders.
"""

from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import CENT, UNBOUNDED, Flags, Ints, least_by, most_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.pools import Flows
from seem_engine.clearing.routes import Routes
from seem_market.reasons import LADDER

_ANY_SPREAD = -UNBOUNDED // 2
_FIRST_RUNG = LADDER.index("no_counterparty")
_RUNGS_OPEN_TO_FILLED = LADDER.index("exhausted") - _FIRST_RUNG
_WIDE = 2**40  # cents: over twice any path's losses, and small enough to multiply by a lane


class LeastSpreads:
    """For a lane and a cap's headroom, the least spread at which both sides gain on one of some routes."""

    def __init__(self, routes: Routes, chosen: Flags) -> None:
        lane = routes.lane[chosen]
        keys = lane * _WIDE + routes.min_headroom[chosen] // CENT
        order = np.argsort(keys)
        # The offset makes the running minimum start afresh in each lane. The sentinel belongs to no lane.
        offset = lane[order] * _WIDE
        least = np.minimum.accumulate(routes.min_spread[chosen][order] // CENT - offset) + offset
        self._keys, self._lane = keys[order], np.concatenate([[-1], lane[order]])
        self._least = np.concatenate([[0], least * CENT])

    def __call__(self, lane: Ints, headroom: Ints | int = UNBOUNDED) -> Ints:
        keys = lane * _WIDE + np.minimum(headroom // CENT, _WIDE // 2)
        last = np.searchsorted(self._keys, keys, side="right")
        return np.where(self._lane[last] == lane, self._least[last], UNBOUNDED)


@dataclass(frozen=True)
class _Groups:
    """Orders of one desk with the same headroom, and the pairs of such groups that may trade."""

    of_order: Ints
    count: int
    seller: Ints
    buyer: Ints
    lane: Ints
    headroom: Ints
    is_reversed: Flags


def rungs(book: Book, routes: Routes, matches: Flows) -> Ints:
    """For each order, its reason's position in `LADDER`. It means nothing for an order that is filled."""
    groups = _grouped(book, matches)
    value = book.sign * book.price  # a bid's and an offer's add up to their spread
    has_left = book.blocks > matches.totals(len(book.blocks))
    best = most_by(groups.of_order, value, groups.count)
    best_left = most_by(groups.of_order[has_left], value[has_left], groups.count)
    rung = np.full(len(value), _FIRST_RUNG)
    for step, spread in enumerate(_spreads_to_pass(groups, routes, routes.has_room(matches.route, matches.blocks))):
        other = best if step < _RUNGS_OPEN_TO_FILLED else best_left
        needed = np.minimum(
            least_by(groups.seller, spread - other[groups.buyer], groups.count),
            least_by(groups.buyer, spread - other[groups.seller], groups.count),
        )
        rung += value >= needed[groups.of_order]
    return rung


def _grouped(book: Book, matches: Flows) -> _Groups:
    desks = book.desks
    headroom = np.where(np.asarray(desks.caps_sales_to.any(axis=1))[book.desk], book.headroom, UNBOUNDED)
    levels, level = np.unique(headroom, return_inverse=True)
    _, first, of_order = np.unique(book.desk * len(levels) + level, return_index=True, return_inverse=True)
    desk, bids = book.desk[first], np.flatnonzero(book.is_bid[first])
    seller, column = np.nonzero(desks.may_sell_to[:, desk[bids]][desk])
    buyer = bids[column]
    selling, buying = desk[seller], desk[buyer]
    has_sold = np.zeros((len(desks.trader), len(desks.trader)), bool)
    has_sold[desks.trader[book.desk[matches.seller]], desks.trader[book.desk[matches.buyer]]] = True
    return _Groups(
        of_order,
        len(first),
        seller,
        buyer,
        lane=desks.zone[selling] * desks.zones + desks.zone[buying],
        headroom=np.where(desks.caps_sales_to[selling, buying], headroom[first][seller], UNBOUNDED),
        is_reversed=has_sold[desks.trader[buying], desks.trader[selling]],
    )


def _spreads_to_pass(groups: _Groups, routes: Routes, has_room: Flags) -> list[Ints]:
    """What each pair needs to get past each rung, from `no_counterparty` to `offsetting`."""
    on_any = LeastSpreads(routes, np.ones_like(has_room))
    under_cap = np.maximum(on_any(groups.lane, groups.headroom), CENT)
    with_room = np.maximum(LeastSpreads(routes, has_room)(groups.lane, groups.headroom), CENT)
    return [
        np.full_like(groups.lane, _ANY_SPREAD),
        np.full_like(groups.lane, CENT),
        np.where(routes.lane_is_open[groups.lane], CENT, UNBOUNDED),
        np.maximum(on_any(np.arange(len(routes.lane_is_open)))[groups.lane], CENT),
        under_cap,
        under_cap,
        with_room,
        np.where(groups.is_reversed, UNBOUNDED, with_room),
    ]
