"""Placing, changing and cancelling orders. Any refusal rolls the whole transaction back."""

import uuid
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from sqlalchemy import Select, insert, select, update

from seem_common.database import Session
from seem_common.events.base import in_parts
from seem_common.events.intake import ORDERS_PER_EVENT, OrdersChanged, OrderVersion
from seem_common.gate import hold_first_open, require_open
from seem_common.http.problems import Problem, refused_as
from seem_common.runtime import Transaction
from seem_intake.models import NewOrder, OrderChange, OrderRecord
from seem_intake.standing import hold_standing
from seem_intake.tables import earlier_orders, orders, volumes
from seem_market.orders import Side, check_side_total
from seem_market.values import shown


async def place(tx: Transaction, participant: str, new_orders: Sequence[NewOrder], by: str) -> list[OrderRecord]:
    """Accept all of the orders or none, in a number of statements that does not grow with them."""
    standing = await hold_standing(tx, participant)
    fresh = {"version": 1, "status": "submitted", "matched_mw": None, "error": None}
    stamp = {"participant": participant, "created_at": tx.now, "changed_at": tx.now, "changed_by": by}
    # The id is random, so that it tells a counterparty nothing and gives no edge in a tie.
    records = [OrderRecord(id=str(uuid.uuid4()), **vars(new) | fresh | stamp) for new in new_orders]
    added_mw: Counter[tuple[datetime, Side]] = Counter()
    for record in records:
        standing.check(record)
        added_mw[record.interval_start, record.side] += record.mw

    stored = set(await tx.insert_new(orders, *map(vars, records)))
    for record in records:
        if record.id not in stored:
            cause = f"duplicate: you already have an order named {shown(record.client_order_id)}"
            raise Problem.about("duplicate", "client_order_id", cause)
    await _add_volume(tx, participant, added_mw)
    tx.publish(*as_events(records))
    return records


async def change(tx: Transaction, participant: str, order_id: str, wanted: OrderChange, by: str) -> OrderRecord:
    standing = await hold_standing(tx, participant)
    old = await _lock(tx, participant, order_id)
    require_open("interval_start", old.interval_start, standing.first_open)
    if old.status == "cancelled":
        raise Problem("order_cancelled", "A cancelled order cannot be changed. Submit a new one.")
    if wanted.version not in (None, old.version):
        raise Problem.about("stale_version", "version", f"the order is now at version {old.version}")
    new = _next_version(tx, old, wanted.terms(), by)
    standing.check(new)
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


def as_events(records: Sequence[OrderRecord]) -> Iterator[OrdersChanged]:
    by_interval: defaultdict[datetime, list[OrderVersion]] = defaultdict(list)
    for record in records:
        by_interval[record.interval_start].append(record.as_version())
    for start, versions in by_interval.items():
        for part in in_parts(versions, ORDERS_PER_EVENT):
            yield OrdersChanged(interval_start=start, orders=part)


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
    await _add_volume(tx, old.participant, {(old.interval_start, old.side): added_mw})
    tx.publish(*as_events([new]))


async def _add_volume(tx: Transaction, participant: str, added_mw: Mapping[tuple[datetime, Side], int]) -> None:
    """This comes last in a transaction, so that the row lock is held briefly. Sorting the rows avoids deadlock."""
    rows = [
        {"participant": participant, "interval_start": start, "side": side, "mw": mw}
        for (start, side), mw in sorted(added_mw.items())
    ]
    with refused_as("volume_limit"):
        for total in await tx.add_to(volumes, "mw", rows):
            check_side_total(participant, total["side"], total["mw"])
