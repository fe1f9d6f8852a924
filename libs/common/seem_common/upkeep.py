"""What every service does for its operators: measuring its backlog, and pruning the bus's tables."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from prometheus_client import Gauge
from pydantic import BaseModel, Field
from sqlalchemy import delete, func, select

from seem_common.bus.outbox import LAST_POSITION, UNSENT
from seem_common.bus.tables import dead_letters, inbox, outbox
from seem_common.jobs import FailingJob
from seem_common.runtime import Runtime

_BUS_ANSWERS_WITHIN_S = 3
_PRUNED_AT_ONCE = 5000

_STORE_UP = Gauge("seem_store_up", "1 while the service can read its store", ["service"])
_FAILING_JOBS = Gauge("seem_failing_jobs", "Jobs, and items of jobs, whose last try failed", ["service"])
_GAUGES = {
    "bus_reachable": Gauge("seem_bus_up", "1 while the bus answers", ["service"]),
    "unsent_events": Gauge("seem_outbox_unsent", "Events that are not yet on the bus", ["service"]),
    "oldest_unsent_age_s": Gauge("seem_outbox_age_seconds", "Age of the oldest unsent event", ["service"]),
    "unhandled_events": Gauge("seem_consumer_lag", "Messages on the bus that are not yet handled", ["service"]),
    "dead_letters": Gauge("seem_dead_letters", "Messages that are set aside", ["service"]),
}


class ServiceStatus(BaseModel):
    name: str
    bus_reachable: bool
    unsent_events: int
    oldest_unsent_age_s: float | None
    unhandled_events: int | None = Field(description="Null while the bus cannot be reached.")
    dead_letters: int
    failing_jobs: list[FailingJob] = Field(default=[], description="In the replica that answers.")


async def bus_answers(runtime: Runtime) -> bool:
    with suppress(OSError):
        async with asyncio.timeout(_BUS_ANSWERS_WITHIN_S):
            await runtime.transport.ping()
            return True
    return False


async def read_status(runtime: Runtime) -> ServiceStatus:
    async with runtime.read() as session:
        unsent, oldest = (
            await session.execute(select(func.count(), func.min(outbox.c.written_at)).where(UNSENT))
        ).one()
        set_aside = await session.value(select(func.count()).select_from(dead_letters))
    lag = None
    if is_reachable := await bus_answers(runtime):
        with suppress(OSError):
            lag = await runtime.subscription.lag() if runtime.subscription else 0
    return ServiceStatus(
        name=runtime.name,
        bus_reachable=is_reachable,
        unsent_events=unsent,
        oldest_unsent_age_s=(datetime.now(UTC) - oldest).total_seconds() if oldest else None,
        unhandled_events=lag,
        dead_letters=set_aside,
        failing_jobs=runtime.failing_jobs(),
    )


def export_failing_jobs(runtime: Runtime) -> None:
    """It is counted at each scrape, since the job that sets the other gauges can fail too."""
    _FAILING_JOBS.labels(runtime.name).set_function(lambda: len(runtime.failing_jobs()))


async def update_gauges(runtime: Runtime) -> None:
    try:
        status = await read_status(runtime)
    except Exception:
        _STORE_UP.labels(runtime.name).set(0)
        raise
    _STORE_UP.labels(runtime.name).set(1)
    for field, gauge in _GAUGES.items():
        value = getattr(status, field)
        gauge.labels(runtime.name).set(float("nan") if value is None and field == "unhandled_events" else value or 0)


async def prune(runtime: Runtime) -> bool:
    """Delete some old outbox rows that every consumer is past, and some old inbox rows. True if more may remain."""
    before = datetime.now(UTC) - timedelta(hours=runtime.settings.keep_events_hours)
    async with runtime.read() as session:
        first_written = await session.value(select(outbox.c.written_at).order_by(outbox.c.id).limit(1))
    # Asking every consumer is costly, and of no use while no row is old enough.
    has_old = first_written is not None and first_written < before
    consumed = await runtime.transport.consumed_through(runtime.database) if has_old else 0
    async with runtime.write() as tx:
        await tx.lock("prune")
        # The last row stays, because the next position follows from it.
        through = min(consumed, await tx.value(LAST_POSITION) - 1)
        oldest = (
            select(outbox.c.id).where(outbox.c.position <= through).order_by(outbox.c.position).limit(_PRUNED_AT_ONCE)
        )
        sent = await tx.execute(delete(outbox).where(outbox.c.id.in_(oldest), outbox.c.written_at < before))
        stale = select(inbox.c.event_id).where(inbox.c.handled_at < before).limit(_PRUNED_AT_ONCE)
        handled = await tx.execute(delete(inbox).where(inbox.c.event_id.in_(stale)))
    return _PRUNED_AT_ONCE in (sent.rowcount, handled.rowcount)
