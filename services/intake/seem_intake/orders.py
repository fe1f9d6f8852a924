"""Stored orders: finding them, their running totals, and the events that tell of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from operator import itemgetter
from typing import Any

from sqlalchemy import ColumnElement, RowMapping, select

from seem_common.db.database import Session, Values
from seem_common.events.base import in_parts
from seem_common.events.intake import ORDERS_PER_EVENT, OrdersChanged, OrdersFinalised
from seem_common.http.paging import conditions
from seem_common.http.problems import Problem
from seem_common.http.scope import ParticipantScope
from seem_common.runtime import Transaction
from seem_intake.models import OrderFilter, OrderRecord
from seem_intake.tables import orders, volumes
from seem_market.orders import Side
from seem_market.values import shown

VolumeKey = tuple[str, datetime, Side]
volume_key = itemgetter("participant", "interval_start", "side")

OPEN = ("draft", "submitted")
_STATE_OF = {"draft": "draft", "unsubmitted": "draft", "cancelled": "cancelled"}


async def get(session: Session, owners: ParticipantScope, order_id: str, *, lock: bool = False) -> OrderRecord:
    """Another participant's order is answered like one that does not exist."""
    query = select(orders).where(orders.c.id == order_id)
    row = await session.row(query.with_for_update() if lock else query)
    if row is None or (owners is not None and row["participant"] not in owners):
        raise Problem("not_found", f"There is no order {shown(order_id)}.")
    return OrderRecord.model_validate(row)


def matching(wanted: OrderFilter, owners: ParticipantScope) -> list[ColumnElement[bool]]:
    equal = {name: getattr(wanted, name) for name in OrderFilter.model_fields if name in orders.c}
    found = conditions(orders, **equal | {"participant": owners})
    if wanted.starts_from:
        found.append(orders.c.interval_start >= wanted.starts_from)
    if wanted.starts_before:
        found.append(orders.c.interval_start < wanted.starts_before)
    return found


def as_events(rows: Iterable[Values | RowMapping]) -> Iterator[OrdersChanged]:
    return map(OrdersChanged.model_validate, _by_interval(rows))


def as_final_events(rows: Iterable[Values | RowMapping]) -> Iterator[OrdersFinalised]:
    final = (row for row in rows if row["status"] not in (*OPEN, "cancelled"))
    return map(OrdersFinalised.model_validate, _by_interval(final))


def _by_interval(rows: Iterable[Values | RowMapping]) -> Iterator[dict[str, Any]]:
    by_interval: defaultdict[datetime, list[Values]] = defaultdict(list)
    for row in rows:
        by_interval[row["interval_start"]].append({**row, "state": _STATE_OF.get(row["status"], "submitted")})
    for start, versions in by_interval.items():
        for part in in_parts(versions, ORDERS_PER_EVENT):
            yield {"interval_start": start, "orders": part}


async def add_volumes(tx: Transaction, added_mw: Mapping[VolumeKey, int]) -> dict[VolumeKey, int]:
    """The new totals. Call this last, so that the row locks are held briefly. Sorting the rows avoids deadlock."""
    rows = [
        {"participant": participant, "interval_start": start, "side": side, "mw": mw}
        for (participant, start, side), mw in sorted(added_mw.items())
    ]
    return {volume_key(row): row["mw"] for row in await tx.add_to(volumes, "mw", rows)} if rows else {}
