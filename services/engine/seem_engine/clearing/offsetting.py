"""Branching on the no-offsetting rule, where it costs real money.

The relaxation lets two traders sell to each other. When that is worth much, its bound is loose and the
integer model grows large. Banning one direction or the other gives two branches with tight bounds.
"""

import heapq
from dataclasses import dataclass
from functools import cache

from seem_engine.clearing.arrays import DOLLAR
from seem_engine.clearing.relaxation import Relaxation, Relaxed
from seem_engine.clearing.ways import Bans

_WORTH_BRANCHING = 3 * DOLLAR
_MAX_BRANCHINGS = 200  # past this, CP-SAT is left to enforce the rule in the branches that remain

Traders = int


@dataclass(frozen=True)
class Branch:
    bans: Bans
    relaxed: Relaxed

    def __lt__(self, other: "Branch") -> bool:
        return self.relaxed.bound > other.relaxed.bound


class Branches:
    """Together they hold every matching that keeps the rule."""

    def __init__(self, relaxation: Relaxation, root: Relaxed) -> None:
        self._desks, self._pools = relaxation.book.desks, relaxation.pools
        self._solve = cache(relaxation.solve)
        self._open = [Branch(frozenset(), root)]
        self._drops: dict[Traders, list[int]] = {}  # what each of the two bans cost when last tried, smaller first
        self._branchings = 0
        self._worth = _WORTH_BRANCHING

    def most_promising(self, at_least: int, likely_shortfall: int) -> Branch | None:
        """Take the branch with the highest bound, unless it cannot reach this benefit."""
        # Halves whose bounds drop by less than the shortfall would both have to be searched.
        self._worth = max(_WORTH_BRANCHING, likely_shortfall)
        while self._open and self._open[0].relaxed.bound >= at_least:
            branch = heapq.heappop(self._open)
            if self._branchings >= _MAX_BRANCHINGS or not (halves := self._split(branch)):
                return branch
            self._branchings += 1
            for half in halves:
                heapq.heappush(self._open, half)
        return None

    def _split(self, branch: Branch) -> list[Branch]:
        offsetting = self._offsetting(branch.relaxed)
        for traders in offsetting:
            if traders not in self._drops:
                self._halves(branch, traders)
        for traders in sorted(offsetting, key=self._drops.__getitem__, reverse=True):
            if self._drops[traders][1] >= self._worth:
                halves = self._halves(branch, traders)
                if self._drops[traders][1] >= self._worth:
                    return halves
        return []

    def _offsetting(self, relaxed: Relaxed) -> list[Traders]:
        ways = set(self._pools.ways_of(self._desks.ways, relaxed.flows.seller, relaxed.flows.buyer).ravel().tolist())
        return sorted(way for way in ways if way % 2 == 0 and way + 1 in ways)

    def _halves(self, branch: Branch, traders: Traders) -> list[Branch]:
        halves = [Branch(bans, self._solve(bans)) for bans in (branch.bans | {traders}, branch.bans | {traders + 1})]
        self._drops[traders] = sorted(branch.relaxed.bound - half.relaxed.bound for half in halves)
        return halves
