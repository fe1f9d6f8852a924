"""Values as a user reads and types them. Times are Central, and money is never a float."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from seem_market.intervals import MARKET_ZONE

_TYPED_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d?:\d\d) *(CST|CDT)?", re.IGNORECASE)
_ACRONYMS = re.compile(r"\b(atc|oasis|mw|id|nfeets|ba|url|api)\b", re.IGNORECASE)


def moment(value: str | datetime) -> datetime:
    return datetime.fromisoformat(value) if isinstance(value, str) else value


def stamp(value: datetime) -> str:
    """As the API writes a time."""
    return value.astimezone(UTC).isoformat().replace("+00:00", "Z")


def central(value: str | datetime) -> datetime:
    return moment(value).astimezone(MARKET_ZONE)


def market_day(value: str | datetime) -> date:
    return central(value).date()


def when(value: str | datetime) -> str:
    return f"{central(value):%Y-%m-%d %H:%M %Z}"


def instant(value: str | datetime) -> str:
    return f"{central(value):%Y-%m-%d %H:%M:%S %Z}"


def time_of_day(value: str | datetime) -> str:
    return f"{central(value):%H:%M %Z}"


def read_time(typed: str) -> str:
    """Reads what `when` writes. The zone is needed only in the hour that comes twice."""
    found = _TYPED_TIME.fullmatch(typed.strip())
    try:
        if not found:
            raise ValueError
        wall = datetime.strptime(f"{found[1]} {found[2]}", "%Y-%m-%d %H:%M").replace(tzinfo=MARKET_ZONE)
        both = {wall.replace(fold=fold).astimezone(UTC) for fold in (0, 1)}
    except (ValueError, OverflowError):
        raise ValueError("write a Central time, like 2026-07-01 14:15") from None
    real = [each for each in both if central(each).time() == wall.time()]
    meant = [each for each in real if not found[3] or central(each).tzname() == found[3].upper()]
    if len(meant) != 1:
        raise ValueError("this time comes twice, so add CDT or CST" if meant else "Central clocks never show this time")
    return stamp(meant[0])


def number(value: Any) -> str:
    return f"{Decimal(str(value)):,f}"


def money(value: Any) -> str:
    """At least to the cent, and never rounded."""
    whole, _, fraction = number(value).partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def tenths(value: Any) -> str:
    return f"{value:,.1f}"


def words(code: Any) -> str:
    spaced = str(code).replace("_", " ").lower().capitalize()
    return _ACRONYMS.sub(lambda found: found[0].upper(), spaced)


def plain(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, list):
        return ", ".join(map(plain, value))
    if isinstance(value, dict):
        return "; ".join(f"{name}: {plain(each)}" for name, each in value.items() if each not in (None, "", []))
    return "" if value is None else str(value)


def count(how_many: int, thing: str) -> str:
    return f"{how_many:,} {thing}{'' if how_many == 1 else 's'}"
