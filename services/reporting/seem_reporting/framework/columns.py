"""A report's columns, and their values as text."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal

from seem_common.sheets.words import read_flag
from seem_market.intervals import MARKET_ZONE, read_instant
from seem_market.values import exact_number, shown

Row = Mapping[str, Any]
"""Values by column name: str, int, Decimal, bool, date, or datetime in UTC. Any may be None."""

Kind = Literal["text", "integer", "decimal", "flag", "date", "time"]
Total = Literal["sum", "mean", "min", "max"]

_YEARS = range(2000, 2990)
_LARGEST_EXPONENT = 30  # of ten, either way


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    kind: Kind = "text"
    unit: str | None = None
    places: int = 2
    """The decimals that a workbook shows, and that a mean is rounded to."""
    total: Total | None = None
    """What a group shows, unless the reader asks for something else."""
    weight: str | None = None
    """The column that its mean is weighted by."""
    weighted: str | None = None
    """A column that holds value × weight unrounded, so that a mean of means is exact."""


def count(name: str, title: str, unit: str | None = None) -> Column:
    return Column(name, title, "integer", unit, total="sum")


def dollars(name: str, title: str) -> Column:
    return Column(name, title, "decimal", "$", total="sum")


def price(name: str, title: str, weight: str | None = None, weighted: str | None = None) -> Column:
    return Column(name, title, "decimal", "$/MWh", total="mean", weight=weight, weighted=weighted)


def read_day(text: object) -> date:
    try:
        day = text if type(text) is date else date.fromisoformat(str(text).strip())
    except ValueError:
        raise ValueError(f"{shown(text)} is not a date such as 2026-07-15") from None
    if day.year not in _YEARS:
        raise ValueError(f"{day} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    return day


def _read_number(text: str) -> Decimal:
    number = exact_number(text)
    if abs(number.adjusted()) > _LARGEST_EXPONENT:
        raise ValueError(f"{shown(text)} is out of range")
    return number


@lru_cache(maxsize=4096)
def central_text(moment: datetime) -> str:
    """Its offset tells the repeated hour apart."""
    return moment.astimezone(MARKET_ZONE).isoformat()


READERS: Mapping[Kind, Callable[[str], Any]] = {
    "text": str,
    "integer": _read_number,
    "decimal": _read_number,
    "flag": read_flag,
    "date": read_day,
    "time": lru_cache(maxsize=4096)(read_instant),
}
_AS_JSON: Mapping[Kind, Callable[[Any], str]] = {"decimal": "{:f}".format, "date": date.isoformat, "time": central_text}


def to_plain(column: Column, value: Any) -> Any:
    """As JSON holds it. A decimal is a string, so that no reader rounds it."""
    return value if value is None or column.kind not in _AS_JSON else _AS_JSON[column.kind](value)


def from_plain(column: Column, value: Any) -> Any:
    return value if value is None or column.kind not in _AS_JSON else READERS[column.kind](value)
