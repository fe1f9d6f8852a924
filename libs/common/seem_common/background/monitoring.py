"""Measures a service's backlog and failing jobs, for its status route and its gauges."""

import asyncio
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime

from prometheus_client import Gauge
from pydantic import BaseModel, Field
from sqlalchemy import func, select

from seem_common.bus.outbox import UNSENT
from seem_common.bus.tables import dead_letters, outbox
from seem_common.jobs import FailingJob
from seem_common.runtime import Runtime

_BUS_ANSWERS_WITHIN_S = 3
_UNSENT_BY_TOPIC = (
    select(outbox.c.topic, func.count().label("events"), func.min(outbox.c.written_at).label("oldest"))
    .where(UNSENT)
    .group_by(outbox.c.topic)
)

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
    unsent_by_topic: dict[str, int] = {}
    unhandled_by_topic: dict[str, int] = {}


async def bus_answers(runtime: Runtime) -> bool:
    with suppress(OSError):
        async with asyncio.timeout(_BUS_ANSWERS_WITHIN_S):
            await runtime.transport.ping()
            return True
    return False


async def read_status(runtime: Runtime) -> ServiceStatus:
    async with runtime.read() as session:
        unsent = await session.rows(_UNSENT_BY_TOPIC)
        set_aside = await session.value(select(func.count()).select_from(dead_letters))
    oldest = min((row["oldest"] for row in unsent), default=None)
    lags = None
    if is_reachable := await bus_answers(runtime):
        with suppress(OSError):
            lags = await runtime.subscription.lag_by_topic() if runtime.subscription else Counter[str]()
    return ServiceStatus(
        name=runtime.name,
        bus_reachable=is_reachable,
        unsent_events=sum(row["events"] for row in unsent),
        oldest_unsent_age_s=(datetime.now(UTC) - oldest).total_seconds() if oldest else None,
        unhandled_events=None if lags is None else lags.total(),
        dead_letters=set_aside,
        failing_jobs=runtime.failing_jobs(),
        unsent_by_topic={row["topic"]: row["events"] for row in unsent},
        unhandled_by_topic=lags or {},
    )


def export_failing_jobs(runtime: Runtime) -> None:
    """It is counted at each scrape, since the job that sets the other gauges can fail too."""
    _FAILING_JOBS.labels(runtime.name).set_function(lambda: len(runtime.failing_jobs()))


async def update_gauges(runtime: Runtime) -> None:
    await measure(runtime)


async def measure(runtime: Runtime) -> ServiceStatus:
    """Read the status, and set the gauges from it."""
    try:
        status = await read_status(runtime)
    except Exception:
        _STORE_UP.labels(runtime.name).set(0)
        raise
    _STORE_UP.labels(runtime.name).set(1)
    for field, gauge in _GAUGES.items():
        value = getattr(status, field)
        gauge.labels(runtime.name).set(float("nan") if value is None and field == "unhandled_events" else value or 0)
    return status
