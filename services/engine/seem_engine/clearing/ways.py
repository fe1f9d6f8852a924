"""The no-offsetting rule, as numbers.

A sale goes one *way* between its two ends, and one way between its two participants at its sink. No two sales may go
opposite ways. A way's number and its opposite's differ only in the last bit.
"""

from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import Ints

NO_WAY = -1  # for a pool of several participants


def opposite(way: Ints) -> Ints:
    return way ^ 1


@dataclass(frozen=True)
class Ways:
    participants: int
    zones: int
    bans_wash_at_sink: bool

    def of(self, seller: Ints, source: Ints, buyer: Ints, sink: Ints) -> Ints:
        """A row for each half of the rule, and a column for each sale. A negative participant stands for several."""
        traders, buying = self.participants * self.zones, buyer * self.zones + sink
        rows = []
        for half, zone in enumerate([source, sink] if self.bans_wash_at_sink else [source]):
            selling = seller * self.zones + zone
            pair = (half * traders + np.minimum(selling, buying)) * traders + np.maximum(selling, buying)
            way = np.where(selling < buying, 2 * pair, 2 * pair + 1)
            rows.append(np.where((seller < 0) | (buyer < 0), NO_WAY, way))
        return np.array(rows)

    def ends_of(self, way: int) -> tuple[int, int | None, int, int]:
        """Its seller, source, buyer and sink. The source is None for a way at a sink."""
        traders = self.participants * self.zones
        rest, higher = divmod(way // 2, traders)
        is_at_sink, lower = divmod(rest, traders)
        selling, buying = (higher, lower) if way % 2 else (lower, higher)
        (seller, source), (buyer, sink) = divmod(selling, self.zones), divmod(buying, self.zones)
        return seller, None if is_at_sink else source, buyer, sink
