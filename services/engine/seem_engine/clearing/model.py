"""The integer model of the pools, cut down to what a matching within a given gap of the bound could use."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, sum_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.pools import Flows, Pools
from seem_engine.clearing.prices import Prices, columns_within
from seem_engine.clearing.routes import Routes
from seem_engine.clearing.sat import IntegerProgram, Terms

# Who is filled outweighs who is paired, or an order with more counterparties would win more draws.
_FILL_DRAW = 10**6
_PAIR_DRAW = 10**2


@dataclass(frozen=True)
class Solution:
    fills: Ints  # blocks, for each order
    flows: Flows
    shortfall: int


class PooledModel:
    """Its cost is the shortfall. An order's variable is how far it departs from what its pool's price suggests."""

    def __init__(self, book: Book, pools: Pools, routes: Routes, prices: Prices, watched: Flags, gap: int) -> None:
        self.book, self.pools, self.routes, self.gap = book, pools, routes, gap
        self.program = IntegerProgram()
        surplus = prices.surplus(book, pools)
        self.suggested = np.where(surplus > 0, book.blocks, 0)
        self.step = np.where(book.in_full, book.blocks, 1) * np.where(surplus > 0, -1, 1)
        steps = self._affordable(np.abs(surplus), book.blocks) // np.abs(self.step)
        most = sum_by(pools.of_order, np.maximum(self.suggested, steps * self.step), len(pools))

        columns = columns_within(gap, pools, routes, prices, watched)
        seller, buyer = pools.seller[columns.pair], pools.buyer[columns.pair]
        upper = self._affordable(columns.shortfall, np.minimum(most[seller], most[buyer]))
        self.columns = Flows(seller, buyer, columns.route, upper).where(upper > 0)
        for blocks, shortfall in zip(upper[upper > 0].tolist(), columns.shortfall[upper > 0].tolist(), strict=True):
            self.program.variable(blocks, shortfall)

        self.free = np.flatnonzero(steps)
        for count, step, each in np.column_stack([steps, self.step, surplus])[self.free].tolist():
            self.program.variable(count, abs(step * each))
        self._balance_pools()
        self._limit_flows(prices, watched)
        self._forbid_offsetting(most)

    def _affordable(self, shortfall: Ints, blocks: Ints) -> Ints:
        if self.gap >= UNBOUNDED:
            return blocks
        return np.where(shortfall > 0, np.minimum(blocks, self.gap // np.maximum(shortfall, 1)), blocks)

    def _balance_pools(self) -> None:
        terms: list[list[tuple[int, int]]] = [[] for _ in range(len(self.pools))]
        for side in self.columns.seller, self.columns.buyer:
            for variable, pool in enumerate(side.tolist()):
                terms[pool].append((variable, 1))
        departures = np.column_stack([self.pools.of_order, self.step])[self.free].tolist()
        for variable, (pool, step) in enumerate(departures, start=len(self.columns)):
            terms[pool].append((variable, -step))
        for row, blocks in zip(terms, sum_by(self.pools.of_order, self.suggested, len(terms)).tolist(), strict=True):
            if row or blocks:
                self.program.row(row, blocks, blocks)

    def _limit_flows(self, prices: Prices, watched: Flags) -> None:
        self.spare: dict[int, int] = {}
        crossings = self.routes.crossings(self.columns.route, watched)
        for limit, counts in zip(np.flatnonzero(watched).tolist(), crossings.T, strict=True):
            capacity, toll = self.routes.capacity.item(limit), prices.toll.item(limit)
            variables = np.flatnonzero(counts)
            terms = list(zip(variables.tolist(), counts[variables].tolist(), strict=True))
            if toll:
                self.spare[limit] = self.program.variable(min(capacity, self.gap // toll), toll)
                self.program.row([*terms, (self.spare[limit], 1)], capacity, capacity)
            elif counts @ self.columns.blocks > capacity:
                self.program.row(terms, 0, capacity)

    def _forbid_offsetting(self, most: Ints) -> None:
        trader = self.book.desks.trader[self.pools.desk]
        ways = defaultdict(list)
        for variable, way in enumerate(zip(trader[self.columns.seller].tolist(), trader[self.columns.buyer].tolist(), strict=True)):
            ways[way].append(variable)
        self.switches: dict[int, list[int]] = {}
        for (a, b), forth in ways.items():
            if a < b and (back := ways.get((b, a))):
                switch = self.program.variable(1)
                self.switches[switch] = forth
                forth_most, back_most = self._most_on(forth, most), self._most_on(back, most)
                self.program.row([*((v, 1) for v in forth), (switch, -forth_most)], -forth_most, 0)
                self.program.row([*((v, 1) for v in back), (switch, back_most)], 0, back_most)

    def _most_on(self, variables: list[int], most: Ints) -> int:
        by_pools = (most[list(set(side[variables].tolist()))].sum() for side in (self.columns.seller, self.columns.buyer))
        return int(min(self.columns.blocks[variables].sum(), *by_pools))

    def solution(self, values: list[int]) -> Solution:
        columns, count = self.columns, len(self.columns)
        blocks = np.array(values[:count], np.int64)
        fills = self.suggested.copy()
        fills[self.free] += self.step[self.free] * np.array(values[count : count + len(self.free)], np.int64)
        flows = Flows(columns.seller, columns.buyer, columns.route, blocks).where(blocks > 0)
        return Solution(fills, flows, self.program.cost_of(values))

    def values_of(self, matches: Flows) -> dict[int, int]:
        """A matching of orders in this model's variables, as a hint. Those left out are zero."""
        pool = self.pools.of_order
        sent: dict[tuple[int, ...], int] = defaultdict(int)
        for *key, blocks in np.column_stack([pool[matches.seller], pool[matches.buyer], matches.route, matches.blocks]).tolist():
            sent[tuple(key)] += blocks
        keys = np.column_stack([self.columns.seller, self.columns.buyer, self.columns.route]).tolist()
        departures = (matches.totals(len(pool)) - self.suggested) // self.step
        values = dict(enumerate([sent[tuple(key)] for key in keys] + departures[self.free].tolist()))
        unused = self.routes.capacity - self.routes.load(matches.route, matches.blocks)
        values |= {variable: unused.item(limit) for limit, variable in self.spare.items()}
        return values | {switch: int(any(values[v] for v in forth)) for switch, forth in self.switches.items()}

    def drawn_penalties(self, rng: Generator) -> Terms:
        """A random weight, as likely above zero as below, on each block of each order and of each pair of pools."""
        pairs, pair = np.unique(self.columns.seller * len(self.pools) + self.columns.buyer, return_inverse=True)
        on_pairs = rng.integers(-_PAIR_DRAW, _PAIR_DRAW, len(pairs), endpoint=True)[pair]
        on_fills = rng.integers(-_FILL_DRAW, _FILL_DRAW, len(self.free), endpoint=True) * self.step[self.free]
        return list(enumerate(on_pairs.tolist() + on_fills.tolist()))
