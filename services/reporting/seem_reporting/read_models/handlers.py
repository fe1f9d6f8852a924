"""Stores what the other services publish."""

from typing import Any

from seem_common.bus.envelope import Event
from seem_common.events.engine import AtcValued, ExchangesMatched, IntervalDecided
from seem_common.events.intake import IntakeSealed, OrdersChanged, OrdersFinalised, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.tagging import ExecutionsChanged
from seem_common.events.transmission import AtcOverridden, LimitsFrozen
from seem_common.market_state import replicas
from seem_common.market_state.exchanges import FullExchange
from seem_common.runtime import Transaction
from seem_common.service import Handler
from seem_reporting.read_models.late_changes import note_change
from seem_reporting.read_models.records import ATC_VALUES, EXECUTIONS, LIMITS, LOSSES, ORDERS, OUTCOMES, SEALS
from seem_reporting.tables import exchanges, overrides


def exchange_rows(matched: ExchangesMatched) -> list[dict[str, Any]]:
    columns = set(exchanges.c.keys())
    records = FullExchange.all_in(matched)
    return [{**each.model_dump(include=columns), "document": each.model_dump_json()} for each in records]


async def store_exchanges(tx: Transaction, matched: ExchangesMatched) -> None:
    await tx.upsert(exchanges, exchange_rows(matched))
    note_change(tx, matched.interval_start)


async def store_orders(tx: Transaction, event: OrdersChanged | OrdersFinalised) -> None:
    ORDERS.store(tx, event.interval_start, event.orders)


async def store_executions(tx: Transaction, changed: ExecutionsChanged) -> None:
    EXECUTIONS.store(tx, changed.interval_start, changed.executions)


async def store_limits(tx: Transaction, frozen: LimitsFrozen) -> None:
    await LIMITS.store(tx, frozen)
    await LOSSES.store(tx, frozen.model_copy(update={"atc": ()}))


async def store_overrides(tx: Transaction, overridden: AtcOverridden) -> None:
    await tx.upsert(overrides, [each.model_dump() for each in overridden.changes])


def _lasting(store: Handler) -> Handler:
    async def handle(tx: Transaction, event: MapLoaded | ParticipantRegistered | ProfileChanged) -> None:
        await store(tx, event)
        note_change(tx, event.effective_from, lasting=True)

    return handle


HANDLERS: dict[type[Event], Handler] = {
    OrdersChanged: store_orders,
    OrdersFinalised: store_orders,
    ExchangesMatched: store_exchanges,
    ExecutionsChanged: store_executions,
    AtcValued: ATC_VALUES.store,
    LimitsFrozen: store_limits,
    AtcOverridden: store_overrides,
    IntakeSealed: SEALS.store,
    IntervalDecided: OUTCOMES.store,
    MapLoaded: _lasting(replicas.store_map),
    ParticipantRegistered: _lasting(replicas.store_participant),
    ProfileChanged: _lasting(replicas.store_profile),
}
