"""Time zones, by the names that desks and OASIS give them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from seem_market.values import shown

# Each region's zone, and its hours behind UTC in winter.
_REGIONS = {
    "EASTERN": ("America/New_York", 5),
    "CENTRAL": ("America/Chicago", 6),
    "MOUNTAIN": ("America/Denver", 7),
    "PACIFIC": ("America/Los_Angeles", 8),
}
_ZONES: dict[str, tzinfo] = dict.fromkeys(("Z", "UT", "UTC", "GMT"), UTC)
_PREVAILING: dict[str | None, ZoneInfo] = {}

for _region, (_key, _hours) in _REGIONS.items():
    _letter = _region[0]
    for _name in (_region, f"{_region} PREVAILING", f"{_letter}T", f"{_letter}PT", _key.upper(), f"US/{_region}"):
        _ZONES[_name] = ZoneInfo(_key)
    for _season, _behind in (("STANDARD", _hours), ("DAYLIGHT", _hours - 1)):
        _short = f"{_letter}{_season[0]}T"
        _PREVAILING[_short] = ZoneInfo(_key)
        for _name in (_short, _short[:2], f"{_region} {_season}"):  # OASIS leaves off the T
            _ZONES[_name] = timezone(timedelta(hours=-_behind), _short)

# Only offsets that some place has. Or a range such as 07:00-07:15 would pass for a time with one.
_OFFSET = re.compile(r"(?:UTC|GMT)?(?:-(?P<west>0\d|1[0-2])(?::?00)?|\+(?P<east>0\d|1[0-4])(?::?(?P<part>00|30|45))?)")
ZONE_IN_TEXT = re.compile(
    r"\b(?:[ECMP][SDP]T|[EC]T|(?-i:[MP]T)|(?:UTC|GMT)(?:-(?:0?\d|1[0-2])(?::00)?)?"
    r"|AMERICA/(?:NEW[ _]YORK|CHICAGO|DENVER|LOS[ _]ANGELES)"
    r"|(?:EASTERN|CENTRAL|MOUNTAIN|PACIFIC)(?: PREVAILING| STANDARD| DAYLIGHT)?)\b"
    r"(?: TIME\b)?(?![+-]\d)",
    re.IGNORECASE | re.ASCII,
)


def read_zone(cell: object) -> tzinfo:
    name = " ".join(str(cell).upper().lstrip("'").split()).removesuffix(" TIME")
    name = re.sub(r"(?<=[CT][+-])(?=\d(:|$))", "0", name)  # UTC-5 is UTC-05
    if "/" in name:
        name = name.replace(" ", "_")
    if offset := _OFFSET.fullmatch(name):
        hours = int(offset["east"]) if offset["east"] else -int(offset["west"])
        return timezone(timedelta(hours=hours, minutes=int(offset["part"] or 0)))
    if name not in _ZONES:
        raise ValueError(f"{shown(cell)} is not a zone such as CDT, CST, UTC or -05:00")
    return _ZONES[name]


def find_zone(text: str) -> tzinfo | None:
    """The zone that a heading, a title or a cell's format names."""
    found = ZONE_IN_TEXT.search(text)
    return read_zone(found[0]) if found else None


def prevailing(zone: tzinfo) -> ZoneInfo | None:
    """The zone whose clocks change with the seasons: Central for CST. An offset or UTC has none."""
    return zone if isinstance(zone, ZoneInfo) else _PREVAILING.get(zone.tzname(None))
