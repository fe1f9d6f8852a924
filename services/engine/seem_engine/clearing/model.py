"""The integer model of the pools, cut down to what a best matching within a given gap of the bound could use."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, sum_by
from seem_engine.clearing.book import Book
from seem_engine.clearing.cuts import price_cuts
from seem_engine.clearing.pools import Flows, Pools
from seem_engine.clearing.prices import Prices, columns_within
from seem_engine.clearing.routes import Routes
from seem_engine.clearing.sat import IntegerProgram, Terms
from seem_engine.clearing.steps import affordable, affordable_steps, too_far_down_the_queue
from seem_engine.clearing.subsets import Subsets, cheapest_subsets
from seem_engine.clearing.ways import Ways

# Who is filled outweighs who is paired, or an order with more counterparties would win more draws.
_FILL_DRAW = 10**6
_PAIR_DRAW = 10**2


@dataclass(frozen=True)
class Solution:
    fills: Ints  # blocks, for each order
    pools: Pools
    flows: Flows
    steps_by_cost: Counter[int]  # the shortfall, itemised
    strained: Flags  # the pools where it arises

    @property
    def shortfall(self) -> int:
        return sum(cost * steps for cost, steps in self.steps_by_cost.items())


class PooledModel:
    """Its cost is the shortfall. An order's variable counts its steps away from what its pool's price suggests.

    Given `only_costs`, it leaves out the orders and columns whose step has any other cost but zero.
    For a hard book it has cuts and fewer orders. That takes longer to build, and may drop solutions that tie.
    """

    def __init__(
        self,
        book: Book,
        pools: Pools,
        routes: Routes,
        prices: Prices,
        watched: Flags,
        gap: int,
        column_gap: int,
        only_costs: Collection[int] | None = None,
        is_hard: bool = False,
    ) -> None:
        self.pools, self.routes, self.gap = pools, routes, gap
        self.program = IntegerProgram()
        allowed = None if only_costs is None else {0, *only_costs}

        surplus = prices.surplus(book, pools)
        self.suggested = prices.suggested_fills(book, pools)
        self.step = np.where(book.in_full, book.blocks, 1) * np.where(surplus > 0, -1, 1)
        steps = affordable_steps(gap, book, surplus)
        columns = columns_within(column_gap, pools, routes, prices, watched)
        may_fill = (self.suggested > 0) | (steps > 0)
        cuts = list(price_cuts(book, pools, routes, columns, may_fill)) if is_hard else []

        # An order can be left out for another only if the other can take its place, which a cut may forbid.
        is_replaceable = np.ones(len(steps), bool)
        for cut in cuts:
            is_replaceable[cut.orders] = False
        steps[too_far_down_the_queue(gap, book, pools, surplus, np.where(is_replaceable, steps, 0))] = 0
        is_whole = is_replaceable & book.in_full & (steps > 0)
        subsets = list(cheapest_subsets(gap, pools, self.step, surplus, is_whole)) if is_hard else []
        for each in subsets:
            steps[each.unused] = 0

        for order in np.flatnonzero(steps).tolist():
            cost = abs(self.step.item(order) * surplus.item(order))
            if allowed is None or cost in allowed:
                self.program.variable(steps.item(order), cost)
            else:
                steps[order] = 0
        self.free = np.flatnonzero(steps)
        most = sum_by(pools.of_order, np.maximum(self.suggested, steps * self.step), len(pools))

        seller, buyer = pools.seller[columns.pair], pools.buyer[columns.pair]
        room = np.where(watched, routes.capacity, UNBOUNDED)[routes.limits[:, columns.route]].min(
            axis=0, initial=UNBOUNDED
        )
        upper = affordable(gap, columns.shortfall, np.minimum.reduce([most[seller], most[buyer], room]))
        if allowed is not None:
            upper[~np.isin(columns.shortfall, [cost for cost in allowed if cost < UNBOUNDED])] = 0
        self.columns = Flows(seller, buyer, columns.route, upper).where(upper > 0)
        self.column_variables = np.arange(len(self.columns)) + len(self.free)
        for blocks, shortfall in np.column_stack([upper, columns.shortfall])[upper > 0].tolist():
            self.program.variable(blocks, shortfall)

        self._balance_pools()
        self._limit_flows(prices, watched)
        self._forbid_offsetting(book.groups.ways, most)
        position = np.cumsum(upper > 0) - 1
        for cut in cuts:
            self._add_cut(
                cut.orders[steps[cut.orders] > 0],
                int(self.suggested[cut.orders].sum()),
                position[cut.columns[upper[cut.columns] > 0]],
            )
        for each in subsets:
            self._keep_to(each)

    def _balance_pools(self) -> None:
        terms: list[list[tuple[int, int]]] = [[] for _ in range(len(self.pools))]
        for variable, (pool, step) in enumerate(np.column_stack([self.pools.of_order, self.step])[self.free].tolist()):
            terms[pool].append((variable, -step))
        for side in self.columns.seller, self.columns.buyer:
            for variable, pool in enumerate(side.tolist(), start=len(self.free)):
                terms[pool].append((variable, 1))
        for row, blocks in zip(terms, sum_by(self.pools.of_order, self.suggested, len(terms)).tolist(), strict=True):
            if row or blocks:
                self.program.row(row, blocks, blocks)

    def _limit_flows(self, prices: Prices, watched: Flags) -> None:
        crossings = self.routes.crossings(self.columns.route, watched)
        for limit, counts in zip(np.flatnonzero(watched).tolist(), crossings.T, strict=True):
            capacity, shadow_price = self.routes.capacity.item(limit), prices.shadow_price.item(limit)
            terms = list(zip(self.column_variables[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True))
            if shadow_price and shadow_price <= self.gap:
                terms.append((self.program.variable(min(capacity, self.gap // shadow_price), shadow_price), 1))
            if shadow_price or counts @ self.columns.blocks > capacity:
                self.program.row(terms, capacity if shadow_price else 0, capacity)

    def _forbid_offsetting(self, ways: Ways, most: Ints) -> None:
        columns_of = defaultdict(list)
        for row in self.pools.ways_of(ways, self.columns.seller, self.columns.buyer).tolist():
            for column, way in enumerate(row):
                columns_of[way].append(column)
        for way, forth in columns_of.items():
            if way % 2 == 0 and (back := columns_of.get(way + 1)):
                goes_forth = self.program.variable(1)
                forth_most, back_most = self._most_on(forth, most), self._most_on(back, most)
                self.program.row([*self._sum_of(forth), (goes_forth, -forth_most)], -forth_most, 0)
                self.program.row([*self._sum_of(back), (goes_forth, back_most)], 0, back_most)

    def _add_cut(self, free_orders: Ints, suggested: int, columns: Ints) -> None:
        steps = zip(np.searchsorted(self.free, free_orders).tolist(), (-self.step[free_orders]).tolist(), strict=True)
        self.program.row([*steps, *self._sum_of(columns.tolist())], suggested, UNBOUNDED)

    def _keep_to(self, subsets: Subsets) -> None:
        for moves in subsets.exclusions():
            self.program.exclude([(int(np.searchsorted(self.free, order)), is_taken) for order, is_taken in moves])

    def _sum_of(self, columns: list[int]) -> Terms:
        return [(len(self.free) + column, 1) for column in columns]

    def _most_on(self, columns: list[int], most: Ints) -> int:
        sides = (self.columns.seller, self.columns.buyer)
        by_pools = (sum(map(most.item, set(map(side.item, columns)))) for side in sides)
        return int(min(sum(map(self.columns.blocks.item, columns)), *by_pools))

    def solution(self, values: list[int]) -> Solution:
        columns, taken = self.columns, np.array(values, np.int64)
        fills = self.suggested.copy()
        fills[self.free] += self.step[self.free] * taken[: len(self.free)]
        blocks = taken[self.column_variables]
        steps_by_cost: Counter[int] = Counter()
        for cost, steps in zip(self.program.costs, values, strict=False):
            if cost and steps:
                steps_by_cost[cost] += steps
        is_costly = np.array([cost > 0 for cost in self.program.costs], bool) & (taken > 0)
        strained = np.zeros(len(self.pools), bool)
        strained[self.pools.of_order[self.free[is_costly[: len(self.free)]]]] = True
        for side in columns.seller, columns.buyer:
            strained[side[is_costly[self.column_variables]]] = True
        return Solution(fills, self.pools, replace(columns, blocks=blocks).where(blocks > 0), steps_by_cost, strained)

    def drawn_penalties(self, rng: Generator) -> Terms:
        """A random weight, as likely above zero as below, on each block of each order and of each pair of pools."""
        pairs, pair = np.unique(self.columns.seller * len(self.pools) + self.columns.buyer, return_inverse=True)
        on_fills = rng.integers(-_FILL_DRAW, _FILL_DRAW, len(self.free), endpoint=True) * self.step[self.free]
        on_pairs = rng.integers(-_PAIR_DRAW, _PAIR_DRAW, len(pairs), endpoint=True)[pair]
        return list(enumerate(on_fills.tolist() + on_pairs.tolist()))
