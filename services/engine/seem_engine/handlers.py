"""Keeps copies of the inputs as they come, in any order."""

from operator import itemgetter

from seem_common.events.intake import IntakeSealed, OrdersChanged
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import LimitsFrozen, TransmissionSealed
from seem_common.observability.tracing import current_cause
from seem_common.runtime import Transaction
from seem_engine.tables import order_events, order_intervals, pending

_COLUMN_OF = {IntakeSealed: "intake_seal", TransmissionSealed: "transmission_seal", LimitsFrozen: "limits"}
_MILESTONE_OF: dict[type, str] = {IntakeSealed: "orders_sealed_at", TransmissionSealed: "limits_sealed_at"}


async def store_orders(tx: Transaction, changed: OrdersChanged) -> None:
    """Drafts are left out. An order never goes back to being one, so none can replace a version that counts."""
    if versions := tuple(each for each in changed.orders if each.state != "draft"):
        document = changed.model_copy(update={"orders": versions}).model_dump_json()
        tx.append(order_events, {"interval_start": changed.interval_start, "document": document})
        of_interval = {"interval_start": changed.interval_start}
        tx.defer(_index_orders, [{"id": each.id, "participant": each.participant, **of_interval} for each in versions])


async def _index_orders(tx: Transaction, rows: list[dict[str, object]]) -> None:
    await tx.insert_new(order_intervals, *sorted(rows, key=itemgetter("id")))  # in one order, so none can deadlock


async def note_closed(tx: Transaction, closed: IntervalClosed) -> None:
    row = {"interval_start": closed.interval_start, "halted": closed.halted, "cause": current_cause().model_dump_json()}
    await tx.upsert(pending, [row | {"closed_at": tx.now}])


async def store_sealed(tx: Transaction, event: IntakeSealed | TransmissionSealed | LimitsFrozen) -> None:
    row = {"interval_start": event.interval_start, _COLUMN_OF[type(event)]: event.model_dump_json()}
    if milestone := _MILESTONE_OF.get(type(event)):
        row[milestone] = tx.now
    await tx.upsert(pending, [row])
