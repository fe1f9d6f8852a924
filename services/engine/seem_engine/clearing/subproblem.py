"""One branch of the search: its prices, its pooled model as tightened so far, and the best matching found in it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import Flags, Ints
from seem_engine.clearing.book import FREE, Book
from seem_engine.clearing.model import PooledModel, Solution
from seem_engine.clearing.pairing import fill_by_merit, pair_orders, split_labels
from seem_engine.clearing.pools import Flows, Pools, pool_orders
from seem_engine.clearing.prices import columns_within
from seem_engine.clearing.relaxation import PARTS, Relaxation, Relaxed
from seem_engine.clearing.sat import Effort

_WATCHED_SPARE_BLOCKS = 12  # a limit with less room than this goes into the integer model
_RELAXED_ROUNDS = 8  # of splitting pools, before the integer model takes over
_DRAW_EFFORT = Effort(conflicts=500)  # any solution of the draw is optimal, so it need not be proven
_SMALL_MODEL = 200  # variables


@dataclass(frozen=True)
class Matching:
    benefit: int
    matches: Flows
    found_in: "Subproblem | None" = None


def better_of(best: Matching, other: Matching | None) -> Matching:
    return other if other is not None and other.benefit > best.benefit else best


class Subproblem:
    def __init__(self, book: Book, relaxation: Relaxation, relaxed: Relaxed, rng: Generator) -> None:
        """The book has its branch's decisions in it, and `relaxed` is what the relaxation gave for them."""
        self.book, self.routes, self.rng, self.deadline = book, relaxation.routes, rng, relaxation.deadline
        self.relaxation, self.relaxed = relaxation, relaxed
        self.pools, self.prices = pool_orders(book, relaxation.pools.of_order), relaxed.prices
        # Split pools for as long as the relaxation alone shows the need, which is the cheap place to learn it.
        for _ in range(_RELAXED_ROUNDS):
            flows = self.relaxed.flows
            if self._paired(fill_by_merit(book, self.pools, flows, PARTS), flows, self.pools) is not None:
                break
            self.relaxation = Relaxation(book, self.pools, self.routes, self.prices, self.deadline)
            self.relaxed = self.relaxation.solve()
            self.prices = self.relaxed.prices
        # Only limits that have come near to binding are in the integer model. Each solution is held to all of them.
        self.watched: Flags = self.prices.shadow_price > 0
        self._relaxed_load = self.routes.load(self.relaxed.flows.route, self.relaxed.flows.blocks) // PARTS
        self._watch(self._relaxed_load)
        self.floor = 0  # no matching falls short of the relaxation's bound by less
        self._best: tuple[int, Flows] | None = None
        self.rounds = 0  # that ended with no proof
        self.undrawn: Solution | None = None  # the one behind `best`, until ties with it have been drawn
        self._last_model_size = 0

    @property
    def best(self) -> Matching | None:
        """Made when asked for. A stored one would refer back to this object, and keep its solver from being freed."""
        return None if self._best is None else Matching(*self._best, found_in=self)

    @property
    def bound(self) -> int:
        return self.relaxed.bound - self.floor

    def ceiling(self, at_least: int) -> int:
        """The largest shortfall that is of any use: it reaches this benefit, and beats the best found here."""
        wanted = at_least if self.best is None else max(at_least, self.best.benefit + 1)
        return self.relaxed.bound - wanted

    def model(self, gap: int, column_gap: int, pools: Pools | None = None, is_hard: bool = False) -> PooledModel:
        pools = self.pools if pools is None else pools
        prices = self.prices.inherited(self.pools, pools)
        model = PooledModel(self.book, pools, self.routes, prices, self.watched, gap, column_gap, is_hard=is_hard)
        self._last_model_size = len(model.program.uppers)
        return model

    def widest_gap(self, ceiling: int, variables: int) -> int:
        """The widest gap, up to the ceiling, that lets in no more than about so many columns and orders."""
        columns = columns_within(ceiling, self.pools, self.routes, self.prices, self.watched)
        book = self.book
        step_costs = np.abs(self.prices.surplus(book, self.pools)) * np.where(book.in_full, book.blocks, 1).astype(
            float
        )
        costs = np.concatenate([columns.shortfall, step_costs[book.fixed_fill == FREE]])
        return ceiling if len(costs) <= variables else min(int(np.partition(costs, variables)[variables]), ceiling)

    def accept(self, solution: Solution) -> bool:
        """Keep the solution if it makes matches that keep every rule. If not, tighten the model where it broke one."""
        matches = self._paired(solution.fills, solution.flows, solution.pools)
        if not self.fits_atc(solution.flows) or matches is None:
            return False
        benefit = self.relaxed.bound - solution.shortfall
        if self.best is None or benefit >= self.best.benefit:
            self._best, self.undrawn = (benefit, matches), solution
        return True

    def draw_among_ties(self, optimum: Solution) -> bool:
        """Keep a random matching that is as good as this solution, and say whether one could be found."""
        self.undrawn = None
        while True:
            model = self._model_of_ties(optimum)
            values = model.program.least_penalised(model.drawn_penalties(self.rng), _DRAW_EFFORT, self.deadline)
            if values is None:
                return False
            if self.accept(model.solution(values)):
                self.undrawn = None
                return True

    def fits_atc(self, flows: Flows) -> bool:
        load = self.routes.load(flows.route, flows.blocks)
        if (load <= self.routes.capacity).all():
            return True
        self._watch(load)
        return False

    def watch_limits_with_less_room(self, blocks: int) -> None:
        """Also those that the relaxation leaves unused."""
        self.watched = self.watched | (self.routes.capacity - self._relaxed_load < blocks)

    def _model_of_ties(self, optimum: Solution) -> PooledModel:
        """All solutions as good as this one; or where models are large, those that take as many steps at each cost."""
        shortfall, costs = optimum.shortfall, optimum.steps_by_cost
        model_within = partial(PooledModel, self.book, self.pools, self.routes, self.prices, self.watched, shortfall)
        if self._last_model_size <= _SMALL_MODEL:
            model = model_within(column_gap=shortfall)
            model.program.fix_cost(shortfall)
        else:
            model = model_within(column_gap=max(costs, default=0), only_costs=costs)
            model.program.fix_steps_by_cost(costs)
        return model

    def _watch(self, load: Ints) -> None:
        self.watched = self.watched | ((load > 0) & (self.routes.capacity - load < _WATCHED_SPARE_BLOCKS))

    def _paired(self, fills: Ints, flows: Flows, pools: Pools) -> Flows | None:
        matches = pair_orders(self.book, pools, self.routes, fills, flows, self.rng)
        if (labels := split_labels(self.book, self.pools, self.routes, matches)) is None:
            return matches
        finer = pool_orders(self.book, labels)
        self.prices, self.pools = self.prices.inherited(self.pools, finer), finer
        return None
