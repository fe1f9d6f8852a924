"""Branching on the choices that cost real money.

The relaxation lets two participants sell to each other, and fills part of an `in_full` order. Where that is worth much,
its bound is loose and the integer model grows large. Deciding the choice each way gives two branches with tight bounds.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from seem_engine.clearing.book import FREE, Decision, Decisions
from seem_engine.clearing.pairing import fill_by_merit
from seem_engine.clearing.relaxation import PARTS, Relaxation, Relaxed

_MAX_BRANCHINGS = 200  # past this, CP-SAT is left to make the choices in the branches that remain

Choice = tuple[Decision, Decision]  # every matching keeps at least one of the two


def offsetting_choices(relaxation: Relaxation, relaxed: Relaxed) -> list[Choice]:
    ways = relaxation.pools.ways_of(relaxation.book.groups.ways, relaxed.flows.seller, relaxed.flows.buyer)
    taken = set(ways.ravel().tolist())
    return [(("ban", way), ("ban", way + 1)) for way in sorted(taken) if way % 2 == 0 and way + 1 in taken]


def in_full_choices(relaxation: Relaxation, relaxed: Relaxed, decisions: Decisions) -> list[Choice]:
    """One for each `in_full` order that is partly filled. Those furthest from whole come first."""
    book = relaxation.book.with_fills_fixed(decisions)
    filled = fill_by_merit(book, relaxation.pools, relaxed.flows, PARTS)
    distance = np.minimum(filled, book.blocks * PARTS - filled)
    orders = np.flatnonzero(book.in_full & (book.fixed_fill == FREE) & (distance >= PARTS))
    orders = orders[np.argsort(-distance[orders], kind="stable")]
    return [(("fill", order), ("drop", order)) for order in orders.tolist()]


def solve_halves(
    solve: Callable[[Decisions], Relaxed], decisions: Decisions, choice: Choice
) -> dict[Decisions, Relaxed]:
    return {decisions | {decision}: solve(decisions | {decision}) for decision in choice}


class Brancher:
    def __init__(self, relaxation: Relaxation) -> None:
        self._solve = cache(relaxation.solve)
        self._drops: dict[Choice, list[int]] = {}  # what each half lost from the bound when last tried, smaller first
        self._branchings = 0

    def split(self, decisions: Decisions, bound: int, choices: list[Choice], worth: int) -> dict[Decisions, Relaxed]:
        """Two halves, of which one has a bound that is lower by `worth` or more; or none."""
        if self._branchings >= _MAX_BRANCHINGS:
            return {}
        for choice in choices:
            if choice not in self._drops:
                self._halves(decisions, bound, choice)
        for choice in sorted(choices, key=self._drops.__getitem__, reverse=True):
            if self._drops[choice][1] >= worth:
                halves = self._halves(decisions, bound, choice)
                if self._drops[choice][1] >= worth:
                    self._branchings += 1
                    return halves
        return {}

    def _halves(self, decisions: Decisions, bound: int, choice: Choice) -> dict[Decisions, Relaxed]:
        halves = solve_halves(self._solve, decisions, choice)
        self._drops[choice] = sorted(bound - half.bound for half in halves.values())
        return halves
