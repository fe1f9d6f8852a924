"""The linear relaxation of the pooled model, on GLOP, with columns added as the prices call for them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from ortools.linear_solver import pywraplp

from seem_engine.clearing.arrays import DOLLAR, UNBOUNDED, Flags, Ints, most_by, run_starts, spans, sum_before
from seem_engine.clearing.book import FREE, Book, Decisions, subjects
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.pools import Flows, Pools
from seem_engine.clearing.prices import Columns, Prices, columns_within
from seem_engine.clearing.routes import Routes

# Flows are reported in this many parts of a block, so that the usual fractions stay whole.
PARTS = 12
_MAX_ROUNDS = 200  # of adding columns; the bound is valid even if they run out
_COLUMNS_PER_POOL = 4  # added in one round; more would slow GLOP, and fewer would take more rounds
_LARGE_POOL = 16  # orders; those of a larger pool enter in bundles
_MAX_PRICE = 10**14  # GLOP's prices are clipped to this, so that sums of them fit in 64 bits
_FINEST_STEP_NEEDED = DOLLAR // 10**5  # rounding prices to this loosens the bound by very little
# An order that must be filled gets this bonus on each block. Unlike a bound, it leaves the program solvable, so
# there are still prices, and they show by a very low bound that the order cannot be filled.
_MUST_FILL_BONUS = 10_000 * DOLLAR


@dataclass(frozen=True)
class Relaxed:
    """No column has a negative shortfall under these prices, so the bound holds however well GLOP did."""

    prices: Prices
    bound: int
    flows: Flows  # in parts of a block


class Relaxation:
    def __init__(self, book: Book, pools: Pools, routes: Routes, start: Prices | None, deadline: Deadline) -> None:
        self.book, self.pools, self.routes, self.deadline = book, pools, routes, deadline
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without preprocessing, each solve starts from the last one's basis.
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")
        self._objective = self._solver.Objective()
        self._objective.SetMaximization()
        self._balances = [self._solver.Constraint(0, 0) for _ in range(len(pools))]
        self._limits: dict[int, pywraplp.Constraint] = {}
        self._columns: dict[tuple[int, int], pywraplp.Variable] = {}
        self._fills: dict[int, pywraplp.Variable] = {}  # for the orders that are in no bundle
        self._ways = pools.ways_of(book.groups.ways, pools.seller, pools.buyer)
        self._banned = np.zeros(len(pools.seller), bool)
        self._fixed_fill = np.full(len(book.orders), FREE)
        volume = min(book.blocks[book.is_bid].sum(), book.blocks[~book.is_bid].sum())
        self._may_bind = (routes.capacity < volume).tolist()
        # Prices on the same grid as the losses keep CP-SAT's coefficients small.
        self._step = math.gcd(_FINEST_STEP_NEEDED, int(np.gcd.reduce(routes.loss)))
        self._bonus = _MUST_FILL_BONUS
        self._bundle_orders()
        self._prices = start or Prices(pools.best_price, np.zeros(len(routes.capacity), np.int64))
        self._add_columns(columns_within(DOLLAR // 100, pools, routes, self._prices))
        self._unbundle()

    def solve(self, decisions: Decisions = frozenset()) -> Relaxed:
        book, pools = self.book.with_fills_fixed(decisions), self._ban(subjects(decisions, "ban"))
        self._fix(book.fixed_fill)
        for _ in range(_MAX_ROUNDS):
            is_solved = self._reoptimise()
            gainful = self._gainful(pools)
            flows = None
            if not is_solved or not (self._add_columns(gainful) | self._unbundle()):
                flows = self._flows(is_solved)
                break
        # Rounding can leave a column slightly in profit. Lowering its buyer's price restores the bound.
        excess = np.maximum(most_by(pools.buyer[gainful.pair], -gainful.shortfall, len(pools)), 0)
        prices = Prices(self._prices.of_pool - excess, self._prices.shadow_price)
        return Relaxed(prices, prices.bound(book, pools, self.routes), flows or self._flows(is_solved=False))

    def _gainful(self, pools: Pools) -> Columns:
        return columns_within(-1, pools, self.routes, self._prices)

    def _ban(self, ways: list[int]) -> Pools:
        pools = self.pools
        banned = np.asarray(np.isin(self._ways, ways).any(axis=0))
        if changed := set(np.flatnonzero(banned != self._banned).tolist()):
            for (pair, _), flow in self._columns.items():
                if pair in changed:
                    flow.SetUb(0 if banned[pair] else math.inf)
        self._banned = banned
        return replace(pools, spread=np.where(banned, -UNBOUNDED, pools.spread))

    def _fix(self, fixed_fill: Ints) -> None:
        changed = fixed_fill != self._fixed_fill
        if not changed.any():
            return
        self._fixed_fill, book = fixed_fill, self.book
        self._open(np.logical_or.reduceat(changed[self._by_price], self._starts))
        for order in np.flatnonzero(changed).tolist():
            value = book.price.item(order) if book.is_bid[order] else -book.price.item(order)
            bonus = self._bonus if fixed_fill[order] > 0 else 0
            self._objective.SetCoefficient(self._fills[order], (value + bonus) / DOLLAR)
            self._fills[order].SetUb(0 if fixed_fill[order] == 0 else book.blocks.item(order))

    def _bundle_orders(self) -> None:
        """Orders near each other in price enter as one, at their mean, until their pool's price falls among them."""
        self._by_price = order = np.lexsort((self.book.price, self.pools.of_order))
        pool, price, blocks = self.pools.of_order[order], self.book.price[order], self.book.blocks[order]
        rank, size = sum_before(pool, np.ones_like(pool)), np.bincount(pool)[pool]
        self._starts = np.flatnonzero(rank % np.where(size > _LARGE_POOL, np.sqrt(size).astype(np.int64), 1) == 0)
        self._sizes = np.diff(self._starts, append=len(order))
        self._is_bundled = self._sizes > 1
        total = np.add.reduceat(blocks, self._starts)
        self._bundles = self._add_fills(
            pool[self._starts], np.add.reduceat(price * blocks, self._starts) // total, total
        )
        singles = np.flatnonzero(~self._is_bundled)
        self._fills.update(
            zip(order[self._starts[singles]].tolist(), map(self._bundles.__getitem__, singles.tolist()), strict=True)
        )

    def _unbundle(self) -> bool:
        """Open each bundle that straddles its pool's price, and say whether there were any."""
        first, last = self._by_price[self._starts], self._by_price[self._starts + self._sizes - 1]
        at = self._prices.of_pool[self.pools.of_order[first]]
        return self._open((self.book.price[first] <= at) & (at <= self.book.price[last]))

    def _open(self, bundles: Flags) -> bool:
        bundles = bundles & self._is_bundled
        if not bundles.any():
            return False
        self._is_bundled &= ~bundles
        for bundle in np.flatnonzero(bundles).tolist():
            self._bundles[bundle].SetUb(0)
        orders = self._by_price[spans(self._starts[bundles], self._sizes[bundles])[1]]
        fills = self._add_fills(self.pools.of_order[orders], self.book.price[orders], self.book.blocks[orders])
        self._fills.update(zip(orders.tolist(), fills, strict=True))
        return True

    def _add_fills(self, pools: Ints, prices: Ints, sizes: Ints) -> list[pywraplp.Variable]:
        fills, signs = [], np.where(self.pools.is_bid[pools], 1, -1)
        for pool, sign, price, blocks in np.column_stack([pools, signs, prices, sizes]).tolist():
            fills.append(fill := self._solver.NumVar(0, blocks, ""))
            self._objective.SetCoefficient(fill, sign * price / DOLLAR)
            self._balances[pool].SetCoefficient(fill, sign)
        return fills

    def _add_columns(self, columns: Columns) -> bool:
        """Add the most promising columns, and say whether any was new."""
        new = [column for column in _most_promising(columns, self.pools) if column not in self._columns]
        for pair, route in new:
            flow = self._columns[pair, route] = self._solver.NumVar(0, math.inf, "")
            self._objective.SetCoefficient(flow, -self.routes.loss.item(route) / DOLLAR)
            self._balances[self.pools.seller.item(pair)].SetCoefficient(flow, 1)
            self._balances[self.pools.buyer.item(pair)].SetCoefficient(flow, -1)
            crossed = [limit for limit in self.routes.limits[:, route].tolist() if self._may_bind[limit]]
            for limit in crossed:
                if limit not in self._limits:
                    self._limits[limit] = self._solver.Constraint(-math.inf, self.routes.capacity.item(limit))
                self._limits[limit].SetCoefficient(flow, crossed.count(limit))
        return bool(new)

    def _reoptimise(self) -> bool:
        self._solver.SetTimeLimit(math.ceil(min(self.deadline.seconds_left(), 1e6) * 1000))
        status = self._solver.Solve()
        self.deadline.check()
        if status != pywraplp.Solver.OPTIMAL:
            return False
        shadow_price = np.zeros(len(self.routes.capacity), np.int64)
        shadow_price[list(self._limits)] = np.maximum(
            self._rounded([row.dual_value() for row in self._limits.values()]), 0
        )
        price, best = self._rounded([row.dual_value() for row in self._balances]), self.pools.best_price
        # An idle pool's price is free within a range. At its best order, its columns show their whole shortfall.
        at_best = np.where(self.pools.is_bid, np.minimum(price, best), np.maximum(price, best))
        must_trade = self.pools.of_order[self._fixed_fill > 0]
        at_best[must_trade] = price[must_trade]
        self._prices = Prices(at_best, shadow_price)
        return True

    def _rounded(self, dollars: list[float]) -> Ints:
        units = np.clip(np.array(dollars) * DOLLAR, -_MAX_PRICE, _MAX_PRICE)
        rounded: Ints = np.rint(units / self._step).astype(np.int64) * self._step
        return rounded

    def _flows(self, is_solved: bool) -> Flows:
        columns = self._columns if is_solved else {}
        pair, route = np.array(list(columns), np.int64).reshape(-1, 2).T
        parts = (np.array([flow.solution_value() for flow in columns.values()]) * PARTS + 1e-6).astype(np.int64)
        return Flows(self.pools.seller[pair], self.pools.buyer[pair], route, parts).where(parts > 0)


def _most_promising(columns: Columns, pools: Pools) -> list[tuple[int, int]]:
    """Each pair's best route, for each pool's few best pairs."""
    if not len(columns.pair):
        return []
    starts = np.flatnonzero(run_starts(columns.pair))
    least = np.repeat(np.minimum.reduceat(columns.shortfall, starts), np.diff(starts, append=len(columns.pair)))
    best = np.flatnonzero(columns.shortfall == least)
    best = best[run_starts(columns.pair[best])]
    chosen = np.zeros(len(best), bool)
    for pool in pools.seller[columns.pair[best]], pools.buyer[columns.pair[best]]:
        order = np.lexsort((columns.shortfall[best], pool))
        chosen[order[sum_before(pool[order], np.ones_like(order)) < _COLUMNS_PER_POOL]] = True
    return list(zip(columns.pair[best[chosen]].tolist(), columns.route[best[chosen]].tolist(), strict=True))
