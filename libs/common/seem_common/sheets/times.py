"""Dates and times. Without an offset or a zone, a time is Central Prevailing Time."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from seem_common.sheets.errors import CellError
from seem_common.sheets.reader import Row
from seem_market.intervals import INTERVAL, MARKET_ZONE
from seem_market.values import shown

TIME_COLUMNS = {
    "date": ("day", "flow date", "trade date", "delivery date", "market day"),
    "hour_ending": ("he", "hour end", "hr ending"),
    "quarter": ("qtr", "q", "quarter hour"),
    "zone": ("time zone", "tz"),
}
"""The columns that `read_start` takes beside the start itself."""

_HOURS_WEST = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "EDT": 4, "EST": 5, "CDT": 5, "CST": 6}
_ZONES: dict[str, tzinfo] = {name: timezone(timedelta(hours=-hours)) for name, hours in _HOURS_WEST.items()}
_ZONES |= dict.fromkeys(("CT", "CPT"), MARKET_ZONE) | dict.fromkeys(("ET", "EPT"), ZoneInfo("America/New_York"))
_CLOCK = re.compile(
    r"(?:^|[\sT,])(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[AP]))"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?P<zone>[A-Z]{1,3}|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d):?([0-5]\d)?", re.ASCII)
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,?\s+")
# Slashes and dashes are read month first, and dots day first.
_DAY_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%y", "%m/%d/%Y", "%m-%d-%Y", "%d.%m.%Y"),
    *("%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"),
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
_DAY_ZERO = date(1899, 12, 30)
_LONGEST = 60


class Written(NamedTuple):
    """As much of a moment as one cell gives."""

    day: date | None = None
    clock: timedelta | None = None
    zone: tzinfo | None = None


def read_written(cell: object) -> Written:
    if isinstance(cell, str) and _SERIAL.fullmatch(cell):
        cell = float(cell.replace(",", "."))
    written = None
    if isinstance(cell, datetime):
        written = Written(cell.date(), _since_midnight(cell.time()), cell.tzinfo)
    elif isinstance(cell, date):
        written = Written(cell)
    elif isinstance(cell, time | timedelta):
        written = Written(clock=_since_midnight(cell))
    elif isinstance(cell, int | float) and 36_526 <= cell < 100_000:  # a date cell that has lost its format
        written = Written(_DAY_ZERO + timedelta(days=int(cell)), timedelta(minutes=round(cell % 1 * 1440)))
    elif len(text := " ".join(str(cell).upper().lstrip("'").split())) <= _LONGEST:
        with suppress(ValueError):
            written = _parse(text)
    if written is None or (written.day and not 2000 <= written.day.year < 2999):
        raise ValueError(f"{shown(str(cell))} is not a date and time such as 2026-07-15 14:15 or 7/15/2026 2:15 PM")
    return written


def _since_midnight(clock: time | timedelta) -> timedelta:
    """To the second, since a spreadsheet keeps a time as a binary fraction of a day."""
    if isinstance(clock, time):
        clock = timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
    if not timedelta(0) <= clock <= timedelta(days=1):
        raise ValueError(f"{clock} is not a time of day")
    return timedelta(seconds=round(clock.total_seconds()))


def _parse(text: str) -> Written:
    if not (clock := _CLOCK.search(text)):
        return Written(_parse_day(text))
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), (clock["second"] or "0").replace(",", ".")
    if minute > 59 or float(second) >= 60 or (clock["half"] and not 1 <= hour <= 12):
        raise ValueError(text)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "P")
    day = text[: clock.start()].strip(" ,")
    since_midnight = _since_midnight(timedelta(hours=hour, minutes=minute, seconds=float(second)))
    return Written(
        _parse_day(day) if day else None, since_midnight, read_zone(clock["zone"]) if clock["zone"] else None
    )


def _parse_day(text: str) -> date:
    plain = _WEEKDAY.sub("", text).replace(",", "")
    for layout in _DAY_FORMATS:
        if layout != "%Y%m%d" or len(plain) == 8:
            with suppress(ValueError):
                return datetime.strptime(plain, layout).replace(tzinfo=UTC).date()
    raise ValueError(text)


def read_zone(cell: object) -> tzinfo:
    name = str(cell).upper().lstrip("'")
    if (offset := _OFFSET.fullmatch(name)) and int(offset[2]) < 24:
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    if name not in _ZONES:
        raise ValueError(f"{shown(cell)} is not a zone such as CDT, CST, UTC or -05:00")
    return _ZONES[name]


def in_utc(day: date, clock: timedelta, zone: tzinfo | None) -> datetime:
    local = datetime.combine(day, time(), zone or MARKET_ZONE) + clock
    first, second = local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)
    if first < second:
        names = f"{local.tzname()} or {local.replace(fold=1).tzname()}"
        raise ValueError(
            f"{local:%H:%M} comes twice on {day}, as the clocks go back. Add {names} to the time, or in a `zone` column"
        )
    if first > second:
        raise ValueError(f"{local:%H:%M} does not exist on {day}, as the clocks go forward")
    return first


def read_moment(row: Row, column: str) -> datetime | None:
    """From a cell with a date and a time, or from one with a time and the row's `date`."""
    if (written := row.read(column, read_written)) is None:
        return None
    day = written.day or _day_of(row)
    if written.clock is None:
        raise CellError(row.number, column, "has a date but no time")
    return row.require(
        column, lambda _: in_utc(day, written.clock or timedelta(0), written.zone or row.read("zone", read_zone))
    )


def read_start(row: Row, column: str) -> datetime:
    """From its own column, or from a date with hour ending and quarter. Where a row has both, they must agree."""
    start = read_moment(row, column)
    if start is None and "hour_ending" not in row.cells:
        raise CellError(row.number, column, "is required, or else date, hour_ending and quarter")
    if start is None:
        day, quarter = _day_of(row), row.require("quarter", _read_quarter)
        zone = row.read("zone", read_zone)
        clock = timedelta(hours=row.require("hour_ending", _read_hour_ending) - 1) + INTERVAL * (quarter - 1)
        return row.require("hour_ending", lambda _: in_utc(day, clock, zone))
    local = start.astimezone(row.read("zone", read_zone) or MARKET_ZONE)
    stated = {
        "date": (_day_of(row) if "date" in row.cells and row.require(column, read_written).day else None, local.date()),
        "hour_ending": (row.read("hour_ending", _read_hour_ending), local.hour + 1),
        "quarter": (row.read("quarter", _read_quarter), local.minute // 15 + 1),
    }
    for name, (given, implied) in stated.items():
        if given not in (None, implied):
            raise CellError(row.number, name, f"is {given}, but {column} makes it {implied}. Clear one of them")
    return start


def _day_of(row: Row) -> date:
    written = row.require("date", read_written)
    if written.day is None or written.clock:
        raise CellError(row.number, "date", "must be a date without a time, such as 7/15/2026")
    return written.day


def _counted(cell: object, pattern: str, last: int, what: str) -> int:
    found = re.fullmatch(pattern, str(cell).upper(), re.ASCII)
    if not found or not 1 <= int(found[1]) <= last:
        raise ValueError(f"{shown(str(cell))} is not {what} from 1 to {last}")
    return int(found[1])


def _read_hour_ending(cell: object) -> int:
    if isinstance(cell, time | timedelta):
        cell = _since_midnight(cell) / timedelta(hours=1) or 24
    return _counted(cell, r"(?:HE\s*)?(\d{1,2})(?:[.,]0+|(?::00){1,2}|(?<=\d\d)00)?", 24, "an hour ending")


def _read_quarter(cell: object) -> int:
    return _counted(cell, r"Q?\s*0?(\d)(?:[.,]0+)?", 4, "a quarter")
