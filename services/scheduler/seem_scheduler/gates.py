"""Closes each interval at its gate, and calls for help when one has no outcome by its cutoff."""

from collections.abc import AsyncIterator
from datetime import datetime

from prometheus_client import Gauge
from sqlalchemy import func, select, update

from seem_common.bus.envelope import Event
from seem_common.db.database import Session
from seem_common.db.keyset import scan
from seem_common.events.engine import IntervalDecided, ResendRequested
from seem_common.events.scheduler import HaltChanged, IntervalClosed
from seem_common.market_state.catching_up import live_interval, pause_after_missed
from seem_common.observability.telemetry import alert, log
from seem_common.observability.tracing import Cause, following
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import CUTOFF_LEAD, INTERVAL, cutoff_at, first_open_interval, gate_at
from seem_scheduler.halts import HALT_IN_FORCE, LAST_CLOSED, is_halted
from seem_scheduler.tables import halts, intervals

_HALTED = Gauge("seem_market_halted", "1 while an operator has halted the market", ["service"])
_TICK_S = 0.1
_IS_CLOSED = intervals.c.closed_at.is_not(None)
_OLDEST_PASSED_OVER = select(func.min(intervals.c.interval_start)).where(intervals.c.closed_at.is_(None))


async def close_gates(runtime: Runtime) -> None:
    nothing_due_before: datetime | None = None  # saves a transaction on every tick

    async def tick() -> bool:
        nonlocal nothing_due_before
        if nothing_due_before and await runtime.clock.now() < nothing_due_before:
            return False
        async with runtime.write() as tx:
            await tx.lock("gates")
            closed = await _close_next(tx)
            overdue = await _mark_overdue(tx)
        for start in overdue:
            alert(runtime.name, "interval_overdue", interval_start=start.isoformat())
        live = live_interval(tx.now)
        if closed is None:
            nothing_due_before = cutoff_at(live) if live else gate_at(first_open_interval(tx.now))
        elif closed != live:
            await pause_after_missed()
        return closed is not None

    await runtime.repeat(tick, idle_s=_TICK_S)


async def _close_next(tx: Transaction) -> datetime | None:
    """Close the gate that can still clear, or else the oldest that was missed, so that each gets an outcome."""
    last_closed = await tx.value(LAST_CLOSED)
    first: datetime = last_closed + INTERVAL if last_closed else first_open_interval(tx.runtime.clock.started_at)
    if (start := live_interval(tx.now)) and start >= first:
        passed_over = [{"interval_start": first + INTERVAL * n} for n in range((start - first) // INTERVAL)]
        if passed_over:
            await tx.insert_new(intervals, *passed_over)
    else:
        start = min(await tx.value(_OLDEST_PASSED_OVER) or first, first)
    if tx.now < gate_at(start):
        return None
    await tx.upsert(intervals, [{"interval_start": start, "closed_at": tx.now}])
    with following(Cause(), "close interval", interval_start=start.isoformat()):
        tx.publish(await _closed(tx, start))
        log.info("interval_closed", service=tx.runtime.name)
    return start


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
