"""Sealing intervals, sending records again, and recording what became of each order."""

from collections.abc import AsyncIterator
from datetime import datetime

from sqlalchemy import Table, select

from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan, scan_events
from seem_common.events.base import Tally
from seem_common.events.engine import NEVER_SOLVED, IntervalDecided, OrdersDecided, ResendRequested
from seem_common.events.intake import ORDERS_PER_EVENT, IntakeSealed, ProfileChanged
from seem_common.events.postings import PricePosted
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.market_state.gate import seal_once, seals
from seem_common.market_state.replicas import maps, profiles, profiles_at_gate, registry, version_in_force
from seem_common.runtime import Runtime, Transaction
from seem_intake.orders import as_events, as_final_events
from seem_intake.tables import ORDER_KEY, halts, orders, public_price
from seem_intake.tasks import EndOrders, ResendOrders, start_task


async def seal(tx: Transaction, closed: IntervalClosed | ResendRequested) -> None:
    tx.publish(await seal_once(tx, closed.interval_start, IntakeSealed, _make_seal))


async def _make_seal(tx: Transaction, start: datetime) -> IntakeSealed:
    why = "It was still a draft at the gate."
    await start_task(tx, EndOrders(interval_start=start, status="draft", final_status="unsubmitted", explanation=why))
    submitted = select(orders.c.id, orders.c.version).filter_by(interval_start=start, status="submitted")
    return IntakeSealed(
        interval_start=start,
        orders=Tally.of(await tx.execute(submitted)),
        profiles=Tally.of((each.participant, each.version) for each in await profiles_at_gate(tx, start)),
        network_version=await version_in_force(tx, maps, start),
        registry_version=await version_in_force(tx, registry, start),
    )


async def resend(tx: Transaction, request: ResendRequested) -> None:
    if "orders" in request.missing:
        await seal(tx, request)
        # With no version of the map, the engine lacks the seal, and cannot yet know that it lacks any order.
        if request.network_version is not None:
            tx.publish(*await profiles_at_gate(tx, request.interval_start), again=True)
            await start_task(tx, ResendOrders(interval_start=request.interval_start))


async def record_results(tx: Transaction, decided: OrdersDecided) -> None:
    results = {each.id: each.model_dump() for each in decided.orders}
    undecided = select(orders).where(orders.c.id.in_(results), orders.c.status == "submitted").with_for_update()
    rows = [{**row, **results[row["id"]]} for row in await tx.rows(undecided)]
    await tx.upsert(orders, rows)
    tx.publish(*as_final_events(rows))


async def store_halt(tx: Transaction, halt: HaltChanged) -> None:
    row = {"id": halt.id, "version": halt.version, "in_force": halt.resumed_at is None}
    await tx.upsert(halts, [row], if_greater="version")


async def store_price(tx: Transaction, posted: PricePosted) -> None:
    row = {"id": 1, "hour_start": posted.hour_start, "price": posted.price}
    await tx.upsert(public_price, [row], if_greater="hour_start")


async def record_unsolved(tx: Transaction, decided: IntervalDecided) -> None:
    if decided.outcome in NEVER_SOLVED:
        start = decided.interval_start
        await seal_once(tx, start, IntakeSealed, _make_seal)  # this outcome can come before the gate's word
        why = f"The interval was {decided.outcome}, so nothing cleared."
        ending = EndOrders(
            interval_start=start, status="submitted", final_status="uncleared", explanation=why, reason=decided.outcome
        )
        await start_task(tx, ending)


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for rows in scan(runtime, select(orders), ORDER_KEY, ORDERS_PER_EVENT):
        for changed in (*as_events(rows), *as_final_events(rows)):
            yield changed
    kinds: dict[Table, type[Event]] = {profiles: ProfileChanged, seals: IntakeSealed}
    async for event in scan_events(runtime, kinds):
        yield event
