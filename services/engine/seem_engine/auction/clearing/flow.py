"""Units that flow from sellers to buyers, within credit. Parties are numbered, and sets of them are bit masks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

Limits = Mapping[tuple[int, int], int]
"""The most units for each seller and buyer that may trade."""


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Flow:
    def __init__(self, sells: Sequence[bool], limits: Limits) -> None:
        self.sells = sells
        self.limits = limits
        self.totals = [0] * len(sells)
        # From a seller, the credit that is left. From a buyer, the units that it could hand back.
        self._room: defaultdict[tuple[int, int], int] = defaultdict(int)
        self._onward = [0] * len(sells)
        self._backward = [0] * len(sells)
        for (seller, buyer), units in limits.items():
            self._widen(seller, buyer, units)

    def between(self, seller: int, buyer: int) -> int:
        return self._room[buyer, seller]

    def fit(self, lows: Sequence[int], highs: Sequence[int]) -> bool:
        """Bring every party's total within its bounds. False proves that no flow does."""
        for party, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if not low <= self.totals[party] <= high:
                target = low if self.totals[party] < low else high
                if self.move(party, target, lows, highs) != target:
                    return False
        return True

    def move(self, party: int, target: int, lows: Sequence[int], highs: Sequence[int]) -> int:
        """Take one total as near to the target as the others' bounds allow, and return it."""
        rising = target > self.totals[party]

        def rises(other: int) -> bool:
            return rising != (self.sells[other] == self.sells[party])

        def slack(other: int) -> int:
            return highs[other] - self.totals[other] if rises(other) else self.totals[other] - lows[other]

        ends = sum(1 << other for other in range(len(self.totals)) if other != party and slack(other) > 0)
        is_onward = rising == self.sells[party]
        while self.totals[party] != target:
            path = self._path(party, ends, is_onward)
            if not path:
                break
            end, wanted = path[-1], abs(target - self.totals[party])
            units = self._push(path if is_onward else path[::-1], min(wanted, slack(end)))
            self.totals[party] += units if rising else -units
            self.totals[end] += units if rises(end) else -units
            if not slack(end):
                ends ^= 1 << end
        return self.totals[party]

    def take(self, seller: int, buyer: int, wanted: int) -> int:
        """Remove as many of a pair's units as any flow with these totals gives it, up to those wanted."""
        had = self.between(seller, buyer)
        self._widen(buyer, seller, -had)  # or the search would come straight back along them
        while had < wanted and self._room[seller, buyer] and (path := self._path(buyer, 1 << seller, True)):
            units = self._push(path, min(wanted - had, self._room[seller, buyer]))
            self._widen(seller, buyer, -units)
            had += units
        self._widen(buyer, seller, max(had - wanted, 0))
        return min(had, wanted)

    def _path(self, start: int, ends: int, is_onward: bool) -> list[int] | None:
        """A shortest one, with room on every step."""
        ahead, behind = (self._onward, self._backward) if is_onward else (self._backward, self._onward)
        layers, seen = [1 << start], 1 << start
        while not layers[-1] & ends:
            reached = 0
            for party in _members(layers[-1]):
                reached |= ahead[party]
            if not (reached := reached & ~seen):
                return None
            layers.append(reached)
            seen |= reached
        path = [next(_members(layers.pop() & ends))]
        while layers:
            path.append(next(_members(layers.pop() & behind[path[-1]])))
        return path[::-1]

    def _push(self, path: Sequence[int], wanted: int) -> int:
        steps = list(pairwise(path))
        units = min(wanted, *(self._room[step] for step in steps))
        for tail, head in steps:
            self._widen(tail, head, -units)
            self._widen(head, tail, units)
        return units

    def _widen(self, tail: int, head: int, units: int) -> None:
        before = self._room[tail, head]
        self._room[tail, head] = before + units
        if bool(before) != bool(before + units):
            self._onward[tail] ^= 1 << head
            self._backward[head] ^= 1 << tail
