"""Grows the tree of a certificate: it splits the leaf with the highest bound until none is above the target."""

import heapq
import itertools
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from seem_engine.clearing.arrays import Ints
from seem_engine.clearing.book import Book, Decisions
from seem_engine.clearing.branching import Choice, in_full_choices, offsetting_choices
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.clearing.pairing import fill_by_merit, pair_orders, split_labels
from seem_engine.clearing.pools import pool_orders
from seem_engine.clearing.prices import Prices
from seem_engine.clearing.relaxation import PARTS, Relaxed
from seem_engine.clearing.routes import Routes
from seem_engine.clearing.sums import BoundedRelaxation, SumBound, TradeSum

_MOST_DEPTH = 200
_KNOWN_TRIED, _NEW_TRIED, _SUMS_TRIED = 4, 12, 6  # splits that are tried at one leaf
_KEPT_RELAXATIONS = 8
_REFINEMENTS = 20  # at one leaf

Split = Choice | tuple[TradeSum, int]


@dataclass
class Node:
    decisions: Decisions
    sums: tuple[SumBound, ...]
    # Its prices as a leaf, and the bound that they give.
    order_prices: Ints
    limit_prices: Ints
    sum_prices: list[int]
    bound: int
    split: Split | None = None
    branches: list["Node"] = field(default_factory=list)


class Prover:
    def __init__(self, book: Book, routes: Routes, target: int) -> None:
        self._book, self._routes, self._target = book, routes, target
        self._pools, self._deadline = pool_orders(book, book.group), Deadline(math.inf)
        self._relaxations: dict[tuple[SumBound, ...], BoundedRelaxation] = {}
        self._last_prices: Prices | None = None
        self._scores: dict[Choice, float] = {}  # from the last time that each was tried
        self._rng = np.random.default_rng(0)

    def tree(self, most_leaves: int, deadline: Deadline) -> Node:
        """Whenever it stops, the tree is a valid proof of its highest leaf's bound."""
        root, _ = self._solved(Decisions(), ())
        self._deadline, ties, leaves = deadline, itertools.count(1), 1
        self._relaxations[()].deadline = deadline
        waiting = [(-root.bound, 0, root)]
        with suppress(OutOfTimeError):
            while -waiting[0][0] > self._target and leaves < most_leaves:
                _, _, node = heapq.heappop(waiting)
                if not self._improve(node):
                    break
                leaves += bool(node.branches)
                for each in node.branches or [node]:
                    heapq.heappush(waiting, (-each.bound, next(ties), each))
        return root

    def _improve(self, node: Node) -> bool:
        """Split it, or bring its own bound down to the target. False if neither can be done."""
        relaxed = self._tighten(node)
        if node.bound <= self._target:
            return True
        if len(node.decisions) + len(node.sums) >= _MOST_DEPTH:
            return False
        relaxation = self._relaxations[node.sums]
        sums = [
            (trades, math.floor(blocks))
            for trades, blocks in itertools.islice(relaxation.fractional_sums(), _SUMS_TRIED)
        ]
        choices = [*offsetting_choices(relaxation, relaxed), *in_full_choices(relaxation, relaxed, node.decisions)]
        known = sorted((each for each in choices if each in self._scores), key=self._scores.__getitem__, reverse=True)
        new = [each for each in choices if each not in self._scores]
        self._try(node, [*known[:_KNOWN_TRIED], *new[:_NEW_TRIED], *sums])
        return bool(node.branches)

    def _tighten(self, node: Node) -> Relaxed:
        """Split pools until the relaxation's solution makes only trades that single orders may make."""
        book = self._book.with_fills_fixed(node.decisions)
        for refinements in itertools.count():
            again, relaxed = self._solved(node.decisions, node.sums)
            if again.bound < node.bound:
                vars(node).update(vars(again))
            if node.bound <= self._target or refinements == _REFINEMENTS:
                break
            fills = fill_by_merit(book, self._pools, relaxed.flows, PARTS)
            matches = pair_orders(book, self._pools, self._routes, fills, relaxed.flows, self._rng)
            if (labels := split_labels(book, self._pools, self._routes, matches)) is None:
                break
            finer = pool_orders(self._book, labels)
            self._last_prices, self._pools = relaxed.prices.inherited(self._pools, finer), finer
            self._relaxations.clear()
        return relaxed

    def _try(self, node: Node, splits: Iterable[Split]) -> None:
        """Keep the split that takes both halves furthest toward the target."""
        best, gap = -1.0, node.bound - self._target
        for split in splits:
            halves = self._halves(node, split)
            drops = [min(max(node.bound - half.bound, gap / 1000), gap) for half in halves]
            score = drops[0] * drops[1]
            if not isinstance(split[0], TradeSum):
                self._scores[split] = score
            if score > best:
                best, node.split, node.branches = score, split, halves
            if all(half.bound <= self._target for half in halves):
                return

    def _halves(self, node: Node, split: Split) -> list[Node]:
        if isinstance(split[0], TradeSum):
            bounds = SumBound(split[0], 1, split[1]), SumBound(split[0], -1, -split[1] - 1)
            return [self._solved(node.decisions, (*node.sums, each))[0] for each in bounds]
        return [self._solved(node.decisions | {decision}, node.sums)[0] for decision in split]

    def _solved(self, decisions: Decisions, sums: tuple[SumBound, ...]) -> tuple[Node, Relaxed]:
        relaxation = self._relaxations.pop(sums, None) or BoundedRelaxation(
            self._book, self._pools, self._routes, self._last_prices, sums, self._deadline
        )
        self._relaxations[sums] = relaxation
        if len(self._relaxations) > _KEPT_RELAXATIONS:
            del self._relaxations[next(iter(self._relaxations))]
        relaxed, book = relaxation.solve(decisions), self._book.with_fills_fixed(decisions)
        prices = self._last_prices = relaxed.prices
        order_prices = np.where(prices.suggested_fills(book, self._pools) > 0, prices.surplus(book, self._pools), 0)
        return Node(decisions, sums, order_prices, prices.shadow_price, relaxation.sum_prices, relaxed.bound), relaxed
