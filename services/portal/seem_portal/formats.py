"""Values as a user reads and types them. Times are Central by default, and money is never a float."""

import re
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from seem_common.sheets.numbers import read_number
from seem_market.intervals import MARKET_ZONE

EASTERN = ZoneInfo("America/New_York")
PRODUCTS = {"firm_ld": "Firm LD", "recallable": "Recallable", "non_firm": "Non-firm"}

_TYPED_TIME = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d?:\d\d) *([CE][SD]T)?", re.IGNORECASE)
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


def when(value: str | datetime, zone: tzinfo = MARKET_ZONE) -> str:
    return f"{moment(value).astimezone(zone):%Y-%m-%d %H:%M %Z}"


def instant(value: str | datetime, zone: tzinfo = MARKET_ZONE) -> str:
    return f"{moment(value).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"


def time_of_day(value: str | datetime, zone: tzinfo = MARKET_ZONE) -> str:
    return f"{moment(value).astimezone(zone):%H:%M %Z}"


def hour_ending(value: str | datetime, zone: tzinfo = MARKET_ZONE) -> str:
    local = moment(value).astimezone(zone)
    return f"HE{local.hour + 1:02}{'X' if local.fold else ''}"


def auction_name(id_: str, zone: tzinfo = MARKET_ZONE) -> str:
    """An hourly auction's id has its hour in UTC."""
    product, _, delivery = id_.partition("-")
    if product not in PRODUCTS:
        return id_
    return f"{PRODUCTS[product]} {when(delivery, zone) if delivery.endswith('Z') else delivery}"


def zone_name(zone: tzinfo) -> str:
    return "Eastern" if zone is EASTERN else "Central"


def read_time(typed: str, zone: tzinfo = MARKET_ZONE) -> str:
    """Reads what `when` writes. The zone's letters are needed only in the hour that comes twice."""
    found = _TYPED_TIME.fullmatch(typed.strip())
    letters = ((found and found[3]) or "").upper()
    zone = {"C": MARKET_ZONE, "E": EASTERN}.get(letters[:1], zone)
    name = zone_name(zone)
    try:
        if not found:
            raise ValueError
        wall = datetime.strptime(f"{found[1]} {found[2]}", "%Y-%m-%d %H:%M").replace(tzinfo=zone)
        both = {wall.replace(fold=fold).astimezone(UTC) for fold in (0, 1)}
    except (ValueError, OverflowError):
        raise ValueError(f"write {'an' if zone is EASTERN else 'a'} {name} time, like 2026-07-01 14:15") from None
    real = [each for each in both if each.astimezone(zone).time() == wall.time()]
    meant = [each for each in real if letters in ("", each.astimezone(zone).tzname())]
    if len(meant) > 1:
        raise ValueError(f"this time comes twice, so add {name[0]}DT or {name[0]}ST")
    if not meant:
        raise ValueError(f"{name} clocks never show this time")
    return stamp(meant[0])


def read_amount(typed: str) -> str:
    """Reads what `money` writes, and what a spreadsheet shows. Anything else is left for the API to refuse."""
    try:
        return f"{read_number(typed, '.'):f}"
    except ValueError:
        return typed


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
