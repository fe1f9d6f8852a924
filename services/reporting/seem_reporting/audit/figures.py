"""What a run counts for each market day. Days add up to months and years."""

from collections import Counter
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.db.keyset import scan
from seem_common.runtime import Runtime
from seem_market.orders import BLOCK_MW
from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.audit.screens.ties import contests
from seem_reporting.audit.tables import days


class Figures(BaseModel):
    totals: Counter[str] = Field(default_factory=Counter)
    amount: Decimal = Decimal("0.00")
    benefit: Decimal = Decimal("0.00")
    gap: Decimal = Decimal("0.00")  # upper bounds less total benefits
    price_range: list[Decimal] = []
    # By screen:
    checks: Counter[str] = Field(default_factory=Counter)
    failures: Counter[str] = Field(default_factory=Counter)
    for_review: Counter[str] = Field(default_factory=Counter)
    # By participant:
    sold_mw: Counter[str] = Field(default_factory=Counter)
    bought_mw: Counter[str] = Field(default_factory=Counter)
    ties_won: Counter[str] = Field(default_factory=Counter)
    ties_lost: Counter[str] = Field(default_factory=Counter)
    # By segment or interface, summed over the intervals:
    used_mw: Counter[str] = Field(default_factory=Counter)
    atc_mw: Counter[str] = Field(default_factory=Counter)
    used_of_atc_mw: Counter[str] = Field(default_factory=Counter)
    intervals_on_map: Counter[str] = Field(default_factory=Counter)
    intervals_limited: Counter[str] = Field(default_factory=Counter)
    intervals_shut: Counter[str] = Field(default_factory=Counter)
    intervals_full: Counter[str] = Field(default_factory=Counter)

    def add(self, other: "Figures") -> None:
        for name, value in other:
            if isinstance(value, Counter):
                getattr(self, name).update(value)
        self.amount += other.amount
        self.benefit += other.benefit
        self.gap += other.gap
        self._widen_prices(other.price_range)

    def _widen_prices(self, prices: list[Decimal]) -> None:
        if prices := [*self.price_range, *prices]:
            self.price_range = [min(prices), max(prices)]

    def count(self, evidence: Evidence) -> None:
        outcome = evidence.outcome
        has_cleared = outcome is not None and outcome.outcome == "cleared"
        self.totals.update(intervals=1, intervals_cleared=1 if has_cleared else 0)
        if outcome and outcome.upper_bound is not None:
            self.totals["intervals_within_gap"] += 1
            self.gap += outcome.upper_bound - outcome.total_benefit
        for order in (each for each in evidence.orders.values() if each.status != "error"):
            self.totals[f"{order.side}s"] += 1
            self.totals[f"{order.side}_mw"] += order.mw
        for each in evidence.exchanges:
            self.totals.update(exchanges=1, matched_mw=each.mw)
            self.sold_mw[each.seller] += each.mw
            self.bought_mw[each.buyer] += each.mw
            self.amount += each.amount
            self.benefit += each.seller_benefit + each.buyer_benefit
        self._widen_prices([each.price for each in evidence.exchanges])
        for participant, has_won in contests(evidence):
            self.checks["tie_fairness"] += 1
            (self.ties_won if has_won else self.ties_lost)[participant] += 1
        for limit, atc in evidence.atc_mw.items() if evidence.limits else ():
            self._count_limit(limit, atc, evidence.used_mw[limit])

    def _count_limit(self, limit: str, atc_mw: int | None, used_mw: int) -> None:
        self.intervals_on_map[limit] += 1
        self.used_mw[limit] += used_mw
        if atc_mw is not None:
            self.intervals_limited[limit] += 1
            self.atc_mw[limit] += atc_mw
            self.used_of_atc_mw[limit] += used_mw
            if atc_mw - used_mw < BLOCK_MW:
                (self.intervals_full if used_mw else self.intervals_shut)[limit] += 1


async def stored_figures(runtime: Runtime, first_day: date, last_day: date) -> Figures:
    total = Figures()
    async for rows in scan(runtime, select(days).where(days.c.day.between(first_day, last_day)), [days.c.day], 10):
        for row in rows:
            total.add(Figures.model_validate_json(row["document"]))
    return total
