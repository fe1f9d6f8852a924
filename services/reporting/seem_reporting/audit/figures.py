"""What a run counts for each market day. Days add up to months and years."""

from collections import Counter
from collections.abc import AsyncIterator
from datetime import date
from decimal import Decimal

from pydantic import Field
from sqlalchemy import select

from seem_common.db.keyset import scan
from seem_common.runtime import Runtime
from seem_common.summary.figures import MarketFigures
from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.audit.screens.ties import contests
from seem_reporting.audit.tables import days


class Figures(MarketFigures):
    gap: Decimal = Decimal("0.00")  # upper bounds less total benefits
    # By screen:
    checks: Counter[str] = Field(default_factory=Counter)
    failures: Counter[str] = Field(default_factory=Counter)
    for_review: Counter[str] = Field(default_factory=Counter)
    # By participant:
    ties_won: Counter[str] = Field(default_factory=Counter)
    ties_lost: Counter[str] = Field(default_factory=Counter)

    def count(self, evidence: Evidence) -> None:
        outcome = evidence.outcome
        has_cleared = outcome is not None and outcome.outcome == "cleared"
        self.totals.update(intervals=1, intervals_cleared=1 if has_cleared else 0)
        if outcome and outcome.upper_bound is not None:
            self.totals["intervals_within_gap"] += 1
            self.gap += outcome.upper_bound - outcome.total_benefit
        orders = {id_: each for id_, each in evidence.orders.items() if each.status != "error"}
        between_them = [each for each in evidence.exchanges if each.offer in orders and each.bid in orders]
        self.count_book(orders, between_them, {id_: each.reason for id_, each in orders.items()})
        for each in evidence.exchanges:
            self.count_exchange(each, each.seller, each.buyer)
        for participant, has_won in contests(evidence):
            self.checks["tie_fairness"] += 1
            (self.ties_won if has_won else self.ties_lost)[participant] += 1
        for limit, atc in evidence.atc_mw.items() if evidence.limits else ():
            self.count_limit(limit, atc, evidence.used_mw[limit])


async def stored_days(runtime: Runtime, first_day: date, last_day: date) -> AsyncIterator[tuple[date, Figures]]:
    async for rows in scan(runtime, select(days).where(days.c.day.between(first_day, last_day)), [days.c.day], 10):
        for row in rows:
            yield row["day"], Figures.model_validate_json(row["document"])


async def stored_figures(runtime: Runtime, first_day: date, last_day: date) -> Figures:
    total = Figures()
    async for _, figures in stored_days(runtime, first_day, last_day):
        total.add(figures)
    return total
