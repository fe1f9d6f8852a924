"""Sealing intervals, and sending their values again."""

from collections.abc import AsyncIterator
from datetime import datetime

from sqlalchemy import select

from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan, scan_events
from seem_common.events.engine import ResendRequested
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import OVERRIDES_PER_EVENT, TransmissionSealed
from seem_common.market_state.gate import seal_once, seals
from seem_common.runtime import Runtime, Transaction
from seem_transmission.store import override_events, read_limits
from seem_transmission.tables import atc


async def seal(tx: Transaction, closed: IntervalClosed | ResendRequested) -> None:
    sealed = await seal_once(tx, closed.interval_start, TransmissionSealed, _make_seal)
    tx.publish(await read_limits(tx, closed.interval_start), sealed)


async def _make_seal(tx: Transaction, start: datetime) -> TransmissionSealed:
    return TransmissionSealed(interval_start=start, limits=(await read_limits(tx, start)).tally())


async def resend(tx: Transaction, request: ResendRequested) -> None:
    if "limits" in request.missing:
        await seal(tx, request)


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for sealed in scan_events(runtime, {seals: TransmissionSealed}):
        async with runtime.read() as session:
            limits = await read_limits(session, sealed.interval_start)
        yield limits
        yield sealed
    async for rows in scan(runtime, select(atc).filter_by(kind="override"), [atc.c.number], OVERRIDES_PER_EVENT):
        for overridden in override_events(rows):
            yield overridden
