"""The columns that place a row in Central Prevailing Time."""

from datetime import datetime
from functools import lru_cache

from seem_market.intervals import INTERVAL, MARKET_ZONE, hour_containing
from seem_reporting.framework.columns import Column, Row

MONTH = Column("month", "Month")
DATE = Column("date", "Date", "date")
HOUR = Column("hour", "Hour ending")
HOUR_START = Column("hour_start", "Hour start", "time")
INTERVAL_START = Column("interval_start", "Interval start", "time")
ZONE = Column("zone", "Time zone")

HOUR_COLUMNS = (DATE, HOUR, HOUR_START, ZONE)
INTERVAL_COLUMNS = (DATE, HOUR, INTERVAL_START, Column("interval_end", "Interval end", "time"), ZONE)


@lru_cache(maxsize=1024)
def when(start: datetime) -> Row:
    """Every such column's value for an interval. When the clocks go back, HE02 is followed by HE02X."""
    local = start.astimezone(MARKET_ZONE)
    repeat_mark = "X" if local.fold else ""
    return {
        "month": f"{local:%Y-%m}",
        "date": local.date(),
        "hour": f"HE{local.hour + 1:02}{repeat_mark}",
        "hour_start": hour_containing(start),
        "interval_start": start,
        "interval_end": start + INTERVAL,
        "zone": local.tzname(),
    }
