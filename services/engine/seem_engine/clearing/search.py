"""The loop that finds the best matching and proves it: solve a relaxation, pair, and tighten where that fails."""

from collections.abc import Collection

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import DOLLAR, Ints
from seem_engine.clearing.book import Book
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.model import PooledModel, Solution
from seem_engine.clearing.offsetting import Branches
from seem_engine.clearing.pairing import fill_by_merit, pair_orders, split_labels
from seem_engine.clearing.pools import Flows, Pools, merge_pools, pool_orders
from seem_engine.clearing.prices import Prices
from seem_engine.clearing.relaxation import PARTS, Relaxation
from seem_engine.clearing.routes import Routes

_FIRST_GAP = DOLLAR // 2
_WIDENING = 8
_ORDER_LEEWAY = 16  # orders add few variables, and letting them stray further finds a first solution sooner
_WATCHED_SPARE_BLOCKS = 12
_RELAXED_ROUNDS = 8
_DRAW_EFFORT = 1.0  # in CP-SAT's deterministic seconds
_SMALL_MODEL = 200  # variables
_MANY_POOLS = 120


def best_matches(book: Book, routes: Routes, rng: Generator, deadline: Deadline) -> Flows:
    """A matching of the most total benefit, drawn from among its equals."""
    root = _Search(book, book.desk, None, routes, rng, deadline)
    branches, labels = Branches(root.relaxation, root.relaxed), root.relaxation.pools.of_order
    most = shortfall = 0
    equals: list[Flows] = []
    while branch := branches.most_promising(most, shortfall):
        search = root
        if branch.bans:
            search = _Search(book.without(branch.bans), labels, branch.relaxed.prices, routes, rng, deadline)
        if (matches := search.matches(most, shortfall)) is not None:
            shortfall = search.floor
            if search.benefit > most:
                most, equals = search.benefit, []
            equals.append(matches)
    return equals[int(rng.integers(len(equals)))]


class _Search:
    def __init__(
        self, book: Book, labels: Ints, start: Prices | None, routes: Routes, rng: Generator, deadline: Deadline
    ) -> None:
        self.book, self.routes, self.rng, self.deadline = book, routes, rng, deadline
        self.pools = pool_orders(book, labels)
        # Split pools for as long as the relaxation alone shows the need, which is the cheap place to learn it.
        for _ in range(_RELAXED_ROUNDS):
            self.relaxation = Relaxation(book, self.pools, routes, start, deadline)
            self.relaxed = self.relaxation.solve()
            self.prices, flows = self.relaxed.prices, self.relaxed.flows
            if self._paired(fill_by_merit(book, self.pools, flows, PARTS), flows) is not None:
                break
            start = self.prices
        # Only limits that have come near to binding are in the integer model. Each solution is held to all of them.
        self.watched = self.prices.toll > 0
        self._watch(routes.load(flows.route, flows.blocks) // PARTS)
        self.kept_apart = np.full(len(book.orders), len(self.pools) <= _MANY_POOLS)
        self.floor = 0  # no matching falls short of the bound by less
        self.model_size = 0

    @property
    def benefit(self) -> int:
        return self.relaxed.bound - self.floor

    def matches(self, at_least: int, likely_shortfall: int) -> Flows | None:
        """The best matching, or None if it has less benefit than this. Each round that fails tightens the model."""
        while True:
            pools, merged = self.pools, self._merged()
            if (optimum := self._optimum(merged, likely_shortfall, self.relaxed.bound - at_least)) is None:
                return None
            watching = self.watched.sum()
            if (matches := self._drawn(optimum)) is not None:
                return matches
            if merged is not pools:
                self._fits_atc(optimum.flows)
                if self.watched.sum() == watching:
                    strained = optimum.strained[merged.of_order] & ~self.kept_apart
                    self.kept_apart |= strained if strained.any() else True
            elif self.pools is pools and (matches := self._realised(optimum)) is not None:
                return matches

    def _merged(self) -> Pools:
        """With many traders, those of a zone who face one price can usually stand in for each other."""
        if self.kept_apart.all():
            return self.pools
        _, level = np.unique(self.prices.of_pool, return_inverse=True)
        label = (level * self.book.desks.zones + self.pools.zone) * 2 + self.pools.is_bid
        apart = self.pools.of_order[self.kept_apart]
        label[apart] = -1 - apart
        return merge_pools(self.pools, label)

    def _optimum(self, pools: Pools, likely_shortfall: int, ceiling: int) -> Solution | None:
        """The model's best solution, proven, unless it falls short by more than the ceiling."""
        best, gap = None, max(_FIRST_GAP, likely_shortfall, self.floor)
        while self.floor <= ceiling:
            gap = min(gap, ceiling)
            model = self._model(pools, min(gap * _ORDER_LEEWAY, ceiling), gap)
            self.model_size = len(model.program.uppers)
            if (values := model.program.cheapest(self.floor, ceiling, self.deadline)) is not None:
                best = model.solution(values)
                ceiling = best.shortfall - 1
            # Whatever the model leaves out falls short by more than the gap.
            self.floor = min(gap, ceiling) + 1
            gap *= _WIDENING
        return best

    def _drawn(self, optimum: Solution) -> Flows | None:
        """A random matching that is as good as this solution, if one can be found."""
        while True:
            if self.model_size <= _SMALL_MODEL:
                model = self._model(self.pools, optimum.shortfall, optimum.shortfall)
                model.program.fix_cost(optimum.shortfall)
            else:
                model = self._model(
                    self.pools, optimum.shortfall, max(optimum.steps_by_cost, default=0), optimum.steps_by_cost
                )
                model.program.fix_steps_by_cost(optimum.steps_by_cost)
            values = model.program.least_penalised(model.drawn_penalties(self.rng), _DRAW_EFFORT, self.deadline)
            if values is None:
                return None
            if (matches := self._realised(model.solution(values))) is not None:
                return matches

    def _model(self, pools: Pools, gap: int, column_gap: int, only_costs: Collection[int] | None = None) -> PooledModel:
        prices = self.prices.inherited(self.pools, pools)
        return PooledModel(self.book, pools, self.routes, prices, self.watched, gap, column_gap, only_costs)

    def _realised(self, solution: Solution) -> Flows | None:
        """The solution as matches that keep every rule, or None after tightening the model where it broke one."""
        matches = self._paired(solution.fills, solution.flows)
        return matches if self._fits_atc(solution.flows) else None

    def _fits_atc(self, flows: Flows) -> bool:
        load = self.routes.load(flows.route, flows.blocks)
        if (load <= self.routes.capacity).all():
            return True
        self._watch(load)
        return False

    def _watch(self, load: Ints) -> None:
        self.watched |= (load > 0) & (self.routes.capacity - load < _WATCHED_SPARE_BLOCKS)

    def _paired(self, fills: Ints, flows: Flows) -> Flows | None:
        matches = pair_orders(self.book, self.pools, self.routes, fills, flows, self.rng)
        if (labels := split_labels(self.book, self.pools, self.routes, matches)) is None:
            return matches
        finer = pool_orders(self.book, labels)
        self.prices, self.pools = self.prices.inherited(self.pools, finer), finer
        return None
