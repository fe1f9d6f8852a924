"""Closes each interval at its gate, and calls for help when one has no outcome by its cutoff."""

from collections.abc import AsyncIterator
from datetime import datetime

from sqlalchemy import func, select, update

from seem_common.bus.envelope import Event
from seem_common.events.engine import IntervalDecided
from seem_common.events.scheduler import IntervalClosed
from seem_common.keyset import scan
from seem_common.runtime import Runtime, Transaction
from seem_common.telemetry import alert
from seem_market.intervals import CUTOFF_LEAD, INTERVAL, cutoff_at, first_open_interval, gate_at
from seem_scheduler.tables import intervals

_TICK_S = 0.1
_CLOSED_AT_ONCE = 200
_IS_CLOSED = intervals.c.closed_at.is_not(None)


async def keep_time(runtime: Runtime) -> None:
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
    last_closed = await tx.value(select(func.max(intervals.c.interval_start)).where(_IS_CLOSED))
    first: datetime = last_closed + INTERVAL if last_closed else first_open_interval(tx.runtime.clock.started_at)
    due = [first + INTERVAL * n for n in range(min((first_open_interval(tx.now) - first) // INTERVAL, _CLOSED_AT_ONCE))]
    await tx.upsert(intervals, [{"interval_start": start, "closed_at": tx.now} for start in due])
    tx.publish(*(IntervalClosed(interval_start=start) for start in due))
    return first + INTERVAL * len(due)


async def _mark_overdue(tx: Transaction) -> list[datetime]:
    undecided = update(intervals).where(intervals.c.outcome.is_(None), intervals.c.overdue_at.is_(None))
    late = undecided.where(intervals.c.interval_start <= tx.now + CUTOFF_LEAD)
    return sorted(await tx.values(late.values(overdue_at=tx.now).returning(intervals.c.interval_start)))


async def record_outcome(tx: Transaction, decided: IntervalDecided) -> None:
    await tx.upsert(intervals, [decided.model_dump(include=set(intervals.c.keys()))])


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for rows in scan(runtime, select(intervals).where(_IS_CLOSED), [intervals.c.interval_start], size=500):
        for row in rows:
            yield IntervalClosed(interval_start=row["interval_start"])
