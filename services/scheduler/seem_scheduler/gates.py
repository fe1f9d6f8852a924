"""Closes each interval at its gate, and calls for help when one has no outcome by its cutoff."""

from collections.abc import AsyncIterator
from datetime import datetime

from prometheus_client import Gauge
from sqlalchemy import select, update

from seem_common.bus.envelope import Event
from seem_common.db.database import Session
from seem_common.db.keyset import scan
from seem_common.events.engine import IntervalDecided, ResendRequested
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.observability.telemetry import alert, log
from seem_common.observability.tracing import Cause, following
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import CUTOFF_LEAD, INTERVAL, cutoff_at, first_open_interval, gate_at
from seem_scheduler.halts import HALT_IN_FORCE, LAST_CLOSED, is_halted
from seem_scheduler.tables import halts, intervals

_HALTED = Gauge("seem_market_halted", "1 while an operator has halted the market", ["service"])
_TICK_S = 0.1
_CLOSED_AT_ONCE = 200
_IS_CLOSED = intervals.c.closed_at.is_not(None)


async def close_gates(runtime: Runtime) -> None:
    nothing_due_before: datetime | None = None  # saves a transaction on every tick

    async def tick() -> None:
        nonlocal nothing_due_before
        if nothing_due_before and await runtime.clock.now() < nothing_due_before:
            return
        async with runtime.write() as tx:
            await tx.lock("gates")
            next_to_close = await _close_due(tx)
            overdue = await _mark_overdue(tx)
        for start in overdue:
            alert(runtime.name, "interval_overdue", interval_start=start.isoformat())
        last_cutoff = cutoff_at(next_to_close - INTERVAL)
        nothing_due_before = last_cutoff if tx.now < last_cutoff else gate_at(next_to_close)

    await runtime.repeat(tick, idle_s=_TICK_S)


async def _close_due(tx: Transaction) -> datetime:
    """After an outage this closes every interval that was passed over, so that each gets an outcome."""
    last_closed = await tx.value(LAST_CLOSED)
    first: datetime = last_closed + INTERVAL if last_closed else first_open_interval(tx.runtime.clock.started_at)
    due = [first + INTERVAL * n for n in range(min((first_open_interval(tx.now) - first) // INTERVAL, _CLOSED_AT_ONCE))]
    await tx.upsert(intervals, [{"interval_start": start, "closed_at": tx.now} for start in due])
    for start in due:
        with following(Cause(), "close interval", interval_start=start.isoformat()):
            tx.publish(await _closed(tx, start))
            log.info("interval_closed", service=tx.runtime.name)
    return first + INTERVAL * len(due)


async def _closed(session: Session, start: datetime) -> IntervalClosed:
    return IntervalClosed(interval_start=start, halted=await is_halted(session, start))


async def resend(tx: Transaction, request: ResendRequested) -> None:
    closed = select(intervals).where(_IS_CLOSED, intervals.c.interval_start == request.interval_start)
    if "gate" in request.missing and await tx.row(closed):
        tx.publish(await _closed(tx, request.interval_start))


async def _mark_overdue(tx: Transaction) -> list[datetime]:
    undecided = update(intervals).where(intervals.c.outcome.is_(None), intervals.c.overdue_at.is_(None))
    late = undecided.where(intervals.c.interval_start <= tx.now + CUTOFF_LEAD)
    return sorted(await tx.values(late.values(overdue_at=tx.now).returning(intervals.c.interval_start)))


async def record_outcome(tx: Transaction, decided: IntervalDecided) -> None:
    await tx.upsert(intervals, [decided.model_dump(include=set(intervals.c.keys()))])


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for rows in scan(runtime, select(intervals).where(_IS_CLOSED), [intervals.c.interval_start], size=500):
        async with runtime.read() as session:
            closings = [await _closed(session, row["interval_start"]) for row in rows]
        for closed in closings:
            yield closed
    async for rows in scan(runtime, select(halts), [halts.c.id], size=500):
        for row in rows:
            yield HaltChanged.model_validate(row)


async def report_halts(runtime: Runtime) -> None:
    async def look() -> None:
        async with runtime.read() as session:
            _HALTED.labels(runtime.name).set(await session.value(HALT_IN_FORCE) is not None)

    await runtime.repeat(look, idle_s=5)
