"""The loop that finds the best matching and proves it: relax, solve, pair, and tighten where pairing fails."""

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import DOLLAR, Ints, exact_dot
from seem_engine.clearing.book import Book
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.model import PooledModel, Solution
from seem_engine.clearing.pairing import fill_by_merit, pair_orders, split_labels
from seem_engine.clearing.pools import Flows, pool_orders
from seem_engine.clearing.relaxation import PARTS, relax
from seem_engine.clearing.routes import Routes

_FIRST_GAP = DOLLAR // 2
_WIDENING = 4
_WATCHED_SPARE_BLOCKS = 12
_RELAXED_ROUNDS = 8
_DRAW_ROUNDS = 6
_DRAW_EFFORT = 0.1


class Search:
    def __init__(self, book: Book, routes: Routes, rng: Generator, deadline: Deadline) -> None:
        self.book, self.routes, self.rng, self.deadline = book, routes, rng, deadline
        self.pools = pool_orders(book, book.desk)
        # Only limits that have come near to binding are in the integer model. Each solution is held to all of them.
        self.watched = np.zeros(len(routes.capacity), bool)

    def best_matches(self) -> Flows:
        self._find_prices()
        matches, shortfall = self._find_optimum()
        return self._draw_among_equals(matches, shortfall)

    def _find_prices(self) -> None:
        """Split pools for as long as the relaxation alone shows the need, which is the cheap place to learn it."""
        start = None
        for _ in range(_RELAXED_ROUNDS):
            relaxed = relax(self.book, self.pools, self.routes, start, self.deadline)
            self.prices = relaxed.prices
            fills = fill_by_merit(self.book, self.pools, relaxed.flows, PARTS)
            if self._paired(fills, relaxed.flows) is not None:
                break
            start = self.prices
        self._watch(self.routes.load(relaxed.flows.route, relaxed.flows.blocks) // PARTS)
        self.watched |= self.prices.toll > 0
        self.bound = self.prices.bound(self.book, self.pools, self.routes)

    def _find_optimum(self) -> tuple[Flows, int]:
        best, best_shortfall = Flows(*np.zeros((4, 0), np.int64)), self.bound
        gap, floor = min(_FIRST_GAP, self.bound), 0
        while floor < best_shortfall:
            model = self._model(gap)
            values = model.program.cheapest(floor, best_shortfall - 1, self.deadline)
            # Whatever the model leaves out falls short by more than the gap.
            floor = gap + 1 if values is None else min(gap + 1, model.program.cost_of(values))
            if values is not None:
                solution = model.solution(values)
                if (matches := self._realised(solution)) is None:
                    continue
                best, best_shortfall = matches, solution.shortfall
            gap = min(gap * _WIDENING, best_shortfall)
        return best, best_shortfall

    def _draw_among_equals(self, matches: Flows, shortfall: int) -> Flows:
        for _ in range(_DRAW_ROUNDS):
            model = self._model(shortfall)
            penalties, hint = model.drawn_penalties(self.rng), model.values_of(matches)
            values = model.program.best_at_cost(shortfall, penalties, hint, _DRAW_EFFORT, self.deadline)
            if values is None:
                break
            if (drawn := self._realised(model.solution(values))) is not None:
                return drawn
        return matches

    def _model(self, gap: int) -> PooledModel:
        return PooledModel(self.book, self.pools, self.routes, self.prices, self.watched, gap)

    def _realised(self, solution: Solution) -> Flows | None:
        """The solution as matches that keep every rule, or None after tightening the model where it broke one."""
        load = self.routes.load(solution.flows.route, solution.flows.blocks)
        matches = self._paired(solution.fills, solution.flows)
        if (load <= self.routes.capacity).all():
            return matches
        self._watch(load)
        return None

    def _watch(self, load: Ints) -> None:
        self.watched |= (load > 0) & (self.routes.capacity - load < _WATCHED_SPARE_BLOCKS)

    def _paired(self, fills: Ints, flows: Flows) -> Flows | None:
        matches = pair_orders(self.book, self.pools, self.routes, fills, flows, self.rng)
        if (labels := split_labels(self.book, self.pools, self.routes, matches)) is None:
            return matches
        finer = pool_orders(self.book, labels)
        self.prices, self.pools = self.prices.inherited(self.pools, finer), finer
        return None
