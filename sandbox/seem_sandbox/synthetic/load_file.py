"""Reads hourly demand, with a column for each area or, as EIA-930 has it, a row for each area and hour."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from seem_common.sheets.cells import value_of
from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.grids import open_grids
from seem_common.sheets.header import Header, choose_header
from seem_common.sheets.headings import Layout, Vocabulary
from seem_common.sheets.notes import Notes
from seem_common.sheets.numbers import read_number
from seem_common.sheets.times import in_utc
from seem_common.sheets.written import read_written
from seem_market.postings import HOUR, Period
from seem_market.values import FieldError, shown
from seem_sandbox.synthetic.areas import AREAS

MOST_BYTES = 128 * 2**20

_TIME = "hour_ending_utc"
_LAYOUT = Layout(
    columns={
        _TIME: ("UTC Time at End of Hour", "UTC time", "period"),
        "area": ("Balancing Authority", "balancing area", "BA", "respondent"),
        "type": (),
        "demand": ("Demand (MW)", "D", "value"),
        "adjusted": ("Demand (MW) (Adjusted)", "Adjusted demand", "Adjusted D"),
        **{code: (f"{code}_raw",) for code in AREAS},
    },
    required=[_TIME],
    numeric=[],
    most_rows=1_000_000,
)
_LEAST_OF_MEAN, _MOST_OF_HIGH = 0.1, 1.5  # beyond these a value is a fault, or in another unit
_BARE_HOUR = re.compile(r"(?<=\dT\d\d)(?![:\d])")  # EIA's API writes 2024-07-01T05


@dataclass
class HourlyLoad:
    mw: defaultdict[datetime, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    """By the start of the hour, and then by area. What the file lacks, or has wrong, is left out."""
    notes: list[str] = field(default_factory=list)


def read_load(data: bytes, period: Period) -> HourlyLoad:
    """Only the period's hours are kept and reported on. Raises FieldError."""
    notes = Notes()
    with open_grids(data) as grids:
        header = choose_header([each for each in grids if not each.is_hidden], Vocabulary(_LAYOUT), notes)
        cells = list(_cells(header, period, notes))
    load, disputed = HourlyLoad(), set()
    for number, hour, area, cell in cells:
        try:
            mw = _demand_mw(area, cell)
        except ValueError as error:
            notes.warnings.add(f"{area} {error}", number)
            continue
        if load.mw[hour].setdefault(area, mw) != mw:
            notes.warnings.add(f"{area} has a second, different value for its hour. Neither was used.", number)
            disputed.add((hour, area))
    for hour, area in disputed:
        del load.mw[hour][area]
    if not any(load.mw.values()):
        cause = "".join(f" {each}" for each in notes.warnings.texts()[:3])
        raise FieldError("file", f"has no usable demand for these days.{cause}".removesuffix("."))
    load.notes = [*notes.warnings.texts(), *_gaps(load.mw, period)]
    return load


def _positions(header: Header, notes: Notes) -> dict[str, int]:
    positions: dict[str, int] = {}
    for n, heading in enumerate(header.headings):
        if heading.name and positions.setdefault(heading.name, n) != n:
            raise CellError(header.number, heading.name, "appears twice. Remove one")
    if _TIME not in positions:
        raise CellError(header.number, _TIME, "is missing from the header")
    is_long = "area" in positions and not positions.keys().isdisjoint(["demand", "adjusted"])
    if not is_long and positions.keys().isdisjoint(AREAS):
        wanted = "a column for each area, such as SOCO, or the columns Balancing Authority and Demand (MW)"
        raise CellError(header.number, None, f"needs {wanted}")
    if not is_long and (unread := [shown(e.text) for e in header.headings if e.text and not e.name]):
        notes.warnings.add(f"These columns name no area on the map, and were not read: {', '.join(unread[:10])}.")
    return positions


def _cells(header: Header, period: Period, notes: Notes) -> Iterator[tuple[int, datetime, str, object]]:
    """Each value's row, hour and area. The rows are not gathered first, since half a year of EIA-930 has 270,000."""
    positions, first, last = _positions(header, notes), None, None
    for number, line in header.lines:
        if number > _LAYOUT.most_rows:
            raise FileTooLargeError(f"has over the limit of {_LAYOUT.most_rows:,} rows")
        row = {name: value_of(line[n]) if n < len(line) else None for name, n in positions.items()}
        if not any(row.values()) or not (values := _by_area(row)):
            continue
        if header.grid.delimiter and any(line[len(header.cells) :]):
            notes.warnings.add("there are more cells than the header has, so none was read.", number)
            continue
        try:
            hour = _hour_ending(row[_TIME]) - HOUR
        except ValueError:
            notes.warnings.add("the time is not the end of an hour, such as 2024-07-01 05:00.", number)
            continue
        first, last = min(first or hour, hour), max(last or hour, hour)
        if period.start <= hour < period.end:
            yield from ((number, hour, area, cell) for area, cell in values.items())
    if first and last and (last < period.start or first >= period.end):
        raise FieldError("file", f"has none of these days. It runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}")


def _by_area(row: Mapping[str, object]) -> dict[str, object]:
    if "area" not in row:
        return {name: cell for name, cell in row.items() if name in AREAS}
    area, is_demand = str(row["area"]).upper(), str(row.get("type", "D")).upper() in ("D", "DEMAND")
    return {area: row.get("adjusted") or row.get("demand")} if area in AREAS and is_demand else {}


def _hour_ending(cell: object) -> datetime:
    written = read_written(_BARE_HOUR.sub(":00", cell) if isinstance(cell, str) else cell)
    if written.day is None or (written.clock or timedelta()) % HOUR:
        raise ValueError(cell)
    # A spreadsheet saves midnight as a bare date.
    return in_utc(written.day, written.clock or timedelta(), written.zone or UTC)


def _demand_mw(area: str, cell: object) -> float:
    """28.459 reads two ways, a thousand times apart, so at most one of them is a possible demand."""
    if cell is None:
        raise ValueError("is blank.")
    least, most = _LEAST_OF_MEAN * AREAS[area].mean_mw, _MOST_OF_HIGH * AREAS[area].high_mw
    try:
        readings = [float(read_number(cell, mark)) for mark in ".,"]
    except ValueError:
        raise ValueError("is not a number.") from None
    for mw in readings:
        if least <= mw <= most:
            return mw
    raise ValueError(f"is not between {least:,.0f} and {most:,.0f} MW, and was not used.")


def _gaps(mw: Mapping[datetime, Mapping[str, float]], period: Period) -> Iterator[str]:
    hours = [period.start + HOUR * n for n in range((period.end - period.start) // HOUR)]
    areas_with: defaultdict[Sequence[datetime], list[str]] = defaultdict(list)
    for area in AREAS:
        if missing := tuple(hour + HOUR for hour in hours if area not in mw.get(hour, ())):
            areas_with[missing].append(area)
    for ends, areas in areas_with.items():
        yield (
            f"{', '.join(areas)}: the typical shape stands in for {len(ends):,} of {len(hours):,} hours, "
            f"of which the first ends at {ends[0]:%Y-%m-%d %H:%M} UTC and the last at {ends[-1]:%Y-%m-%d %H:%M} UTC."
        )
