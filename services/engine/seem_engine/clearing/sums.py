"""The relaxation with bounds on sums of trades, for a certificate to branch on when flows are not whole blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seem_engine.clearing.arrays import DOLLAR, Flags
from seem_engine.clearing.book import Book, Decisions
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.pools import Pools
from seem_engine.clearing.prices import Columns, Prices, columns_within
from seem_engine.clearing.relaxation import Relaxation, Relaxed
from seem_engine.clearing.routes import Routes

_MISSING_BLOCK_DOLLARS = 500_000  # a sum or a filled order may fall short at this cost, so there are always prices
_WHOLE_WITHIN = 1e-4


@dataclass(frozen=True)
class TradeSum:
    """The blocks from these offers to these bids, on paths that have all these segments. None is every order."""

    offers: frozenset[int] | None = None
    bids: frozenset[int] | None = None
    segments: frozenset[int] = frozenset()


@dataclass(frozen=True)
class SumBound:
    """That sign × the sum is at most the limit."""

    trades: TradeSum
    sign: int
    limit: int


class BoundedRelaxation(Relaxation):
    """A sum must hold all of a pool's orders or none. That stays true when pools are split."""

    def __init__(
        self, book: Book, pools: Pools, routes: Routes, start: Prices | None, bounds: Sequence[SumBound], end: Deadline
    ) -> None:
        self._bounds, self._rows = bounds, []
        self._in_rows: set[tuple[int, int]] = set()
        self.sum_prices = [0] * len(bounds)
        super().__init__(book, pools, routes, start, end)
        self._step = 1  # a certificate must come within half a cent, over thousands of blocks
        self._bonus = _MISSING_BLOCK_DOLLARS * DOLLAR
        self._members = [self._members_of(each.trades) for each in bounds]
        for each in bounds:
            self._rows.append(row := self._solver.Constraint(-math.inf, each.limit))
            row.SetCoefficient(missing := self._solver.NumVar(0, math.inf, ""), -1)
            self._objective.SetCoefficient(missing, -_MISSING_BLOCK_DOLLARS)

    def solve(self, decisions: Decisions = frozenset()) -> Relaxed:
        relaxed = super().solve(decisions)
        of_sums = sum(price * each.limit for price, each in zip(self.sum_prices, self._bounds, strict=True))
        return replace(relaxed, bound=relaxed.bound + of_sums)

    def fractional_sums(self) -> Iterator[tuple[TradeSum, float]]:
        """The sums that are not whole in the last solution, with their values. The broad ones come first."""
        used = {column: blocks for column, flow in self._columns.items() if (blocks := flow.solution_value()) > 0}
        pools, odd = self.pools, [column for column, blocks in used.items() if not _is_whole(blocks)]
        (pair, route), blocks = np.array(list(used), np.int64).reshape(-1, 2).T, np.array(list(used.values()))
        candidates = [self._sums_around(pools.seller[each], pools.buyer[each], on) for each, on in odd]
        for trades in dict.fromkeys(
            trades for level in zip(*candidates, strict=True) for each in level for trades in each
        ):
            pairs, routes = self._members_of(trades)
            if not _is_whole(value := float(blocks[pairs[pair] & routes[route]].sum())):
                yield trades, value

    def _sums_around(self, seller: int, buyer: int, route: int) -> list[list[TradeSum]]:
        """Those that a column is in, from the broadest kind to the narrowest."""
        pools, is_bid, zone = self.pools, self.book.is_bid, self.pools.zone[self.pools.of_order]
        offers, bids = (_members(pools.of_order == pool) for pool in (seller, buyer))
        sources, sinks = (
            _members(~is_bid & (zone == pools.zone[seller])),
            _members(is_bid & (zone == pools.zone[buyer])),
        )
        segments = [each for each in self.routes.limits[:, route].tolist() if 0 <= each < self.routes.segment_count]
        return [
            [TradeSum(), TradeSum(offers=sources), TradeSum(bids=sinks)],
            [TradeSum(sources, sinks)],
            [TradeSum(segments=frozenset([each])) for each in segments],
            [TradeSum(offers, bids), TradeSum(offers, bids, frozenset(segments))],
        ]

    def _members_of(self, trades: TradeSum) -> tuple[Flags, Flags]:
        """The pairs of pools, and the routes, whose columns are in a sum."""
        pairs, routes = np.ones(len(self.pools.seller), bool), np.ones(len(self.routes.loss), bool)
        for orders, pool in ((trades.offers, self.pools.seller), (trades.bids, self.pools.buyer)):
            if orders is not None:
                pairs &= np.isin(pool, self.pools.of_order[list(orders)])
        for segment in trades.segments:
            routes &= (self.routes.limits == segment).any(axis=0)
        return pairs, routes

    def _reoptimise(self) -> bool:
        for column in self._columns.keys() - self._in_rows if self._bounds else ():
            self._in_rows.add(column)
            for row, each, (pairs, routes) in zip(self._rows, self._bounds, self._members, strict=True):
                if pairs[column[0]] and routes[column[1]]:
                    row.SetCoefficient(self._columns[column], each.sign)
        if is_solved := super()._reoptimise():
            self.sum_prices = [max(round(row.dual_value() * DOLLAR), 0) for row in self._rows]
        return is_solved

    def _gainful(self, pools: Pools) -> Columns:
        costs = [each.sign * price for each, price in zip(self._bounds, self.sum_prices, strict=True)]
        near = columns_within(-1 - sum(cost for cost in costs if cost < 0), pools, self.routes, self._prices)
        shortfall = near.shortfall.copy()
        for cost, (pairs, routes) in zip(costs, self._members, strict=True):
            shortfall[pairs[near.pair] & routes[near.route]] += cost
        gains = shortfall < 0
        return Columns(near.pair[gains], near.route[gains], shortfall[gains])


def _members(chosen: Flags) -> frozenset[int]:
    return frozenset(np.flatnonzero(chosen).tolist())


def _is_whole(blocks: float) -> bool:
    return abs(blocks - round(blocks)) < _WHOLE_WITHIN
