"""Prices from the relaxation, and the exact bound that they give.

Take any price for each pool and any shadow price, not below zero, for each limit. Then for every matching,

    total benefit = bound - shortfall

where the shortfall is a sum of terms that are never negative: each block of an order left on the wrong side of its
pool's price, each block sent where the price difference does not cover losses and shadow prices, and each block of
priced ATC left unused. All of it is in integers, so floats never decide anything.
"""

from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, exact_dot, join, least_by, most_by
from seem_engine.clearing.book import FREE, Book
from seem_engine.clearing.pools import Pools
from seem_engine.clearing.routes import Routes


@dataclass(frozen=True)
class Prices:
    of_pool: Ints
    shadow_price: Ints  # for each limit

    def surplus(self, book: Book, pools: Pools) -> Ints:
        """What each order gains on a block at its pool's price."""
        return book.sign * (book.price - self.of_pool[pools.of_order])

    def suggested_fills(self, book: Book, pools: Pools) -> Ints:
        """What each order would do at its pool's price."""
        wanted = np.where(self.surplus(book, pools) > 0, book.blocks, 0)
        return np.where(book.fixed_fill == FREE, wanted, book.fixed_fill)

    def bound(self, book: Book, pools: Pools, routes: Routes) -> int:
        """No matching beats this, provided that no column's shortfall is negative."""
        gains = exact_dot(self.surplus(book, pools), self.suggested_fills(book, pools))
        return gains + exact_dot(self.shadow_price, routes.capacity)

    def inherited(self, old: Pools, new: Pools) -> "Prices":
        """The same prices after a split, or after a merger of equally priced pools. They give the same bound."""
        of_pool = np.zeros(len(new), np.int64)
        of_pool[new.of_order] = self.of_pool[old.of_order]
        return Prices(of_pool, self.shadow_price)


@dataclass(frozen=True)
class Columns:
    """Ways to trade: a pair of pools and a route that it may use. Sorted by pair."""

    pair: Ints
    route: Ints
    shortfall: Ints  # for each block


def columns_within(gap: int, pools: Pools, routes: Routes, prices: Prices, watched: Flags | None = None) -> Columns:
    """Every column whose shortfall is at most `gap`; given `watched` limits, only routes undominated on those."""
    gap = min(gap, UNBOUNDED)
    cost = routes.loss + prices.shadow_price.take(routes.limits).sum(axis=0)
    budget = prices.of_pool[pools.buyer] - prices.of_pool[pools.seller] + gap
    lanes = int(max(pools.lane.max(initial=0), routes.lane.max(initial=0))) + 1
    pair = np.flatnonzero(budget >= least_by(routes.lane, cost, lanes)[pools.lane])
    route = np.flatnonzero(cost <= most_by(pools.lane[pair], budget[pair], lanes)[routes.lane])
    if watched is not None:
        route = routes.undominated(route, watched)
    left, right = join(pools.lane[pair], routes.lane[route])
    pair, route = pair[left], route[right]
    usable = (
        (cost[route] <= budget[pair])
        & (routes.min_spread[route] <= pools.spread[pair])
        & (routes.min_headroom[route] <= pools.headroom[pair])
    )
    if routes.can_push_price_out:
        offer, bid = pools.best_price[pools.seller[pair]], pools.best_price[pools.buyer[pair]]
        usable &= routes.lowest_bid(route, offer, pools.cap[pair]) <= bid
    pair, route = pair[usable], route[usable]
    return Columns(pair, route, cost[route] - budget[pair] + gap)
