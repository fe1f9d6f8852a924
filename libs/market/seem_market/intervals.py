"""Delivery intervals, their deadlines, and the market day (manual §3.6.1)."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from seem_market.values import shown

__all__ = [
    "CUTOFF_LEAD",
    "GATE_LEAD",
    "INTERVAL",
    "INTERVALS_PER_HOUR",
    "MARKET_ZONE",
    "ORDER_WINDOW",
    "TAG_LEAD",
    "Instant",
    "IntervalStart",
    "cutoff_at",
    "first_open_interval",
    "gate_at",
    "hour_containing",
    "interval_containing",
    "intervals_of_day",
    "market_day",
    "opens_at",
    "read_instant",
    "tag_deadline_at",
    "to_mwh",
]

MARKET_ZONE = ZoneInfo("America/Chicago")
INTERVAL = timedelta(minutes=15)
INTERVALS_PER_HOUR = timedelta(hours=1) // INTERVAL
ORDER_WINDOW = timedelta(days=7)
GATE_LEAD = timedelta(minutes=15)
CUTOFF_LEAD = timedelta(minutes=12)
TAG_LEAD = timedelta(minutes=10)
_YEARS = range(2000, 3000)

_Mw = TypeVar("_Mw", int, Decimal)


def to_mwh(mw: _Mw) -> _Mw:
    """The energy of this power, held for one interval. An int must be whole blocks, which make whole MWh."""
    if isinstance(mw, Decimal):
        return mw / INTERVALS_PER_HOUR
    return mw // INTERVALS_PER_HOUR


def read_instant(value: object) -> datetime:
    """An RFC 3339 time in UTC. A time without an offset is ambiguous, so it is refused."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(_text(value))
    except ValueError:
        raise ValueError(f"{shown(value)} is not a time such as 2026-07-15T14:15:00-05:00") from None
    if moment.utcoffset() is None:
        raise ValueError(f"{moment.isoformat()} has no UTC offset; add one, such as -05:00 or Z")
    if moment.year not in _YEARS:
        raise ValueError(f"{moment.isoformat()} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    return moment.astimezone(UTC)


def _text(value: object) -> str:
    return value.strip().upper() if isinstance(value, str) else ""


def _read_start(value: object) -> datetime:
    moment = read_instant(value)
    if moment != interval_containing(moment):
        raise ValueError(f"{moment.isoformat()} is not on the quarter hour")
    return moment


_read_start_text = lru_cache(maxsize=1024)(_read_start)  # a large book names few intervals

Instant = Annotated[datetime, BeforeValidator(read_instant)]
IntervalStart = Annotated[
    datetime,
    BeforeValidator(
        lambda value: _read_start_text(value) if type(value) is str and len(value) < 40 else _read_start(value)
    ),
]


def interval_containing(moment: datetime) -> datetime:
    utc = moment.astimezone(UTC)
    return utc.replace(minute=utc.minute - utc.minute % 15, second=0, microsecond=0)


def hour_containing(moment: datetime) -> datetime:
    return interval_containing(moment).replace(minute=0)


# These subtract in UTC, because arithmetic on local times is wrong across a clock change.
def opens_at(start: datetime) -> datetime:
    return start.astimezone(UTC) - ORDER_WINDOW


def gate_at(start: datetime) -> datetime:
    """From this moment on, nothing about the interval can be changed."""
    return start.astimezone(UTC) - GATE_LEAD


def cutoff_at(start: datetime) -> datetime:
    """A result later than this leaves no time to reserve and tag."""
    return start.astimezone(UTC) - CUTOFF_LEAD


def tag_deadline_at(start: datetime) -> datetime:
    return start.astimezone(UTC) - TAG_LEAD


def first_open_interval(now: datetime) -> datetime:
    """The earliest interval whose gate has not closed."""
    return interval_containing(now.astimezone(UTC) + GATE_LEAD) + INTERVAL


def market_day(moment: datetime) -> date:
    return moment.astimezone(MARKET_ZONE).date()


def intervals_of_day(day: date) -> tuple[datetime, ...]:
    """96 intervals, or 92 and 100 on the days when the clocks change."""
    first, end = (datetime.combine(d, time(), MARKET_ZONE).astimezone(UTC) for d in (day, day + timedelta(days=1)))
    return tuple(first + INTERVAL * n for n in range((end - first) // INTERVAL))
