"""The linear relaxation of the pooled model, on GLOP, with columns added as the prices call for them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp

from seem_engine.clearing.arrays import DOLLAR, Ints, most_by, run_starts
from seem_engine.clearing.book import Book
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.pools import Flows, Pools
from seem_engine.clearing.prices import Columns, Prices, columns_within
from seem_engine.clearing.routes import Routes

# Flows are reported in this many parts of a block, so that the usual fractions stay whole.
PARTS = 12
_MAX_ROUNDS = 200
_COLUMNS_PER_POOL = 4
_MAX_PRICE = 10**14
_FINEST_STEP_NEEDED = DOLLAR // 10**5


@dataclass(frozen=True)
class Relaxed:
    prices: Prices
    flows: Flows  # in parts of a block


def relax(book: Book, pools: Pools, routes: Routes, start: Prices | None, deadline: Deadline) -> Relaxed:
    """Prices under which no column has a negative shortfall. The nearer GLOP gets, the tighter their bound."""
    program = _Program(book, pools, routes)
    prices = Prices(pools.best_price, np.zeros(len(routes.capacity), np.int64))
    if start is not None:
        columns = columns_within(DOLLAR // 100, pools, routes, start)
        program.add(_most_promising(columns, pools))
        prices = program.solve(deadline) or prices
    for _ in range(_MAX_ROUNDS):
        columns = columns_within(-1, pools, routes, prices)
        if not program.add(_most_promising(columns, pools)) or (better := program.solve(deadline)) is None:
            break
        prices = better
    # Rounding can leave a column slightly in profit. Lowering its buyer's price restores the bound.
    columns = columns_within(-1, pools, routes, prices)
    excess = np.maximum(most_by(pools.buyer[columns.pair], -columns.shortfall, len(pools)), 0)
    return Relaxed(Prices(prices.of_pool - excess, prices.toll), program.flows())


def _most_promising(columns: Columns, pools: Pools) -> list[tuple[int, int]]:
    """Each pair's best route, for each pool's few best pairs."""
    starts = np.flatnonzero(run_starts(columns.pair))
    least = np.repeat(np.minimum.reduceat(columns.shortfall, starts), np.diff(starts, append=len(columns.pair)))
    best = np.flatnonzero(columns.shortfall == least)
    best = best[run_starts(columns.pair[best])]
    chosen = np.zeros(len(best), bool)
    for pool in pools.seller[columns.pair[best]], pools.buyer[columns.pair[best]]:
        order = np.lexsort((columns.shortfall[best], pool))
        rank = np.arange(len(order)) - np.searchsorted(pool[order], pool[order])
        chosen[order[rank < _COLUMNS_PER_POOL]] = True
    return list(zip(columns.pair[best[chosen]].tolist(), columns.route[best[chosen]].tolist(), strict=True))


class _Program:
    def __init__(self, book: Book, pools: Pools, routes: Routes) -> None:
        self.pools, self.routes = pools, routes
        self.solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without preprocessing, each solve starts from the last one's basis.
        self.solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")
        self.objective = self.solver.Objective()
        self.objective.SetMaximization()
        self.balances = [self.solver.Constraint(0, 0) for _ in range(len(pools))]
        self.limits: dict[int, pywraplp.Constraint] = {}
        self.columns: dict[tuple[int, int], pywraplp.Variable] = {}
        self.is_solved = False
        volume = min(book.blocks[book.is_bid].sum(), book.blocks[~book.is_bid].sum())
        self.may_bind = (routes.capacity < volume).tolist()
        # Prices on the same grid as the losses keep CP-SAT's coefficients small.
        self.step = math.gcd(_FINEST_STEP_NEEDED, int(np.gcd.reduce(routes.loss)))
        for pool, sign, price, blocks in np.column_stack([pools.of_order, book.sign, book.price, book.blocks]).tolist():
            fill = self.solver.NumVar(0, blocks, "")
            self.objective.SetCoefficient(fill, sign * price / DOLLAR)
            self.balances[pool].SetCoefficient(fill, sign)

    def add(self, columns: list[tuple[int, int]]) -> bool:
        """Add the columns that are new, and say whether there were any."""
        new = [column for column in columns if column not in self.columns]
        for pair, route in new:
            flow = self.columns[pair, route] = self.solver.NumVar(0, math.inf, "")
            self.objective.SetCoefficient(flow, -self.routes.loss.item(route) / DOLLAR)
            self.balances[self.pools.seller.item(pair)].SetCoefficient(flow, 1)
            self.balances[self.pools.buyer.item(pair)].SetCoefficient(flow, -1)
            crossed = [limit for limit in self.routes.limits[:, route].tolist() if self.may_bind[limit]]
            for limit in crossed:
                if limit not in self.limits:
                    self.limits[limit] = self.solver.Constraint(-math.inf, self.routes.capacity.item(limit))
                self.limits[limit].SetCoefficient(flow, crossed.count(limit))
        return bool(new)

    def solve(self, deadline: Deadline) -> Prices | None:
        self.solver.SetTimeLimit(math.ceil(min(deadline.seconds_left(), 1e6) * 1000))
        self.is_solved = self.solver.Solve() == pywraplp.Solver.OPTIMAL
        deadline.check()
        if not self.is_solved:
            return None
        toll = np.zeros(len(self.routes.capacity), np.int64)
        toll[list(self.limits)] = np.maximum(self._rounded([row.dual_value() for row in self.limits.values()]), 0)
        price = self._rounded([row.dual_value() for row in self.balances])
        # An idle pool's price is free within a range. At its best order, its columns show their whole shortfall.
        best = self.pools.best_price
        return Prices(np.where(self.pools.is_bid, np.minimum(price, best), np.maximum(price, best)), toll)

    def _rounded(self, dollars: list[float]) -> Ints:
        units: NDArray[np.float64] = np.clip(np.array(dollars) * DOLLAR, -_MAX_PRICE, _MAX_PRICE)
        return np.rint(units / self.step).astype(np.int64) * self.step

    def flows(self) -> Flows:
        columns = self.columns if self.is_solved else {}
        pair, route = np.array(list(columns), np.int64).reshape(-1, 2).T
        parts = np.array([int(flow.solution_value() * PARTS + 1e-6) for flow in columns.values()], np.int64)
        return Flows(self.pools.seller[pair], self.pools.buyer[pair], route, parts).where(parts > 0)
