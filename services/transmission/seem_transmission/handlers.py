"""Sealing intervals, and sending their values again."""

from collections.abc import AsyncIterator
from datetime import datetime

from sqlalchemy import delete, select

from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan, scan_events
from seem_common.events.engine import ResendRequested
from seem_common.events.scheduler import IntervalClosed
from seem_common.events.transmission import OVERRIDES_PER_EVENT, LimitsFrozen, TransmissionSealed
from seem_common.market_state.catching_up import pause_after_missed
from seem_common.market_state.gate import seal_once, seals
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import cutoff_at
from seem_transmission.store import override_events, read_limits
from seem_transmission.tables import atc, late_seals

_POLL_S = 2.0
_OLDEST_LATE = select(late_seals.c.interval_start).order_by(late_seals.c.interval_start).limit(50)


async def seal(tx: Transaction, closed: IntervalClosed | ResendRequested) -> None:
    """Past the cutoff only the reports want the values, so those wait for a job, and hold up no later gate."""
    if tx.now < cutoff_at(closed.interval_start):
        await _seal(tx, closed.interval_start)
    else:
        await tx.insert_new(late_seals, {"interval_start": closed.interval_start})


async def _seal(tx: Transaction, start: datetime) -> None:
    limits: LimitsFrozen | None = None

    async def make_seal(tx: Transaction, start: datetime) -> TransmissionSealed:
        nonlocal limits
        limits = await read_limits(tx, start)
        return TransmissionSealed(interval_start=start, limits=limits.tally())

    sealed = await seal_once(tx, start, TransmissionSealed, make_seal)
    tx.publish(limits or await read_limits(tx, start), sealed)


async def seal_late(runtime: Runtime) -> None:
    async def seal_one(start: datetime) -> None:
        async with runtime.write() as tx:
            if (await tx.execute(delete(late_seals).filter_by(interval_start=start))).rowcount:
                await _seal(tx, start)

    async def step() -> bool:
        async with runtime.read() as session:
            due = runtime.job.due(await session.values(_OLDEST_LATE))
        if due:
            await runtime.job.attempt(due[0], seal_one(due[0]))
            await pause_after_missed()
        return bool(due)

    await runtime.repeat(step, idle_s=_POLL_S, wake=runtime.handled)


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
