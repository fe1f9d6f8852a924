"""Runs services: their stores, their place on the bus, and their loops."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from functools import partial

from seem_common.background import health
from seem_common.background.consumer import Consumer
from seem_common.background.monitoring import export_failing_jobs
from seem_common.background.retention import prune
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.bus.kafka import KafkaTransport
from seem_common.bus.transport import RELAY_ROWS, Transport
from seem_common.clock import Clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.integrations.connections import read_connections
from seem_common.jobs import Job
from seem_common.observability.telemetry import alert, count_from_zero
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_common.settings import Settings

_RELAY_POLL_S = 1.0
_RELAY_GATHER_S = 0.15  # the first event after a lull goes at once; under load they go in batches
_STOP_GRACE_S = 1.0
_HEARTBEATS_EVERY_S = 10.0
_PRUNE_EVERY_S = 300.0

_Loop = Callable[[], Awaitable[None]]


def transport_for(databases: Sequence[Database], settings: Settings) -> Transport:
    return KafkaTransport(settings) if settings.kafka_bootstrap_servers else EmbeddedTransport(databases)


@asynccontextmanager
async def run_services(
    services: Sequence[Service],
    settings: Settings,
    clock: Clock,
    make_transport: Callable[[Sequence[Database], Settings], Transport] = transport_for,
) -> AsyncIterator[dict[str, Runtime]]:
    """Migrate and start the services, and stop them when the block ends."""
    read_connections(settings)  # so that a bad file stops the start, and not a job
    async with AsyncExitStack() as stack:
        databases = [await stack.enter_async_context(aclosing(Database(each.name, settings))) for each in services]
        for service, database in zip(services, databases, strict=True):
            await migrate(database, service.all_tables)
            count_from_zero(service.name)
        transport = await stack.enter_async_context(aclosing(make_transport(databases, settings)))
        runtimes = {database.name: Runtime(database, clock, settings, transport) for database in databases}
        for service in services:
            export_failing_jobs(runtimes[service.name])
            await health.health_of(runtimes[service.name]).check_at_start(service)
        tasks = [
            _start(name, loop, runtimes[service.name])
            for service in services
            for name, loop in _loops(service, runtimes[service.name], transport)
        ]
        try:
            yield runtimes
        finally:
            await _stop(tasks, runtimes)


def _loops(service: Service, runtime: Runtime, transport: Transport) -> Iterator[tuple[str, _Loop]]:
    async def relay() -> int:
        if 0 < (sent := await transport.relay(runtime.database)) < RELAY_ROWS:
            await asyncio.sleep(_RELAY_GATHER_S)
        return sent

    yield "relay", partial(runtime.repeat, relay, idle_s=_RELAY_POLL_S, wake=runtime.published)
    runtime.subscription = transport.subscribe(runtime.database, {event.topic for event in service.all_handlers})
    yield "consumer", partial(Consumer(service, runtime).run, runtime.subscription)
    heartbeats, own_health = partial(transport.send_heartbeats, runtime.database), health.health_of(runtime)
    yield "heartbeats", partial(runtime.repeat, heartbeats, idle_s=_HEARTBEATS_EVERY_S)
    yield "check_health", partial(runtime.repeat, partial(own_health.check, service), idle_s=health.EVERY_S)
    reporting = partial(runtime.repeat, own_health.send_report, wake=own_health.checked)
    yield "report_health", partial(reporting, idle_s=health.REPORT_AT_LEAST_EVERY_S)
    yield "prune", partial(runtime.repeat, partial(prune, runtime), idle_s=_PRUNE_EVERY_S)
    for job in service.jobs:
        yield getattr(job, "__name__", type(job).__name__), partial(job, runtime)


def _start(name: str, loop: _Loop, runtime: Runtime) -> asyncio.Task[None]:
    def note_failure(task: asyncio.Task[None]) -> None:
        if not runtime.stopping and (task.cancelled() or task.exception()):
            alert(runtime.name, "service_stopped", job=name)
            runtime.stop()  # which `/readyz` reports

    job = Job(runtime.name, name)
    runtime.jobs.append(job)
    task = asyncio.create_task(job.supervise(loop, lambda: runtime.stopping), name=f"{runtime.name}/{name}")
    task.add_done_callback(note_failure)
    return task


async def _stop(tasks: Sequence[asyncio.Task[None]], runtimes: dict[str, Runtime]) -> None:
    """Let each loop finish its step. A long one, such as a solve, is cut short and done again at the next start."""
    for runtime in runtimes.values():
        runtime.stop()
    _, busy = await asyncio.wait(tasks, timeout=_STOP_GRACE_S)
    for task in busy:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
