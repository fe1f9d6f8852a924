"""The dates, times, time ranges and hour labels that one cell can hold."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from seem_common.sheets.zones import read_zone
from seem_market.calendar import DAY
from seem_market.values import shown

DashMeaning = Literal["range", "offset"]

_CLOCK = re.compile(
    r"(?:^|[\sT,])(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[AP]))"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?P<zone>[A-Z]{1,8}|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,?\s+")
# Slashes and dashes are read month first, and dots day first.
_DAY_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%y", "%m/%d/%Y", "%m-%d-%Y", "%d.%m.%Y"),
    *("%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"),
)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)
_DAY_ZERO = date(1899, 12, 30)
_LONGEST = 80
# Forms without colons, and how to put them in: OASIS's 20260715141500CD, then 1400-1415, then 1400.
_WITHOUT_COLONS = (
    (re.compile(r"^(\d{8})(\d\d)(\d\d)(\d\d) ?([A-Z]{2,3})?$", re.ASCII), r"\1 \2:\3:\4\5"),
    (re.compile(r"(^| )(\d\d)(\d\d) ?- ?(\d\d)(\d\d)( [A-Z]+)?$", re.ASCII), r"\1\2:\3 - \4:\5\6"),
    (re.compile(r"^(\d?\d)(\d\d)$", re.ASCII), r"\1:\2"),
)
_BETWEEN = re.compile(r" ?[-–—] ?| (?:TO|THRU|THROUGH|UNTIL) ")
_HALF = re.compile(r"[\d ]([AP])\.?M\b")
_DASHED = re.compile(
    r"(?P<day>.*[ T])?(?P<clock>\d{1,2}:\d\d)(?: ?[AP]M)?(?P<gap> ?)-(?P<tail>\d\d:\d\d)",
    re.ASCII,
)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d[ T]", re.ASCII)
_WESTERN_OFFSETS = [f"{hours:02}:00" for hours in range(4, 9)]  # those of the United States
# As in 9:00-10. Only a timestamp, with its seconds or its ISO date, can end in such an offset.
_SHORT_END = re.compile(r"(?<![:\d])\d{1,2}(:\d\d| ?[AP]M|:\d\d ?[AP]M)-\d\d(\d\d)?$", re.ASCII)
_HOUR_LABEL = re.compile(
    r"(?:H[EB] ?)?(\d{1,2})(?:[.,]0+|(?::00){1,2}|(?<=\d\d)00)? ?(?P<repeated>[X*])?"
    r"|(?:H[EB] ?)?(\d{1,2}) ?(?:[-–]|TO|THRU) ?(?:H[EB] ?)?(\d{1,2})",
    re.ASCII,
)


class Written(NamedTuple):
    """As much of a moment as one cell gives."""

    day: date | None = None
    clock: timedelta | None = None
    zone: tzinfo | None = None


class Hours(NamedTuple):
    """Whole hours by the clock, each numbered as an hour ending."""

    first: int
    last: int
    is_repeated: bool = False  # it is the second HE02 of the day when the clocks go back


def read_written(cell: object, dashes: frozenset[DashMeaning] = frozenset()) -> Written:
    written, end = read_range(cell, dashes)
    if end is not None:
        raise ValueError(f"{shown(cell)} is a range, where one date or time is needed")
    return written


def read_range(cell: object, dashes: frozenset[DashMeaning] = frozenset()) -> tuple[Written, Written | None]:
    """A moment, and its end if the cell gives one. `dashes` is what `dash_meanings` found in its file."""
    if isinstance(cell, str) and _SERIAL.fullmatch(cell):
        cell = float(cell.replace(",", "."))
    written, end = None, None
    if isinstance(cell, datetime):
        written = Written(cell.date(), _since_midnight(cell.time()), cell.tzinfo)
    elif isinstance(cell, date):
        written = Written(cell)
    elif isinstance(cell, time | timedelta):
        written = Written(clock=_since_midnight(cell), zone=cell.tzinfo if isinstance(cell, time) else None)
    elif isinstance(cell, int | float) and 36_526 <= cell < 100_000:  # a date cell that has lost its format
        written = Written(_DAY_ZERO + timedelta(days=int(cell)), timedelta(minutes=round(cell % 1 * 1440)))
    elif len(text := _tidied(cell)) <= _LONGEST:
        written, end = _read_text(text, dashes)
    if written is None or any(each and each.day and not 2000 <= each.day.year < 2999 for each in (written, end)):
        raise ValueError(f"{shown(str(cell))} is not a date and time such as 2026-07-15 14:15 or 7/15/2026 2:15 PM")
    return written, end


def _tidied(cell: object) -> str:
    text = " ".join(str(cell).upper().lstrip("'").replace("(", " ").replace(")", " ").split())
    for pattern, with_colons in _WITHOUT_COLONS:
        text = pattern.sub(with_colons, text)
    return text


def dash_meanings(cells: Iterable[object]) -> frozenset[DashMeaning]:
    """What a file's own times show that a dash means. It settles those like 05:45-06:00, which read both ways."""
    readings = (_dash_readings(_tidied(cell)) for cell in {each for each in cells if isinstance(each, str)})
    return frozenset(each[0] for each in readings if len(each) == 1)


def _dash_readings(text: str) -> tuple[DashMeaning, ...]:
    if len(text) > _LONGEST:
        return ()
    if not (dashed := _DASHED.fullmatch(text)):
        return ("range",) if _SHORT_END.search(text) and not _ISO_DAY.match(text) else ()
    is_a_timestamp = dashed["day"] and (_ISO_DAY.fullmatch(dashed["day"]) or dashed["gap"])
    if not is_a_timestamp or dashed["tail"] not in _WESTERN_OFFSETS:
        return ("range",)
    return ("offset",) if dashed["tail"] <= dashed["clock"].zfill(5) else ("range", "offset")


@lru_cache(maxsize=4096)  # a large file repeats its times
def _read_text(text: str, dashes: frozenset[DashMeaning]) -> tuple[Written | None, Written | None]:
    readings = _dash_readings(text)
    if "offset" in readings:
        is_standard = len(readings) == 1 or text[10] == "T" or " -" in text
        if dashes == {"range"} and "range" in readings:
            readings = ("range",)
        elif "range" in dashes or not (dashes or is_standard):
            raise ValueError(
                f"{shown(text)} could be a range, or a time with an offset from UTC. "
                "Write a range with `to`, and an offset with seconds or as a zone such as CST"
            )
    if readings != ("range",):
        with suppress(ValueError):
            return _parse(text), None
    for between in _BETWEEN.finditer(text):
        with suppress(ValueError):
            return _parse_range(text[: between.start()], text[between.end() :])
    return None, None


def _parse_range(first: str, last: str) -> tuple[Written, Written]:
    end = _parse(last)
    if end.clock is None:
        raise ValueError(last)
    start = None
    if (half := _HALF.search(last)) and not _HALF.search(first):  # as in 2:00-2:15 PM, or 11:45-12:00 PM
        with suppress(ValueError):
            start = _parse(f"{first} {half[1]}M")
            if (start.clock or timedelta(0)) >= end.clock:
                start = _parse(f"{first} {'A' if half[1] == 'P' else 'P'}M")
    start = start or _parse(first)
    if start.clock is None:
        raise ValueError(first)
    return start._replace(zone=start.zone or end.zone), end


def _since_midnight(clock: time | timedelta) -> timedelta:
    """To the second, since a spreadsheet keeps a time as a binary fraction of a day."""
    if isinstance(clock, time):
        clock = timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second, microseconds=clock.microsecond)
    if not timedelta(0) <= clock <= DAY:
        raise ValueError(f"{clock} is not a time of day")
    return timedelta(seconds=round(clock.total_seconds()))


def _parse(text: str) -> Written:
    if not (clock := _CLOCK.search(text)):
        return Written(_parse_day(text))
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), (clock["second"] or "0").replace(",", ".")
    if minute > 59 or float(second) >= 60 or (clock["half"] and not 1 <= hour <= 12):
        raise ValueError(text)
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "P" else 0)
    day = text[: clock.start()].strip(" ,")
    since_midnight = _since_midnight(timedelta(hours=hour, minutes=minute, seconds=float(second)))
    return Written(
        _parse_day(day) if day else None, since_midnight, read_zone(clock["zone"]) if clock["zone"] else None
    )


@lru_cache(maxsize=256)
def _parse_day(text: str) -> date:
    plain = _WEEKDAY.sub("", text).replace(",", "")
    for layout in _DAY_FORMATS:
        if layout != "%Y%m%d" or len(plain) == 8:
            with suppress(ValueError):
                return datetime.strptime(plain, layout).replace(tzinfo=UTC).date()
    raise ValueError(text)


def read_hours(cell: object, *, beginning: bool = False) -> Hours:
    """Such as 15, HE15, 15:00, HE02X or 7-22. It takes 25, so that the caller can say how to write that hour."""
    if isinstance(cell, time | timedelta):
        cell = _since_midnight(cell) / timedelta(hours=1) or (0 if beginning else 24)
    text = " ".join(str(cell).upper().split())
    if (found := _HOUR_LABEL.fullmatch(text)) and ("HE" if beginning else "HB") not in text:
        first, last = (int(found[1] or found[group]) + (1 if beginning else 0) for group in (3, 4))
        if 1 <= first <= last <= 25:
            return Hours(first, last, is_repeated=bool(found["repeated"]))
    wanted = "an hour beginning from 0 to 23" if beginning else "an hour ending from 1 to 24"
    raise ValueError(f"{shown(str(cell))} is not {wanted}")


def read_quarter(cell: object) -> int:
    if not (found := re.fullmatch(r"Q?\s*0?([1-4])(?:[.,]0+)?", str(cell).upper(), re.ASCII)):
        raise ValueError(f"{shown(str(cell))} is not a quarter from 1 to 4")
    return int(found[1])
