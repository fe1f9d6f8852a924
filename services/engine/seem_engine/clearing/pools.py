"""Pools of orders that the model treats as alike, and the pairs of pools that may trade.

A pool may do whatever its best price and widest cap allow, so a pooled model is a relaxation of the true one.
"""

from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, most_by, sum_by
from seem_engine.clearing.book import Book


@dataclass(frozen=True)
class Pools:
    of_order: Ints
    desk: Ints
    is_bid: Flags
    best_price: Ints
    blocks: Ints
    # One entry for each pair of pools:
    seller: Ints
    buyer: Ints
    lane: Ints
    spread: Ints
    headroom: Ints

    def __len__(self) -> int:
        return len(self.desk)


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
    """Pool the orders that share a label. Orders of different desks never do."""
    _, first, of_order = np.unique(label, return_index=True, return_inverse=True)
    desks, desk, sign = book.desks, book.desk[first], book.sign
    best_price = sign[first] * most_by(of_order, sign * book.price, len(first))
    headroom = most_by(of_order, book.headroom, len(first))
    seller, buyer = np.nonzero(desks.may_sell_to[desk][:, desk])
    return Pools(
        of_order,
        desk,
        desks.is_bid[desk],
        best_price,
        sum_by(of_order, book.blocks, len(first)),
        seller,
        buyer,
        lane=desks.zone[desk[seller]] * desks.zones + desks.zone[desk[buyer]],
        spread=best_price[buyer] - best_price[seller],
        headroom=np.where(desks.caps_sales_to[desk[seller], desk[buyer]], headroom[seller], UNBOUNDED),
    )
