"""A deployed market with simulated participants, whose clock the caller drives. For benchmarks and fault runs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from random import Random
from typing import Any

import httpx
from aiokafka import AIOKafkaConsumer

from seem_cli.hosting.distributed import running_cluster
from seem_cli.hosting.services import route_owners
from seem_cli.local.cluster import Cluster
from seem_common.auth.tokens import Caller, Tokens
from seem_common.clock import FastClock, open_fast_clock
from seem_identity.store import provision
from seem_market.intervals import first_open_interval
from seem_sandbox.books import USUAL_SHAPE, BookShape, make_orders
from seem_sandbox.client import until
from seem_sandbox.gateway import RoutingTransport
from seem_sandbox.grid.server import SandboxGrid
from seem_sandbox.simulation import Simulation, make_credentials, open_simulated_grid

BEGINNING = datetime(2026, 7, 15, 12, 50, tzinfo=UTC)
FIRST_INTERVAL = first_open_interval(BEGINNING)

Book = dict[str, list[dict[str, Any]]]  # each participant's orders, as the API takes them


@dataclass(frozen=True)
class LiveMarket:
    cluster: Cluster
    clock: FastClock
    http: httpx.AsyncClient
    simulation: Simulation

    def signed(self, role: str, entity: str | None = None) -> dict[str, str]:
        token = Tokens(self.cluster.settings).issue(Caller(f"client:{entity or role}", frozenset([role]), entity))
        return {"Authorization": f"Bearer {token}"}

    def book(self, start: datetime, count: int, rng: Random, shape: BookShape = USUAL_SHAPE) -> Book:
        book: Book = {}
        for order in make_orders(self.simulation.network, self.simulation.participants, rng, count, shape):
            terms = order.model_dump(mode="json", exclude={"id", "participant"})
            book.setdefault(order.participant, []).append({**terms, "interval_start": start.isoformat()})
        return book

    async def submit(self, book: Book) -> None:
        for code, items in book.items():
            batch = {"items": items, "all_or_none": True}
            (
                await self.http.post("/orders/batches", json=batch, headers=self.signed("trader", code))
            ).raise_for_status()

    async def outcome(self, start: datetime, within_s: float = 120) -> str:
        async def look() -> str | None:
            try:
                answer = await self.http.get(f"/intervals/{start:%Y-%m-%dT%H:%M:%SZ}", headers=self.signed("operator"))
            except httpx.TransportError:
                return None
            outcome: str | None = answer.json().get("outcome")
            return outcome

        return await until(look, f"the outcome of {start.isoformat()}", within_s)

    async def tagged(self, start: datetime) -> tuple[int, int]:
        """Wait for the interval's tags. Returns how many exchanges were executed, and how many there were."""
        await self.outcome(start)
        count = (await self.simulation.admin.call("GET", f"/intervals/{start:%Y-%m-%dT%H:%MZ}"))["exchange_count"]
        return await self.simulation.tagged(start, count), count

    async def settle(self, *services: str) -> None:
        """Wait until these services, or by default all, have sent and handled every event."""

        async def is_quiet() -> bool:
            for name in [*(services or self.cluster.urls)] * 2:
                status = await self.simulation.admin.call("GET", f"/services/{name}/status")
                if (status["unsent_events"], status["unhandled_events"]) != (0, 0):
                    await asyncio.sleep(0.3)
                    return False
            return True

        await until(is_quiet, "the bus to go quiet")

    @asynccontextmanager
    async def listening(self, *topics: str) -> AsyncIterator[Any]:
        """A reader of Kafka itself, from the beginning of these topics."""
        settings = self.cluster.settings
        names = (settings.kafka_prefix + topic for topic in topics)
        async with AIOKafkaConsumer(
            *names, bootstrap_servers=settings.kafka_bootstrap_servers, auto_offset_reset="earliest"
        ) as reader:
            yield reader


@asynccontextmanager
async def _connected_grid(cluster: Cluster, of_calls: dict[str, float]) -> AsyncIterator[SandboxGrid]:
    async with open_simulated_grid() as grid:
        path = grid.write_connections(cluster.folder / "connections.json", **of_calls)
        cluster.environment["SEEM_CONNECTIONS_FILE"] = str(path)
        grid.authority.market_url = cluster.urls["tagging"][0]
        yield grid


@asynccontextmanager
async def live_market(cluster: Cluster, *, is_new: bool = True, **of_calls: float) -> AsyncIterator[LiveMarket]:
    """`of_calls` gives settings for every connection to the sandbox."""
    credentials = make_credentials()
    transport = RoutingTransport(route_owners(), cluster.urls)
    async with (
        _connected_grid(cluster, of_calls) as grid,
        running_cluster(
            cluster, lambda store: open_fast_clock(store, BEGINNING), lambda identity: provision(identity, credentials)
        ) as clock,
        httpx.AsyncClient(base_url="http://seem.invalid/api/v1", transport=transport, timeout=60) as http,
    ):
        simulation = Simulation(http, credentials, grid)
        if is_new:
            await simulation.open_market(FIRST_INTERVAL)
        yield LiveMarket(cluster, clock, http, simulation)
