"""A whole market in the test's own process: real stores, the real bus, a real HTTP server, and a manual clock."""

import asyncio
import shutil
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime

import httpx
from sqlalchemy import func, select

from seem_cli.hosting.services import SERVICES
from seem_common.auth.tokens import Caller, Tokens
from seem_common.background.monitoring import read_status
from seem_common.bus.outbox import UNSENT
from seem_common.bus.tables import offsets, outbox
from seem_common.host import run_services, transport_for
from seem_common.http.app import build_app
from seem_common.http.server import listen, serve, url_of
from seem_intake import placing
from seem_intake.models import NewOrder
from seem_market.intervals import gate_at
from seem_sandbox.applications import application
from seem_sandbox.client import until
from seem_sandbox.manual_clock import ManualClock
from seem_sandbox.unreliable_bus import UnreliableTransport

_TOPICS = {service.name: {event.topic for event in service.all_handlers} for service in SERVICES}
_OFFSETS = select(offsets.c.producer, offsets.c.position)
_OUTBOX_BY_TOPIC = select(outbox.c.topic, func.max(outbox.c.position), func.count().filter(UNSENT)).group_by("topic")


def at(text):
    """A time on the tests' usual day, in Central Daylight Time."""
    return datetime.fromisoformat(f"2026-07-15T{text}-05:00")


BEGINNING = at("13:50")
START = at("14:15")  # the first open interval

# The manual's Appendix A, example 2.
AREAS = ("BA1", "BA2", "BA3")
PARTICIPANTS = ("P1", "P2", "P3", "P4")
SEGMENTS = {
    "PTP1/BA1-BA3": ("BA1", "BA1", "BA3"),
    "PTP1/BA1-BA2": ("BA1", "BA1", "BA2"),
    "PTP2/BA1-BA3": ("BA2", "BA1", "BA3"),
    "PTP3/BA1-BA3": ("BA3", "BA1", "BA3"),
    "PTP3/BA2-BA3": ("BA3", "BA2", "BA3"),
}
MAP = {
    "zones": [{"code": area, "provider": f"PTP{area[-1]}", "balancing_area": area} for area in AREAS],
    "segments": [
        {"id": id_, "zone": zone, "por": por, "pod": pod, "from": [por], "to": [pod], "unlimited": zone == "BA2"}
        for id_, (zone, por, pod) in SEGMENTS.items()
    ],
    "interfaces": [
        {"id": "PTP2/from-BA1", "segments": ["PTP2/BA1-BA3"]},
        {"id": "PTP2/to-BA3", "segments": ["PTP2/BA1-BA3"]},
    ],
    "locations": [{"code": f"{area}.{kind}", "zone": area} for area in AREAS for kind in ("GEN", "LOAD")],
}
ATC_MW = {"PTP1/BA1-BA2": 100, "PTP2/from-BA1": 100, "PTP2/to-BA3": 40, "PTP3/BA2-BA3": 40}
LOSSES = {"PTP1": ("50.00", "3.00"), "PTP2": ("45.00", "1.95"), "PTP3": ("57.00", "2.20")}


def order(side="offer", **fields):
    location, price = ("BA1.GEN", "35.00") if side == "offer" else ("BA3.LOAD", "60.00")
    return {"side": side, "location": location, "interval_start": START.isoformat(), "mw": 24, "price": price, **fields}


def details(code, **changes):
    """A complete application."""
    points = {"sources": [f"{area}.GEN" for area in AREAS], "sinks": [f"{area}.LOAD" for area in AREAS]}
    return {**application(code, LOSSES, PARTICIPANTS), **points, **changes}


def span(id_, start, end, **fields):
    return {"id": id_, "start": start.isoformat(), "end": end.isoformat(), **fields}


def accepted(response):
    assert response.is_success, response.text
    return response.json()


def refused(response):
    """The problem's code, and the field that it blames."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert problem["status"] == response.status_code
    assert problem["detail"]
    return problem["code"], problem["errors"][0]["field"] if problem["errors"] else None


class User:
    def __init__(self, market, role, entity):
        self._market = market
        self.headers = {"Authorization": f"Bearer {market.token(role, entity)}"}

    async def send(self, method, path, body=None, *, content=None, content_type="application/json", key=None, **query):
        params = {name: value.isoformat() if isinstance(value, datetime) else value for name, value in query.items()}
        headers = {**self.headers, "Content-Type": content_type, **({"Idempotency-Key": key} if key else {})}
        return await self._market.http.request(method, path, json=body, content=content, params=params, headers=headers)

    async def get(self, path, **query):
        return accepted(await self.send("GET", path, **query))

    async def items(self, path, **query):
        return (await self.get(path, **query))["items"]

    async def post(self, path, body=None):
        return accepted(await self.send("POST", path, body))


class Market:
    def __init__(self, settings, clock, saved_stores=None):
        self.settings = settings
        self._saved_stores = saved_stores
        self.clock = clock
        self.admin = self.user("admin")
        self._stack = AsyncExitStack()

    async def start(self, *, only=None, without=(), reordering=None):
        await self.stop()
        services = [each for each in SERVICES if each.name not in without and (only is None or each.name in only)]

        def make_transport(databases, settings):
            real = transport_for(databases, settings)
            return UnreliableTransport(real, reordering) if reordering else real

        enter = self._stack.enter_async_context
        self.runtimes = await enter(run_services(services, self.settings, self.clock, make_transport))
        listener = self._stack.enter_context(listen("127.0.0.1", 0))
        self.url = url_of(listener)
        await enter(serve(build_app(services, self.runtimes, self.settings), listener))
        limits = httpx.Limits(keepalive_expiry=2)
        client = httpx.AsyncClient(
            base_url=f"{self.url}/api/v1", timeout=60, limits=limits, trust_env=False, verify=False
        )
        self.http = await enter(client)

    async def start_registered(self, **services):
        """As `start` and then `register`."""
        await self._start_after(Market.register, services)

    async def start_open(self, **services):
        """As `start` and then `open`."""
        await self._start_after(Market.open, services)

    async def _start_after(self, step, services):
        """Where it can, it copies stores in which every service has been through the step, which is quicker."""
        if self.settings.database_url or self.settings.kafka_bootstrap_servers:
            await self.start(**services)
            await step(self)
        else:
            for file in self._saved_stores[step].glob("*.sqlite3*"):
                shutil.copy(file, self.settings.data_dir)
            await self.start(**services)

    async def stop(self):
        await self._stack.aclose()

    def token(self, role, entity=None):
        return Tokens(self.settings).issue(Caller(f"client:{entity or role}", frozenset([role]), entity))

    def user(self, role, entity=None):
        return User(self, role, entity)

    def trader(self, participant):
        return self.user("trader", participant)

    def provider(self, provider):
        return self.user("transmission", provider)

    async def settle(self):
        """Wait until every event has been handled, and the events that those caused."""
        is_quiet = self._kafka_is_quiet if self.settings.kafka_bootstrap_servers else self._embedded_bus_is_quiet
        await until(is_quiet, "the bus to go quiet", within_s=60)

    async def _kafka_is_quiet(self):
        for runtime in [*self.runtimes.values()] * 2:
            status = await read_status(runtime)
            if status.unsent_events or status.unhandled_events != 0:
                return False
        return True

    async def _embedded_bus_is_quiet(self):
        """In far fewer queries. Offsets are read first: one moves after the events that it caused are stored."""
        handled = {}
        for consumer, runtime in self.runtimes.items():
            async with runtime.read() as session:
                handled[consumer] = dict((await session.execute(_OFFSETS)).all())
        for producer, runtime in self.runtimes.items():
            async with runtime.read() as session:
                for topic, last, unsent in await session.execute(_OUTBOX_BY_TOPIC):
                    consumers = [name for name in handled if topic in _TOPICS[name]]
                    if unsent or any(handled[name].get(producer, 0) < last for name in consumers):
                        return False
        return True

    async def register(self):
        await self.admin.post("/network", MAP)
        for code in PARTICIPANTS:
            await self.admin.post("/participants", {"code": code, **details(code)})
        await self.settle()

    async def open(self, *, hours=None, losses=LOSSES):
        """Everything that the manual's example needs, but for its orders."""
        await self.register()
        for code in PARTICIPANTS:
            others = [other for other in PARTICIPANTS if other != code]
            accepted(await self.trader(code).send("PUT", "/profile", {"counterparties": others}))
        await asyncio.gather(
            *(
                self.provider(id_[:4]).post(
                    "/atc", {"items": [span(id_, *(hours or (at("14:00"), at("16:00"))), mw=mw)]}
                )
                for id_, mw in ATC_MW.items()
            )
        )
        for provider, (rate, factor) in losses.items():
            await self.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})

    async def submit_example(self, start=START):
        book = {
            "P1": order("offer", price="40.00"),
            "P2": order("offer", price="35.00"),
            "P3": order("bid", mw=48, price="60.00"),
            "P4": order("bid", mw=48, price="55.00"),
        }
        when = {"interval_start": start.isoformat()}
        return {code: await self.trader(code).post("/orders", terms | when) for code, terms in book.items()}

    async def place(self, tx, participant, new_orders):
        author = placing.Author(participant, "test", None, None)
        await placing.place(tx, [(author, NewOrder(**each)) for each in new_orders])

    async def outcome(self, start=START):
        async def look():
            response = await self.admin.send("GET", f"/outcomes/{start.isoformat()}")
            return response.is_success and response.json()

        stored = await until(look, f"the outcome of {start}", within_s=60)
        await self.settle()
        return stored

    async def clear(self, start=START):
        self.clock.time = gate_at(start)
        return await self.outcome(start)


@asynccontextmanager
async def market_factory(settings, saved_stores=None):
    """Gives a function that makes markets, and stops them all. They are replicas: they share stores and clock."""
    clock, markets = ManualClock(BEGINNING), []

    def make(**changes):
        markets.append(Market(settings.model_copy(update=changes), clock, saved_stores))
        return markets[-1]

    try:
        yield make
    finally:
        for each in markets:
            await each.stop()
