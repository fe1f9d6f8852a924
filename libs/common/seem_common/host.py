"""Runs services: their stores, their place on the bus, and their loops."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from typing import Any

from seem_common.bus.consumer import Consumer
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.bus.transport import Transport
from seem_common.clock import Clock
from seem_common.database import Database
from seem_common.runtime import Runtime
from seem_common.schema import migrate
from seem_common.service import Service
from seem_common.settings import Settings
from seem_common.telemetry import alert

_RELAY_POLL_S = 1.0
_RELAY_GATHER_S = 0.15  # the first event after a lull goes at once; under load they go in batches
_STOP_GRACE_S = 1.0


@asynccontextmanager
async def run_services(
    services: Sequence[Service],
    settings: Settings,
    clock: Clock,
    make_transport: Callable[[Sequence[Database]], Transport] = EmbeddedTransport,
) -> AsyncIterator[dict[str, Runtime]]:
    """Migrate and start the services, and stop them when the block ends."""
    async with AsyncExitStack() as stack:
        runtimes: dict[str, Runtime] = {}
        for service in services:
            database = await stack.enter_async_context(aclosing(Database(service.name, settings)))
            await migrate(database, service.all_tables)
            runtimes[service.name] = Runtime(database, clock, settings)
        transport = make_transport([runtime.database for runtime in runtimes.values()])
        tasks = [
            _start(loop, runtimes[service.name])
            for service in services
            for loop in _loops(service, runtimes[service.name], transport)
        ]
        try:
            yield runtimes
        finally:
            await _stop(tasks, runtimes)


def _loops(service: Service, runtime: Runtime, transport: Transport) -> Iterator[Coroutine[Any, Any, None]]:
    async def relay() -> int:
        if sent := await transport.relay(runtime.database):
            await asyncio.sleep(_RELAY_GATHER_S)
        return sent

    yield runtime.repeat(relay, idle_s=_RELAY_POLL_S, wake=runtime.published)
    if service.handlers:
        runtime.subscription = transport.subscribe(runtime.database, {event.topic for event in service.handlers})
        yield Consumer(service, runtime).run(runtime.subscription)
    for job in service.jobs:
        yield job(runtime)


def _start(loop: Coroutine[Any, Any, None], runtime: Runtime) -> asyncio.Task[None]:
    def note_failure(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            alert(runtime.name, "service_stopped", exc_info=error)
            runtime.stop()  # which `/readyz` reports

    task = asyncio.create_task(loop)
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
