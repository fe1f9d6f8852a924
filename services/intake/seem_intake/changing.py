"""Changing, submitting and cancelling stored orders. Any refusal rolls the whole transaction back."""

from collections import Counter
from collections.abc import Sequence

from sqlalchemy import ColumnElement, select

from seem_common.database import Values
from seem_common.gate import hold_first_open, require_open
from seem_common.http.problems import Problem, refused_as
from seem_common.runtime import Transaction
from seem_common.tokens import Caller
from seem_common.tracing import current_correlation_id
from seem_intake.models import MOST_IN_A_BATCH, AcceptedOrder, Cancelled, OrderRecord
from seem_intake.orders import OPEN, VolumeKey, add_volumes, as_events, get, volume_key
from seem_intake.standing import hold_standing
from seem_intake.tables import earlier_orders, orders
from seem_market.orders import check_side_total

_CANCELLED = {"status": "cancelled"}


async def change(tx: Transaction, by: Caller, order_id: str, changes: Values, version: int | None) -> AcceptedOrder:
    standing = await hold_standing(tx)
    old = await get(tx, by.participants, order_id, lock=True)
    require_open("interval_start", old.interval_start, standing.first_open)
    if old.status == "cancelled":
        raise Problem("order_cancelled", "A cancelled order cannot be changed. Submit a new one.")
    _require_version(old, version)
    new = _next_version(tx, old, changes, by)
    standing.check(new.participant, new)
    if changes == {"status": old.status}:
        new = old
    else:
        await _replace(tx, [(old, new)])
    return AcceptedOrder(**vars(new), warnings=standing.warnings())


async def cancel(tx: Transaction, by: Caller, order_id: str, version: int | None) -> OrderRecord:
    first_open = await hold_first_open(tx)
    old = await get(tx, by.participants, order_id, lock=True)
    if old.status == "cancelled":
        return old
    require_open("interval_start", old.interval_start, first_open)
    _require_version(old, version)
    await _replace(tx, [(old, new := _next_version(tx, old, _CANCELLED, by))])
    return new


async def cancel_matching(
    tx: Transaction, conditions: Sequence[ColumnElement[bool]], by: Caller, explanation: str | None = None
) -> Cancelled:
    """The nearest intervals go first. Orders whose gate has closed are passed over."""
    is_open = orders.c.status.in_(OPEN), orders.c.interval_start >= await hold_first_open(tx)
    nearest = select(orders).where(*conditions, *is_open).order_by(orders.c.interval_start, orders.c.id)
    rows = await tx.rows(nearest.limit(MOST_IN_A_BATCH + 1).with_for_update())
    olds = [OrderRecord.model_validate(row) for row in rows[:MOST_IN_A_BATCH]]
    await _replace(tx, [(old, _next_version(tx, old, {**_CANCELLED, "explanation": explanation}, by)) for old in olds])
    return Cancelled(cancelled=len(olds), ids=[old.id for old in olds], more=len(rows) > len(olds))


def _require_version(order: OrderRecord, version: int | None) -> None:
    if version not in (None, order.version):
        raise Problem.about("stale_version", "version", f"the order is now at version {order.version}")


def _next_version(tx: Transaction, old: OrderRecord, changes: Values, by: Caller) -> OrderRecord:
    who = {"changed_by": by.subject, "agent": by.as_agent_of(old.participant), "request_id": current_correlation_id()}
    return old.model_copy(update={**changes, **who, "version": old.version + 1, "changed_at": tx.now})


async def _replace(tx: Transaction, pairs: Sequence[tuple[OrderRecord, OrderRecord]]) -> None:
    added_mw: Counter[VolumeKey] = Counter()
    for old, new in pairs:
        added_mw[volume_key(vars(old))] += _on_the_book_mw(new) - _on_the_book_mw(old)
    earlier = [{"id": old.id, "version": old.version, "document": old.model_dump_json()} for old, _ in pairs]
    await tx.upsert(earlier_orders, earlier)
    await tx.upsert(orders, rows := [vars(new) for _, new in pairs])
    for (participant, _, side), total_mw in (await add_volumes(tx, added_mw)).items():
        with refused_as("volume_limit"):
            check_side_total(participant, side, total_mw)
    tx.publish(*as_events(rows))


def _on_the_book_mw(order: OrderRecord) -> int:
    return order.mw if order.status == "submitted" else 0
