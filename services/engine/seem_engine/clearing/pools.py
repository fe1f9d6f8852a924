"""Pools of orders that the model treats as alike, and the pairs of pools that may trade.

A pool may do whatever its best price and widest cap allow, so a pooled model is a relaxation of the true one.
"""

from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, least_by, most_by, sum_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.ways import Ways


@dataclass(frozen=True)
class Pools:
    of_order: Ints
    zone: Ints
    participant: Ints  # negative for a pool of several
    is_bid: Flags
    best_price: Ints
    # One entry for each pair of pools:
    seller: Ints
    buyer: Ints
    lane: Ints
    spread: Ints
    is_capped: Flags  # whether the seller's caps apply to all of its sales
    headroom: Ints  # the widest
    cap: Ints  # the lowest

    def __len__(self) -> int:
        return len(self.zone)

    def ways_of(self, ways: Ways, seller: Ints, buyer: Ints) -> Ints:
        return ways.of(self.participant[seller], self.zone[seller], self.participant[buyer], self.zone[buyer])


@dataclass(frozen=True)
class Flows:
    """Blocks sent over routes, between pools or between single orders."""

    seller: Ints
    buyer: Ints
    route: Ints
    blocks: Ints

    def __len__(self) -> int:
        return len(self.blocks)

    def where(self, chosen: Flags) -> "Flows":
        return Flows(self.seller[chosen], self.buyer[chosen], self.route[chosen], self.blocks[chosen])

    def totals(self, count: int) -> Ints:
        """What each pool, or order, sells or buys."""
        return sum_by(self.seller, self.blocks, count) + sum_by(self.buyer, self.blocks, count)


def pool_orders(book: Book, label: Ints) -> Pools:
    """Pool the orders that share a label. Orders of different groups never do."""
    _, first, of_order = np.unique(label, return_index=True, return_inverse=True)
    groups, group, sign = book.groups, book.group[first], book.sign
    best_price = sign[first] * most_by(of_order, sign * book.price, len(first))
    headroom = most_by(of_order, book.headroom, len(first))
    seller, buyer = np.nonzero(groups.may_sell_to[group][:, group])
    is_capped = groups.caps_sales_to[group[seller], group[buyer]]
    return Pools(
        of_order,
        groups.zone[group],
        groups.participant[group],
        groups.is_bid[group],
        best_price,
        seller,
        buyer,
        lane=groups.zone[group[seller]] * groups.zones + groups.zone[group[buyer]],
        spread=best_price[buyer] - best_price[seller],
        is_capped=is_capped,
        headroom=np.where(is_capped, headroom[seller], UNBOUNDED),
        cap=np.where(is_capped, least_by(of_order, book.cap, len(first))[seller], UNBOUNDED),
    )


def merge_pools(pools: Pools, label: Ints) -> Pools:
    """Join the pools that share a label, and with it a zone and a side. The whole may do what any part may."""
    _, first, merged = np.unique(label, return_index=True, return_inverse=True)
    count, sign = len(first), np.where(pools.is_bid, 1, -1)
    has_one_owner = least_by(merged, pools.participant, count) == most_by(merged, pools.participant, count)
    keys, first_pair, pair = np.unique(
        merged[pools.seller] * count + merged[pools.buyer], return_index=True, return_inverse=True
    )
    return Pools(
        merged[pools.of_order],
        pools.zone[first],
        np.where(has_one_owner, pools.participant[first], -1),
        pools.is_bid[first],
        sign[first] * most_by(merged, sign * pools.best_price, count),
        seller=keys // count,
        buyer=keys % count,
        lane=pools.lane[first_pair],
        spread=most_by(pair, pools.spread, len(keys)),
        is_capped=sum_by(pair, np.where(pools.is_capped, 0, 1), len(keys)) == 0,
        headroom=most_by(pair, pools.headroom, len(keys)),
        cap=least_by(pair, pools.cap, len(keys)),
    )
