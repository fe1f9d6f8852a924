"""Consecutive days of one market: their total, and the little that is kept of each."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from seem_common.summary.figures import MarketFigures, hhi, ratio
from seem_market.intervals import INTERVALS_PER_HOUR, to_mwh

HEADLINES = {
    "cleared_mwh": "Cleared, MWh",
    "total_benefit": "Total benefit, $",
    "cleared_mwh_per_interval": "Cleared in an interval, MWh",
    "average_price": "Average price, $/MWh",
    "spread_per_mwh": "Bid less offer, $/MWh",
    "segments_per_mwh": "Segments in a path",
    "economic_cleared_share": "Share of economic volume cleared",
    "seller_hhi": "Sellers' HHI",
    "buyer_hhi": "Buyers' HHI",
    "intervals": "Intervals",
    "intervals_cleared": "Intervals cleared",
}


@dataclass
class Day:
    mw: int = 0
    amount: Decimal = Decimal(0)

    @property
    def average_price(self) -> Decimal | None:
        return ratio(self.amount, self.mw, INTERVALS_PER_HOUR)


@dataclass
class Run:
    name: str
    zones: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by member, where a code alone says nothing
    total: MarketFigures = field(default_factory=MarketFigures)
    days: dict[date, Day] = field(default_factory=dict)

    def add(self, day: date, figures: MarketFigures) -> None:
        """The figures can be of a part of the day."""
        self.total.add(figures)
        kept = self.days.setdefault(day, Day())
        kept.mw += figures.totals["matched_mw"]
        kept.amount += figures.amount

    def headlines(self) -> dict[str, int | Decimal | None]:
        total, counts = self.total, self.total.totals
        return {
            "cleared_mwh": to_mwh(counts["matched_mw"]),
            "total_benefit": total.benefit,
            "cleared_mwh_per_interval": ratio(to_mwh(counts["matched_mw"]), counts["intervals"]),
            "average_price": total.average_price,
            "spread_per_mwh": total.spread_per_mwh,
            "segments_per_mwh": total.segments_per_mwh,
            "economic_cleared_share": total.economic_cleared_share,
            "seller_hhi": hhi(total.sold_mw),
            "buyer_hhi": hhi(total.bought_mw),
            "intervals": counts["intervals"],
            "intervals_cleared": counts["intervals_cleared"],
        }

    def benefit_of(self, member: str) -> Decimal:
        return Decimal(self.total.benefit_cents[member]).scaleb(-2)

    @property
    def traded_mw(self) -> Counter[str]:
        return self.total.sold_mw + self.total.bought_mw
