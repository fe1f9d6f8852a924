"""NERC holidays and business days (auction rules §2.5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache

DAY = timedelta(days=1)
_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6


def _first_on_or_after(day: date, weekday: int) -> date:
    return day + DAY * ((weekday - day.weekday()) % 7)


def _observed(day: date) -> date:
    """A holiday on a Sunday moves to Monday. One on a Saturday stays."""
    return day + DAY if day.weekday() == _SUNDAY else day


@lru_cache(maxsize=64)
def nerc_holidays(year: int) -> Mapping[date, str]:
    return {
        _observed(date(year, 1, 1)): "New Year's Day",
        _first_on_or_after(date(year, 5, 25), _MONDAY): "Memorial Day",
        _observed(date(year, 7, 4)): "Independence Day",
        _first_on_or_after(date(year, 9, 1), _MONDAY): "Labor Day",
        _first_on_or_after(date(year, 11, 22), _THURSDAY): "Thanksgiving Day",
        _observed(date(year, 12, 25)): "Christmas Day",
    }


def is_weekend(day: date) -> bool:
    return day.weekday() >= _SATURDAY


def add_months(month: date, count: int) -> date:
    """The first day of the month that lies `count` months after the given day's."""
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def days_between(first: date, last: date) -> Iterator[date]:
    """Both ends included."""
    return (first + DAY * n for n in range((last - first).days + 1))


@dataclass(frozen=True, slots=True)
class Calendar:
    """Weekdays but for NERC holidays. `edits` says otherwise for single days: True is a business day."""

    edits: Mapping[date, bool] = field(default_factory=dict)

    def is_business_day(self, day: date) -> bool:
        return self.edits.get(day, not is_weekend(day) and day not in nerc_holidays(day.year))

    def add_business_days(self, day: date, count: int) -> date:
        """The `count`th business day after a day, or before it when negative. The day itself never counts."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def business_day_of_month(self, month: date, number: int) -> date:
        """For instance the tenth business day of the month that holds the given day."""
        return self.add_business_days(month.replace(day=1) - DAY, number)


NERC = Calendar()
