"""Changing, submitting and cancelling stored orders. Any refusal rolls the whole transaction back."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, RowMapping, select

from seem_common.auth.limits import ORDER_CHANGES
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session, Values
from seem_common.events.base import in_parts
from seem_common.events.intake import ORDERS_PER_EVENT
from seem_common.http.problems import Problem
from seem_common.market_state.gate import announce_large_write, hold_first_open, require_open
from seem_common.observability.tracing import current_correlation_id
from seem_common.runtime import Transaction
from seem_intake.controls import read_controls
from seem_intake.models import MOST_IN_A_BATCH, AcceptedOrder, Cancelled, OrderRecord
from seem_intake.orders import OPEN, VolumeKey, add_volumes, as_events, get
from seem_intake.tables import IS_OPEN, earlier_orders, orders
from seem_intake.trading_state import hold_trading_state
from seem_intake.turns import LARGE_WRITE_ORDERS
from seem_intake.unusual import read_usual_sizes
from seem_market.intervals import first_open_interval

CANCELLED = {"status": "cancelled"}


async def change(tx: Transaction, by: Caller, order_id: str, changes: Values, version: int | None) -> AcceptedOrder:
    trading_state = await hold_trading_state(tx)
    old = await get(tx, by.participants, order_id, lock=True)
    require_open("interval_start", old.interval_start, trading_state.first_open)
    if old.status == "cancelled":
        raise Problem("order_cancelled", "A cancelled order cannot be changed. Submit a new one.")
    _require_version(old, version)
    new = next_version(tx, old, changes, by)
    trading_state.check(new.participant, new)
    row = new.model_dump()
    controls = await read_controls(tx, [row])
    controls.check_order(row)
    trading_state.usual_mw |= await read_usual_sizes(tx, [row])
    if "status" not in changes:  # a draft is submitted only once, so that needs no limit
        await ORDER_CHANGES.use(tx, old.participant, period=old.interval_start)
    if changes == {"status": old.status}:
        new = old
    else:
        [total_mw] = (await store_versions(tx, [(old, new)])).values()
        if on_the_book_mw(new) > on_the_book_mw(old):  # a total that is over a new limit can always fall
            controls.check_side_total(new.participant, new.side, total_mw)
    return AcceptedOrder(**new.model_dump(), warnings=trading_state.warnings() + trading_state.warnings_about(row))


async def cancel(tx: Transaction, by: Caller, order_id: str, version: int | None) -> OrderRecord:
    first_open = await hold_first_open(tx)
    old = await get(tx, by.participants, order_id, lock=True)
    if old.status == "cancelled":
        return old
    require_open("interval_start", old.interval_start, first_open)
    _require_version(old, version)
    new = next_version(tx, old, CANCELLED, by)
    await store_versions(tx, [(old, new)])
    return new


async def cancel_matching(
    tx: Transaction,
    conditions: Sequence[ColumnElement[bool]],
    by: Caller,
    explanation: str | None = None,
    most: int = MOST_IN_A_BATCH,
) -> Cancelled:
    ids = await find_open(tx, conditions, first_open_interval(tx.now), most)
    return await cancel_found(tx, ids, by, explanation, most)


async def find_open(
    session: Session, conditions: Sequence[ColumnElement[bool]], first_open: datetime, most: int = MOST_IN_A_BATCH
) -> Sequence[str]:
    """The nearest intervals' first, and one more than `most` if there is one."""
    found = select(orders.c.id).where(*conditions, IS_OPEN, orders.c.interval_start >= first_open)
    return await session.values(found.order_by(orders.c.interval_start).limit(most + 1))


async def cancel_found(
    tx: Transaction, ids: Sequence[str], by: Caller, explanation: str | None = None, most: int = MOST_IN_A_BATCH
) -> Cancelled:
    """Orders that have been cancelled since they were found, or whose gate has closed, are passed over."""
    if len(ids[:most]) > LARGE_WRITE_ORDERS:
        await announce_large_write(tx)
    first_open, changes = await hold_first_open(tx), {**CANCELLED, "explanation": explanation}
    pairs = []
    for row in await lock_orders(tx, ids[:most]):
        if row["status"] in OPEN and row["interval_start"] >= first_open:
            old = OrderRecord.model_validate(row)
            pairs.append((old, next_version(tx, old, changes, by)))
    pairs.sort(key=lambda pair: pair[0].interval_start)
    await store_versions(tx, pairs)
    return Cancelled(cancelled=len(pairs), ids=[old.id for old, _ in pairs], more=len(ids) > most)


async def lock_orders(tx: Transaction, ids: Iterable[str]) -> list[RowMapping]:
    rows: list[RowMapping] = []
    for some in in_parts(sorted(ids), ORDERS_PER_EVENT):  # one order of locks for all
        rows += await tx.rows(select(orders).where(orders.c.id.in_(some)).order_by(orders.c.id).with_for_update())
    return rows


def _require_version(order: OrderRecord, version: int | None) -> None:
    if version not in (None, order.version):
        raise Problem.about("stale_version", "version", f"the order is now at version {order.version}")


def next_version(tx: Transaction, old: OrderRecord, changes: Values, by: Caller) -> OrderRecord:
    who = {"changed_by": by.subject, "agent": by.as_agent_of(old.participant), "request_id": current_correlation_id()}
    return old.model_copy(update={**changes, **who, "version": old.version + 1, "changed_at": tx.now})


async def store_versions(tx: Transaction, pairs: Sequence[tuple[OrderRecord, OrderRecord]]) -> dict[VolumeKey, int]:
    """Put each new version in its old one's place. Returns the new totals, for the caller to check."""
    added_mw: Counter[VolumeKey] = Counter()
    for some in in_parts(pairs, ORDERS_PER_EVENT):
        for old, new in some:
            added_mw[old.participant, old.interval_start, old.side] += on_the_book_mw(new) - on_the_book_mw(old)
        earlier = [{"id": old.id, "version": old.version, "document": old.model_dump_json()} for old, _ in some]
        await tx.upsert(earlier_orders, earlier)
        rows = [new.model_dump() for _, new in some]
        await tx.upsert(orders, rows)
        tx.publish(*as_events(rows))
    return await add_volumes(tx, added_mw)


def on_the_book_mw(order: OrderRecord) -> int:
    return order.mw if order.status == "submitted" else 0
