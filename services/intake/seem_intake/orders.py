"""Reading, changing and cancelling orders. Any refusal rolls the whole transaction back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from operator import itemgetter

from sqlalchemy import RowMapping, Select, insert, select, update

from seem_common.database import Session, Values
from seem_common.events.base import in_parts
from seem_common.events.intake import ORDERS_PER_EVENT, OrdersChanged
from seem_common.gate import hold_first_open, require_open
from seem_common.http.problems import Problem, refused_as
from seem_common.runtime import Transaction
from seem_intake.models import OrderChange, OrderRecord
from seem_intake.standing import hold_standing
from seem_intake.tables import earlier_orders, orders, volumes
from seem_market.orders import Side, check_side_total
from seem_market.values import shown

VolumeKey = tuple[str, datetime, Side]
volume_key = itemgetter("participant", "interval_start", "side")


async def change(tx: Transaction, participant: str, order_id: str, wanted: OrderChange, by: str) -> OrderRecord:
    standing = await hold_standing(tx)
    old = await _lock(tx, participant, order_id)
    require_open("interval_start", old.interval_start, standing.first_open)
    if old.status == "cancelled":
        raise Problem("order_cancelled", "A cancelled order cannot be changed. Submit a new one.")
    if wanted.version not in (None, old.version):
        raise Problem.about("stale_version", "version", f"the order is now at version {old.version}")
    new = _next_version(tx, old, wanted.terms(), by)
    standing.check(participant, new)
    await _replace(tx, old, new, added_mw=new.mw - old.mw)
    return new


async def cancel(tx: Transaction, participant: str, order_id: str, by: str) -> OrderRecord:
    first_open = await hold_first_open(tx)
    old = await _lock(tx, participant, order_id)
    if old.status == "cancelled":
        return old
    require_open("interval_start", old.interval_start, first_open)
    new = _next_version(tx, old, {"status": "cancelled"}, by)
    await _replace(tx, old, new, added_mw=-old.mw)
    return new


async def get(session: Session, participant: str | None, order_id: str) -> OrderRecord:
    """Another participant's order is answered like one that does not exist. None reads anyone's."""
    return await _one(session, select(orders), participant, order_id)


def as_events(rows: Iterable[Values | RowMapping]) -> Iterator[OrdersChanged]:
    by_interval: defaultdict[datetime, list[Values]] = defaultdict(list)
    for row in rows:
        state = "cancelled" if row["status"] == "cancelled" else "submitted"
        by_interval[row["interval_start"]].append({**row, "state": state})
    for start, versions in by_interval.items():
        for part in in_parts(versions, ORDERS_PER_EVENT):
            yield OrdersChanged.model_validate({"interval_start": start, "orders": part})


async def add_volumes(tx: Transaction, added_mw: Mapping[VolumeKey, int]) -> dict[VolumeKey, int]:
    """The new totals. Call this last, so that the row locks are held briefly. Sorting the rows avoids deadlock."""
    rows = [
        {"participant": participant, "interval_start": start, "side": side, "mw": mw}
        for (participant, start, side), mw in sorted(added_mw.items())
    ]
    return {volume_key(row): row["mw"] for row in await tx.add_to(volumes, "mw", rows)}


async def _lock(tx: Transaction, participant: str, order_id: str) -> OrderRecord:
    return await _one(tx, select(orders).with_for_update(), participant, order_id)


async def _one(
    session: Session, query: Select[*tuple[object, ...]], participant: str | None, order_id: str
) -> OrderRecord:
    row = await session.row(query.where(orders.c.id == order_id))
    if row is None or participant not in (None, row["participant"]):
        raise Problem("not_found", f"There is no order {shown(order_id)}.")
    return OrderRecord.model_validate(row)


def _next_version(tx: Transaction, old: OrderRecord, changes: Mapping[str, object], by: str) -> OrderRecord:
    return old.model_copy(update={**changes, "version": old.version + 1, "changed_at": tx.now, "changed_by": by})


async def _replace(tx: Transaction, old: OrderRecord, new: OrderRecord, added_mw: int) -> None:
    await tx.execute(insert(earlier_orders).values(id=old.id, version=old.version, document=old.model_dump_json()))
    await tx.execute(update(orders).where(orders.c.id == old.id).values(vars(new)))
    [total_mw] = (await add_volumes(tx, {volume_key(vars(old)): added_mw})).values()
    with refused_as("volume_limit"):
        check_side_total(old.participant, old.side, total_mw)
    tx.publish(*as_events([vars(new)]))
