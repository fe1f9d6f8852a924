"""Cuts that hold an order to the columns that its own price and cap allow.

A pool may use any column that its best order may. In a hard book, orders are often worth filling at poor
prices, and each mistake would cost a new solve. So: orders that can use only some of their pool's columns fill no
more, together, than those columns carry.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, most_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.pools import Pools
from seem_engine.clearing.prices import Columns
from seem_engine.clearing.routes import Routes


@dataclass(frozen=True)
class Cut:
    orders: Ints
    columns: Ints


def price_cuts(book: Book, pools: Pools, routes: Routes, columns: Columns, may_fill: Flags) -> Iterator[Cut]:
    seller, buyer, spread = pools.seller[columns.pair], pools.buyer[columns.pair], routes.min_spread[columns.route]
    # Each column appears twice: with what it asks of an offer, and with what it asks of a bid.
    pool, column = np.concatenate([seller, buyer]), np.tile(np.arange(len(seller)), 2)
    least_value = np.concatenate([spread - pools.best_price[buyer], spread + pools.best_price[seller]])
    least_headroom = np.full(len(pool), -UNBOUNDED)
    least_headroom[: len(seller)] = np.where(
        pools.is_capped[columns.pair], routes.min_headroom[columns.route], -UNBOUNDED
    )

    value = book.sign * book.price
    misses_a_column = (value < most_by(pool, least_value, len(pools))[pools.of_order]) | (
        book.headroom < most_by(pool, least_headroom, len(pools))[pools.of_order]
    )
    held_back = np.flatnonzero(may_fill & misses_a_column)
    for each in np.unique(pools.of_order[held_back]).tolist():
        orders, own = held_back[pools.of_order[held_back] == each], pool == each
        can_use = (value[orders, None] >= least_value[own]) & (book.headroom[orders, None] >= least_headroom[own])
        for usable in {row.tobytes(): row for row in can_use}.values():
            yield Cut(orders[~can_use[:, ~usable].any(axis=1)], column[own][usable])
