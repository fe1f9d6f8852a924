"""A throwaway market in its deployed form: Kafka, PostgreSQL and a process for each service, without Docker."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from pathlib import Path

from seem_cli.commands.maintenance import identity_store
from seem_cli.hosting.embedded import Market, claimed
from seem_cli.hosting.portal import serve_with_portal
from seem_cli.hosting.runner import say
from seem_cli.hosting.services import route_owners
from seem_cli.local.cluster import Cluster, local_parts
from seem_cli.local.processes import Child
from seem_common.auth.credentials import Credentials
from seem_common.clock import FastClock
from seem_common.db.database import Database
from seem_common.http.server import listen, url_of
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_sandbox.gateway import RoutingTransport, gateway_app

_PASSED_ON = ("otlp_endpoint", "connections_file")
_CHECK_S = 2
_MOST_RESTARTS = 10

OpenClock = Callable[[Database], Awaitable[FastClock]]
MakeAccounts = Callable[[Runtime], Awaitable[None]]


@asynccontextmanager
async def running_cluster(
    cluster: Cluster, open_clock: OpenClock, make_accounts: MakeAccounts
) -> AsyncIterator[FastClock]:
    """The clock is stored first, so that every service finds it."""
    async with aclosing(Database("clock", cluster.settings)) as database:
        clock = await open_clock(database)
        async with identity_store(cluster.settings, clock) as identity:
            await make_accounts(identity)
        try:
            await asyncio.to_thread(cluster.start)
            yield clock
        finally:
            await asyncio.to_thread(cluster.stop)


@asynccontextmanager
async def _restarting(children: Sequence[Child]) -> AsyncIterator[None]:
    """Start again whatever stops, as a deployment's supervisor would."""
    tasks = [asyncio.create_task(_keep_running(each)) for each in children]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def _keep_running(child: Child) -> None:
    for _ in range(_MOST_RESTARTS):
        # One that answers without its process was restarted by somebody else, say with pg_ctl.
        while child.pid or await asyncio.to_thread(child.is_ready):  # noqa: ASYNC110 (Popen has no event to wait for)
            await asyncio.sleep(_CHECK_S)
        say(f"{child.name} has stopped, so it is being started again.")
        child.launch()
    say(f"{child.name} will not be started again after this. Its log is {child.log}.")


@asynccontextmanager
async def open_distributed_market(
    settings: Settings,
    open_clock: OpenClock,
    make_accounts: MakeAccounts,
    demo_accounts: Callable[[], Sequence[Credentials]],
) -> AsyncIterator[Market[FastClock]]:
    async with AsyncExitStack() as stack:
        stack.enter_context(claimed(settings.data_dir))
        listener = stack.enter_context(listen(settings.host, settings.port))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seem-")))
        say(f"Starting Kafka, PostgreSQL and the services. Their logs are in {folder} until they stop.")
        postgres, kafka = await asyncio.to_thread(stack.enter_context, local_parts(folder))
        passed_on = {name: str(value) for name in _PASSED_ON if (value := getattr(settings, name))}
        cluster = Cluster(folder, postgres.url, kafka.address, replicas=1, **passed_on)
        clock = await stack.enter_async_context(running_cluster(cluster, open_clock, make_accounts))
        say(f"  {'PostgreSQL':13}process {postgres.pid}")
        for name, [url] in cluster.urls.items():
            say(f"  {name:13}{url}  process {cluster.processes[name][0].pid}")
        await stack.enter_async_context(_restarting([postgres, kafka, *cluster.every_process]))
        transport = await stack.enter_async_context(RoutingTransport(route_owners(), cluster.urls))
        await stack.enter_async_context(serve_with_portal(gateway_app(transport), listener, settings, demo_accounts()))
        yield Market(url_of(listener), clock)
