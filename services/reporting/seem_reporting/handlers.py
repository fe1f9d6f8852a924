"""Keeps what the other services publish."""

from typing import Any

from seem_common import versions
from seem_common.bus.envelope import Event
from seem_common.events.engine import AtcValued, ExchangesMatched, IntervalDecided
from seem_common.events.intake import IntakeSealed, OrdersChanged, OrdersFinalised, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.tagging import ExecutionsChanged
from seem_common.events.transmission import LimitsFrozen
from seem_common.exchanges import FullExchange
from seem_common.runtime import Transaction
from seem_common.service import Handler
from seem_reporting.changes import note_change
from seem_reporting.records import ATC_VALUES, EXECUTIONS, LIMITS, LOSSES, ORDERS, OUTCOMES, SEALS
from seem_reporting.tables import exchanges


def exchange_rows(matched: ExchangesMatched) -> list[dict[str, Any]]:
    columns = set(exchanges.c.keys())
    records = FullExchange.all_in(matched)
    return [{**each.model_dump(include=columns), "document": each.model_dump_json()} for each in records]


async def keep_exchanges(tx: Transaction, matched: ExchangesMatched) -> None:
    await tx.upsert(exchanges, exchange_rows(matched))
    note_change(tx, matched.interval_start)


async def keep_orders(tx: Transaction, event: OrdersChanged | OrdersFinalised) -> None:
    ORDERS.keep(tx, event.interval_start, event.orders)


async def keep_executions(tx: Transaction, changed: ExecutionsChanged) -> None:
    EXECUTIONS.keep(tx, changed.interval_start, changed.executions)


async def keep_limits(tx: Transaction, frozen: LimitsFrozen) -> None:
    await LIMITS.keep(tx, frozen)
    await LOSSES.keep(tx, frozen.model_copy(update={"atc": ()}))


def _lasting(keep: Handler) -> Handler:
    async def handle(tx: Transaction, event: MapLoaded | ParticipantRegistered | ProfileChanged) -> None:
        await keep(tx, event)
        note_change(tx, event.effective_from, lasting=True)

    return handle


HANDLERS: dict[type[Event], Handler] = {
    OrdersChanged: keep_orders,
    OrdersFinalised: keep_orders,
    ExchangesMatched: keep_exchanges,
    ExecutionsChanged: keep_executions,
    AtcValued: ATC_VALUES.keep,
    LimitsFrozen: keep_limits,
    IntakeSealed: SEALS.keep,
    IntervalDecided: OUTCOMES.keep,
    MapLoaded: _lasting(versions.keep_map),
    ParticipantRegistered: _lasting(versions.keep_participant),
    ProfileChanged: _lasting(versions.keep_profile),
}
