"""How many units each block gets: in priority order, the most that it can without reducing an earlier block's.

What is given so far can always be completed to a lawful result. So each block needs one answer: the most that it can
take with that still true. Credit binds only parties' totals, which makes this a question about a small flow.
"""

from bisect import bisect_left
from collections.abc import Sequence
from time import monotonic
from typing import TYPE_CHECKING

from seem_engine.auction.clearing.flow import Flow
from seem_engine.auction.clearing.holdings import Holding
from seem_market.auction.price import Step

if TYPE_CHECKING:
    from seem_engine.auction.clearing.sat import Question

_MOST_BRANCHES = 200  # past this, the search gives up and leaves the question to CP-SAT


class Filling:
    def __init__(self, holdings: Sequence[Holding], flow: Flow, stop_s: float) -> None:
        self._holdings = list(holdings)
        self._flow = flow
        self._stop_s = stop_s
        # No party's total can pass its ceiling. Each decision only narrows what is possible, so these never rise.
        self._ceilings = [holding.ends[-1] for holding in holdings]

    def give(self, party: int, step: Step) -> int:
        holding = self._holdings[party]
        if not holding.can_take(step):
            return 0
        self._seconds_left()
        units = self._most(party, step)
        self._holdings[party] = holding.after(step, units)
        return units

    def _most(self, party: int, step: Step) -> int:
        holding, block = self._holdings[party], step.block
        if block.units <= self._ceilings[party] - holding.given:
            whole = self._with(party, holding.after(step, block.units))
            if (is_possible := self._search(whole)) is None:
                is_possible = self._ask(whole, party)
            if is_possible:
                return block.units
        elif block.in_full or holding.given == self._ceilings[party]:
            return 0
        self._lower_ceiling(party)
        units = min(block.units - 1, self._ceilings[party] - holding.given)
        if block.in_full or not units:
            return 0
        if self._search(self._with(party, holding.after(step, units))):
            return units
        question = self._question(self._with(party, holding.after(step, 0)), party, units)
        units = question.most(question.extra, self._seconds_left()) or 0
        self._prove_ceiling(party)
        return units

    def _seconds_left(self) -> float:
        if (left_s := self._stop_s - monotonic()) <= 0:
            raise TimeoutError
        return left_s

    def _with(self, party: int, holding: Holding) -> list[Holding]:
        return [*self._holdings[:party], holding, *self._holdings[party + 1 :]]

    def _bounds(self, holdings: Sequence[Holding]) -> tuple[list[int], list[int]]:
        highs = [min(holding.ends[-1], ceiling) for holding, ceiling in zip(holdings, self._ceilings, strict=True)]
        return [holding.given for holding in holdings], highs

    def _search(self, holdings: Sequence[Holding]) -> bool | None:
        """Fit the flow, and branch wherever a total falls in a gap. None if a short search does not settle it."""
        waiting, is_proof = [self._bounds(holdings)], True
        for _ in range(_MOST_BRANCHES):
            if not waiting:
                return False if is_proof else None
            lows, highs = waiting.pop()
            if not self._flow.fit(lows, highs):
                continue
            if (gap := self._first_gap(holdings)) is None:
                return True
            party, below, above = gap
            is_proof = is_proof and holdings[party].totals.is_complete
            if below >= lows[party]:
                waiting.append((lows, [*highs[:party], below, *highs[party + 1 :]]))
            if above <= highs[party]:
                waiting.append(([*lows[:party], above, *lows[party + 1 :]], highs))
        return None

    def _first_gap(self, holdings: Sequence[Holding]) -> tuple[int, int, int] | None:
        """A party whose blocks cannot make its total, and the nearest totals on each side that they can."""
        for party, (holding, total) in enumerate(zip(holdings, self._flow.totals, strict=True)):
            ends = holding.ends
            if len(ends) > 2 and (place := bisect_left(ends, total)) % 2 == 0 and ends[place] != total:
                return party, ends[place - 1], ends[place]
        return None

    def _lower_ceiling(self, party: int) -> None:
        """To the most that credit and the other parties allow, if every block were divisible."""
        lows, highs = self._bounds(self._holdings)
        self._flow.fit(lows, highs)
        self._ceilings[party] = self._flow.move(party, highs[party], lows, highs)

    def _prove_ceiling(self, party: int) -> None:
        """One more question now saves one for each of the party's later blocks."""
        question = self._question(self._holdings, party)
        self._ceilings[party] = question.most(question.total, self._seconds_left()) or 0

    def _ask(self, holdings: Sequence[Holding], party: int) -> bool:
        question = self._question(holdings, party)
        is_possible = question.most(question.extra, self._seconds_left()) is not None
        if not is_possible:
            self._prove_ceiling(party)
        return is_possible

    def _question(self, holdings: Sequence[Holding], party: int, extra_units: int = 0) -> "Question":
        from seem_engine.auction.clearing.sat import Question  # its import takes longer than most auctions do

        return Question(holdings, self._flow.limits, party, extra_units)
