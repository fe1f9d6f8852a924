"""From a node's `transoffering` rows to one hour's ATC."""

from collections import defaultdict
from collections.abc import Container, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from pydantic import TypeAdapter

from seem_common.integrations.http_client import Login
from seem_common.integrations.oasis import Node, Row, read_time, write_time
from seem_market.intervals import INTERVAL
from seem_market.network import AtcMw
from seem_transmission.models import AtcOverride

HOUR = timedelta(hours=1)
_NEEDED = ("PATH_NAME", "START_TIME", "STOP_TIME", "CAPACITY")
_MW = TypeAdapter(AtcMw)


class _Offering(NamedTuple):
    start: datetime
    stop: datetime
    mw: int
    updated_s: float


async def fetch_offerings(node: Node, hour: datetime) -> list[Row]:
    username, password, product = node.endpoint.username, node.endpoint.password, node.endpoint.product.columns
    login = None
    if username:
        login = Login(username, password.get_secret_value() if password else "")
    window = {"START_TIME": write_time(hour), "STOP_TIME": write_time(hour + HOUR)}
    rows = await node.query("transoffering", login, _NEEDED, **window, **product)
    # A node may ignore a filter.
    return [row for row in rows if all(row.get(name, own).upper() == own.upper() for name, own in product.items())]


def values_for(rows: Sequence[Row], own_ids: Container[str], starts: Sequence[datetime]) -> list[AtcOverride]:
    """Where several rows cover an interval the latest update counts, and then the least. A bad row gives no value."""
    offered: defaultdict[str, list[_Offering]] = defaultdict(list)
    for row in (row for row in rows if row["PATH_NAME"] in own_ids):
        try:
            updated = row.get("TIME_OF_LAST_UPDATE")
            updated_s = read_time(updated).timestamp() if updated else 0
            span = read_time(row["START_TIME"]), read_time(row["STOP_TIME"])
            offered[row["PATH_NAME"]].append(_Offering(*span, _MW.validate_python(row["CAPACITY"]), updated_s))
        except ValueError:
            continue
    values = []
    for id_, offerings in offered.items():
        offerings.sort(key=lambda each: (-each.updated_s, each.mw))
        by_start = {start: _covering(offerings, start) for start in starts}
        for mw, run in groupby(starts, by_start.get):
            alike = list(run)
            if mw is not None:
                values.append(AtcOverride(id=id_, start=alike[0], end=alike[-1] + INTERVAL, mw=mw))
    return values


def _covering(offerings: Sequence[_Offering], start: datetime) -> int | None:
    return next((each.mw for each in offerings if each.start <= start and start + INTERVAL <= each.stop), None)
