"""When a row applies. Without an offset or a zone, a time is Central Prevailing Time."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import partial
from typing import NamedTuple

from seem_common.sheets.errors import CellError, Faults
from seem_common.sheets.rows import Row
from seem_common.sheets.written import Hours, Written, read_hours, read_quarter, read_range, read_written
from seem_common.sheets.zones import prevailing, read_zone
from seem_market.calendar import DAY
from seem_market.intervals import INTERVAL, MARKET_ZONE
from seem_market.postings import HOUR
from seem_market.values import shown

TIME_COLUMNS = {
    "date": (
        "flow date",
        "flow day",
        "delivery date",
        "delivery day",
        "market day",
        "operating day",
        "op date",
        "start date",
    ),
    "hour_ending": ("he", "hour end", "hr ending", "start he", "first he", "from he"),
    "last_hour_ending": ("end he", "last he", "to he", "stop he"),
    "hour_beginning": ("hb", "hour begin", "hr beginning"),
    "quarter": ("qtr", "q", "quarter hour", "interval number", "interval no"),
    "end_date": ("stop date",),
    "zone": ("time zone", "tz"),
}
"""The columns that `read_span` takes beside the start and the end themselves."""
TIME_FALLBACKS = {"date": ("day", "trade date"), "hour_ending": ("hour",)}
TIME_PATTERNS = {"hour": re.compile(r"HE ?\d|\d:\d\d.{1,8}\d:\d\d", re.IGNORECASE)}
"""A bare number under Hour does not say whether the hour begins or ends then."""

_HOUR_READERS: dict[str, Callable[[object], Hours]] = {
    "hour_ending": read_hours,
    "hour_beginning": partial(read_hours, beginning=True),
}
_CLOCK_RANGE = re.compile(r"\d:\d\d.{1,8}\d:\d\d")
_DAY_AND_HOUR = re.compile(r"(.{6,40}?),? (HE ?\d.{0,10})", re.IGNORECASE)
_QUARTER = re.compile(r"Q?\d{1,2}(\.0)?", re.IGNORECASE)
_HOW_TO_REPEAT = "Hours go by the clock, from 1 to 24. Write the hour that comes twice in November as HE02X"


class Span(NamedTuple):
    start: datetime
    end: datetime

    def starts(self) -> list[datetime]:
        return [self.start + n * INTERVAL for n in range((self.end - self.start) // INTERVAL)]


def in_utc(day: date, clock: timedelta, zone: tzinfo | None) -> datetime:
    local = datetime.combine(day, time(), zone or MARKET_ZONE) + clock
    first, second = _both_readings(local)
    if first < second:
        names = f"{local.tzname()} or {local.replace(fold=1).tzname()}"
        raise ValueError(
            f"{local:%H:%M} comes twice on {day}, as the clocks go back. Add {names} to the time, or in a `zone` "
            "column. As an hour ending, the second is HE02X"
        )
    if first > second:
        raise ValueError(f"{local:%H:%M} does not exist on {day}, as the clocks go forward")
    return first


def _both_readings(local: datetime) -> tuple[datetime, datetime]:
    """They differ only in an hour that the clocks repeat or skip."""
    return local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)


def read_span(row: Row, start_column: str, end_column: str, usual: timedelta = INTERVAL) -> Span:
    """From a start, a range, or a date with hours and a quarter. Where a row says it twice, both must agree.

    A row with no end lasts for its hours, or else for the `usual` length.
    """
    row, faults = _in_their_columns(row, start_column), Faults()
    span: Span = faults.attempt(_read_span, row, start_column, end_column, usual)
    if faults:
        faults.attempt(check_time_cells, row, start_column, end_column)
        faults.raise_any()
    return span


def check_time_cells(row: Row, start_column: str, end_column: str) -> None:
    """That each is well formed, whether or not together they make a time."""
    row, faults = _in_their_columns(row, start_column), Faults()
    readers: dict[str, Callable[[object], object]] = {
        **dict.fromkeys((start_column, end_column), partial(read_range, dashes=row.conventions.dashes)),
        **dict.fromkeys(("date", "end_date"), read_written),
        **_HOUR_READERS,
        "last_hour_ending": read_hours,
        "quarter": read_quarter,
        "zone": read_zone,
    }
    for column, reader in readers.items():
        faults.attempt(row.read, column, reader)
    faults.raise_any()


def read_start(row: Row, column: str) -> datetime:
    return _read_start(_in_their_columns(row, column), column)[0]


def read_moment(row: Row, column: str) -> datetime | None:
    """From a cell with a date and a time, or from one with a time and the row's `date`."""
    written = row.read(column, partial(read_written, dashes=row.conventions.dashes))
    return None if written is None else _moment(row, column, written)


def zone_of(row: Row, start_column: str) -> tzinfo:
    """The zone that the row's times are written in."""
    with suppress(CellError):
        written = row.read(start_column, partial(read_range, dashes=row.conventions.dashes))
        return _zone(row, start_column, written[0].zone if written else None)
    return MARKET_ZONE


def _in_their_columns(row: Row, start_column: str) -> Row:
    """Desks put a quarter's number under Interval, a range of times under Hour, or a date and an hour in one cell."""
    cells = dict(row.cells)
    has_hour = not cells.keys().isdisjoint(_HOUR_READERS)
    if has_hour and "quarter" not in cells and _QUARTER.fullmatch(str(cells.get(start_column))):
        cells["quarter"] = cells.pop(start_column)
    elif start_column not in cells and _CLOCK_RANGE.search(str(cells.get("hour_ending"))[:80]):
        first, last = row.require("hour_ending", read_range)
        if last and first.clock is not None and (last.clock or DAY) - first.clock > HOUR:
            raise row.fault("hour_ending", "could be times or hours ending. Write hours as 7-22, or times under start")
        cells[start_column] = cells.pop("hour_ending")
    elif not has_hour and "date" not in cells and (both := _DAY_AND_HOUR.fullmatch(str(cells.get(start_column)))):
        del cells[start_column]
        cells["date"], cells["hour_ending"] = both.groups()
    else:
        return row
    return replace(row, cells=cells)


def _read_span(row: Row, start_column: str, end_column: str, usual: timedelta) -> Span:
    start, end = _read_start(row, start_column)
    zone = zone_of(row, start_column)
    if written := row.read(end_column, partial(read_written, dashes=row.conventions.dashes)):
        stated = _end(row, end_column, written, start.astimezone(zone))
        if end not in (None, stated):
            raise row.fault(end_column, f"is {stated.isoformat()}, but the row's other times end at {end}")
        end = stated
    elif "end_date" in row.cells and _day_in(row, "end_date") != start.astimezone(zone).date():
        raise row.fault("end_date", "is not the day of the start. Give each day its own row")
    return Span(start, end or start + usual)


def _read_start(row: Row, column: str) -> tuple[datetime, datetime | None]:
    """With the end, if the way that the start is written gives one."""
    if "last_hour_ending" in row.cells and (column in row.cells or "hour_ending" not in row.cells):
        raise row.fault("last_hour_ending", "goes only with a date and a first hour ending")
    if column in row.cells:
        first, last = row.require(column, partial(read_range, dashes=row.conventions.dashes))
        start = _moment(row, column, first)
        _check_agreement(row, column, start, first)
        return start, last and _end(row, column, last, start.astimezone(_zone(row, column, first.zone)))
    hour_column = next((name for name in _HOUR_READERS if name in row.cells), None)
    if hour_column is None:
        ignored = ", ".join(map(shown, row.conventions.ignored_columns[:5]))
        hint = f". These columns were not read: {ignored}" if ignored else ""
        raise row.fault(column, f"is required, or else date and hour_ending{hint}")
    hours = row.require(hour_column, _HOUR_READERS[hour_column])
    last_hours = row.read("last_hour_ending", read_hours) or hours
    if last_hours.last < hours.last:
        raise row.fault("last_hour_ending", "is before the first hour. Give each day its own row")
    start = _hour_start(row, hour_column, hours, hours.first)
    if (quarter := row.read("quarter", read_quarter)) is None:
        if "quarter" in row.conventions.columns:
            row.warn("The quarter is empty, so the row is for the whole hour.")
        return start, _hour_start(row, hour_column, last_hours, last_hours.last) + HOUR
    if hours.first != last_hours.last:
        raise row.fault("quarter", "must be empty for a range of hours")
    return start + INTERVAL * (quarter - 1), None


def _zone(row: Row, column: str, written: tzinfo | None = None) -> tzinfo:
    return written or row.read("zone", read_zone) or row.conventions.zones.get(column, row.conventions.usual_zone)


def _moment(row: Row, column: str, written: Written) -> datetime:
    day, clock, zone = written.day or _day_in(row, "date"), written.clock, _zone(row, column, written.zone)
    if clock is None:
        raise row.fault(column, "has a date but no time")
    moment = row.require(column, lambda _: in_utc(day, clock, zone))
    _check_zone(row, column, moment, zone)
    return moment


def _check_zone(row: Row, column: str, moment: datetime, zone: tzinfo) -> None:
    local, region = moment.astimezone(zone), prevailing(zone)
    if region is None:  # an offset leaves no doubt
        return
    for other in (row.read("zone", read_zone), row.conventions.zones.get(column)):
        if other and moment.astimezone(other).utcoffset() != local.utcoffset():
            names = f"{local.tzname()} and {moment.astimezone(other).tzname()}"
            raise row.fault(column, f"is given two zones, {names}. Clear one of them")
    if (in_force := moment.astimezone(region).tzname()) != local.tzname():
        row.warn(
            f"{local.tzname()} is not in force on {local.date()}, when the clocks show {in_force}. The times were read "
            f"as written, which is an hour off the clock. Write {(in_force or '')[0]}PT to follow the clock."
        )


def _end(row: Row, column: str, written: Written, start: datetime) -> datetime:
    """An end with no date is on the day of its start, which is given in the zone that it was written in."""
    if written.clock is None:
        raise row.fault(column, "has a date but no time")
    day, clock = written.day, written.clock
    if -clock % INTERVAL in (timedelta(minutes=1), timedelta(seconds=1)):  # 14:59 is the last minute, not the end
        clock += -clock % INTERVAL
    if day is None:
        day = _day_in(row, "end_date") if "end_date" in row.cells else start.date()
        if day == start.date():
            clock = clock or DAY
        elif day != start.date() + DAY or clock > timedelta(hours=start.hour, minutes=start.minute):
            raise row.fault("end_date", "could mean one span, or the same hours on each day. Give each day its own row")
    zone = written.zone or row.conventions.zones.get(column) or start.tzinfo
    try:
        end = in_utc(day, clock, zone)
    except ValueError:  # the clocks change at this end, but the interval before it may be clear
        end = row.require(column, lambda _: in_utc(day, clock - INTERVAL, zone)) + INTERVAL
    if end <= start:
        raise row.fault(column, "does not end after it starts. To run past midnight, give the end a date")
    return end


def _hour_start(row: Row, column: str, hours: Hours, hour_ending: int) -> datetime:
    if hour_ending > 24:
        raise row.fault(column, f"is past the day's last hour. {_HOW_TO_REPEAT}")
    day, clock, zone = _day_in(row, "date"), HOUR * (hour_ending - 1), _zone(row, column)
    midnight = datetime.combine(day, time(), prevailing(zone) or MARKET_ZONE)
    first, second = _both_readings(midnight + clock)
    follows_the_clock = zone is midnight.tzinfo
    if hours.is_repeated:
        if first >= second or not (follows_the_clock or in_utc(day, clock, zone) == second):
            raise row.fault(column, f"is marked as the repeated hour, which it is not on {day} in its zone")
        return second
    if follows_the_clock and row.conventions.marks_repeated_hour and first < second:
        return first
    clocks_change = midnight.utcoffset() != (midnight + DAY).utcoffset()
    if clocks_change and follows_the_clock and hour_ending > 2 and not row.conventions.marks_repeated_hour:
        row.warn(f"The clocks change on {day}. HE04 was read as 03:00 to 04:00, and so on. {_HOW_TO_REPEAT}.")
    return _moment(row, column, Written(day, clock))


def _check_agreement(row: Row, column: str, start: datetime, written: Written) -> None:
    """A date, an hour and a quarter beside a start are in its zone or the market's, unless they name one."""
    stated: dict[str, object] = {"quarter": row.read("quarter", read_quarter)}
    if "date" in row.cells and written.day:
        stated["date"] = _day_in(row, "date")
    for name, reader in _HOUR_READERS.items():
        stated[name] = row.read(name, reader)
    for name, given in stated.items():
        if given is None:
            continue
        own_zone = row.read("zone", read_zone) or row.conventions.zones.get(name)
        zones = [own_zone] if own_zone else [MARKET_ZONE, _zone(row, column, written.zone)]
        implied = [_implied(name, start.astimezone(zone), given) for zone in zones]
        if given not in implied:
            raise row.fault(
                name, f"is {_text(name, given)}, but {column} makes it {_text(name, implied[0])}. Clear one"
            )


def _implied(column: str, local: datetime, given: object) -> object:
    if isinstance(given, Hours):
        is_second = bool(local.astimezone(prevailing(local.tzinfo or UTC) or MARKET_ZONE).fold)
        return Hours(local.hour + 1, local.hour + 1, given.is_repeated and is_second)
    return local.date() if column == "date" else local.minute // 15 + 1


def _text(column: str, value: object) -> str:
    if not isinstance(value, Hours):
        return str(value)
    numbers = dict.fromkeys(each - 1 if column == "hour_beginning" else each for each in (value.first, value.last))
    return "-".join(map(str, numbers)) + ("X" if value.is_repeated else "")


def _day_in(row: Row, column: str) -> date:
    written = row.require(column, read_written)
    if written.day is None or written.clock:
        raise row.fault(column, "must be a date without a time, such as 7/15/2026")
    return written.day
