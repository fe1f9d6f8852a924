"""The periods that reports cover, and when each is posted (manual §5.2.1, §5.2.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from seem_market.calendar import DAY, NERC, add_months
from seem_market.intervals import INTERVAL, MARKET_ZONE, hour_containing, market_day

HOUR = timedelta(hours=1)
_MORNING = time(5)  # an hour to spare before the daily report's deadline


class Period(NamedTuple):
    """In UTC. The end is not part of it."""

    start: datetime
    end: datetime


def central(day: date, clock: time = time.min) -> datetime:
    """A time on a market day, in UTC."""
    return datetime.combine(day, clock, MARKET_ZONE).astimezone(UTC)


def period_of_days(first: date, last: date) -> Period:
    return Period(central(first), central(last + DAY))


def hour_of(moment: datetime) -> Period:
    return Period(start := hour_containing(moment), start + HOUR)


def day_of(moment: datetime) -> Period:
    return period_of_days(day := market_day(moment), day)


def week_of(moment: datetime) -> Period:
    """Monday to Sunday."""
    day = market_day(moment)
    return period_of_days(monday := day - DAY * day.weekday(), monday + DAY * 6)


def month_of(moment: datetime) -> Period:
    day = market_day(moment)
    return Period(central(add_months(day, 0)), central(add_months(day, 1)))


@dataclass(frozen=True)
class Schedule:
    description: str
    period_of: Callable[[datetime], Period]
    due_at: Callable[[Period], datetime]
    """A time that is not on the quarter hour counts as the next one that is."""


def _morning_after(period: Period) -> datetime:
    return central(market_day(period.end), _MORNING)


HOURLY = Schedule("15 minutes after the hour", hour_of, lambda hour: hour.end + INTERVAL)
DAILY = Schedule("At 05:00 Central the next day", day_of, _morning_after)
WEEKLY = Schedule("On Monday at 05:00 Central, for the seven days before", week_of, _morning_after)
MONTHLY = Schedule(
    "At 05:00 Central on the fifth business day of the next month",
    month_of,
    lambda month: central(NERC.business_day_of_month(market_day(month.end), 5), _MORNING),
)
AFTER_FOUR_MONTHS = Schedule(
    "Four whole months after the month ends", month_of, lambda month: central(add_months(market_day(month.end), 4))
)
