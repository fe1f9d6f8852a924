"""The administrative charge: its rate, its invoices' dates, and the year's refunds (§8)."""

from calendar import isleap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

from seem_market.auction.credit import in_cents, in_dollars
from seem_market.calendar import DAY, Calendar, add_months

FIRST_RATE = Decimal("0.0200")
MOST_YEARLY_RISE = Decimal("0.01")

Rates = Mapping[date, Decimal]
"""In $/MWh, by the day from which each applies."""


def rate_on(rates: Rates, day: date) -> Decimal:
    since = max((each for each in rates if each <= day), default=None)
    return FIRST_RATE if since is None else rates[since]


def statement_due_on(year: int) -> date:
    """Also the day from which the statement's revised charge applies (§8.1.2)."""
    return date(year + 1, 2, 15)


def highest_rate_from(rates: Rates, day: date) -> Decimal:
    """A cent above the lowest that applied in the charge's year so far, or just before it (§8.1.3)."""
    eve = statement_due_on(day.year - 1 if day >= statement_due_on(day.year - 1) else day.year - 2) - DAY
    return min([rate_on(rates, eve), *(rate for since, rate in rates.items() if eve < since < day)]) + MOST_YEARLY_RISE


def invoice_by(calendar: Calendar, month: date) -> date:
    """The tenth business day of the month after the one in which the energy was awarded (§8.2)."""
    return calendar.business_day_of_month(add_months(month, 1), 10)


def apportion(total: Decimal, weights: Mapping[str, int] | Mapping[str, Fraction]) -> dict[str, Decimal]:
    """Shares in whole cents that sum to the total. Odd cents go to the largest remainders, and then by name."""
    whole = sum(weights.values()) or 1
    exact = {name: Fraction(in_cents(total) * weight, whole) for name, weight in weights.items()}
    cents = {name: floor(share) for name, share in exact.items()}
    odd_cents = in_cents(total) - sum(cents.values())
    for name in sorted(exact, key=lambda name: (cents[name] - exact[name], name))[:odd_cents]:
        cents[name] += 1
    return {name: in_dollars(each) for name, each in cents.items()}


def quarters(start: date, end: date) -> Iterator[tuple[str, int, int]]:
    """Each calendar quarter that a span touches: its name, the span's days in it, and the days in its year."""
    while start < end:
        number = (start.month - 1) // 3 + 1
        stop = min(end, add_months(date(start.year, 1, 1), 3 * number))
        yield f"{start.year}-Q{number}", (stop - start).days, 365 + isleap(start.year)
        start = stop


def growth(annual_pct: Mapping[str, Decimal], start: date, end: date) -> Fraction:
    """What a dollar becomes at each quarter's rate, compounded quarterly, as 18 CFR §35.19a has it."""
    dollar = Fraction(1)
    for quarter, days, year_days in quarters(start, end):
        dollar *= 1 + Fraction(annual_pct[quarter]) / 100 * Fraction(days, year_days)
    return dollar


class Collected(NamedTuple):
    participant: str
    mwh: int
    day: date


class Refund(NamedTuple):
    participant: str
    mwh: int
    principal: Decimal
    interest: Decimal


def refunds_of(
    overage: Decimal, collected: Sequence[Collected], annual_pct: Mapping[str, Decimal], refund_on: date
) -> list[Refund]:
    """Pro rata by MWh. Each MWh's share earns interest from the day on which it was invoiced (§8.1.3)."""
    mwh = Counter[str]()
    for each in collected:
        mwh[each.participant] += each.mwh
    earned = dict.fromkeys(mwh, Fraction(0))
    for each in collected:
        share = Fraction(overage) * Fraction(each.mwh, mwh.total())
        earned[each.participant] += share * (growth(annual_pct, each.day, refund_on) - 1)
    all_interest = in_dollars(floor(100 * sum(earned.values()) + Fraction(1, 2)))
    principal, interest = apportion(overage, mwh), apportion(all_interest, earned)
    return [Refund(name, mwh[name], principal[name], interest[name]) for name in sorted(mwh)]
