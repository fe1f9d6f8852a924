"""Stand-ins for the administrator, the traders and the providers. They use only the public API.

Every step can be repeated, so a simulation that was killed goes on from where it stood.
"""

import asyncio
from collections.abc import Awaitable, Iterable, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import datetime
from functools import lru_cache
from typing import Any

import httpx

from seem_common.auth.credentials import Credentials
from seem_common.auth.tokens import ENTITY_ROLES, Role
from seem_market.intervals import hour_containing
from seem_market.orders import Order
from seem_market.participants import Participant
from seem_sandbox.applications import application
from seem_sandbox.client import Client, answer_to, until
from seem_sandbox.grid.server import SandboxGrid, open_grid
from seem_sandbox.synthetic.areas import typical_load
from seem_sandbox.synthetic.market import todays_market

_AT_ONCE = 4
_SEED = 0
# Sent before a restart; or refused because somebody has changed the demo's map or participants by hand.
_HARMLESS = (
    "trading_limit",
    "trading_stopped",
    "duplicate",
    "gate_closed",
    "market_halted",
    "volume_limit",
    "invalid_location",
    "invalid_input",
    "not_registered",
    "not_admitted",
    "forbidden",
)


@lru_cache(maxsize=8)
def _offerings(hour: datetime) -> dict[str, int | None]:
    network, posted = todays_market().network, todays_market().posted_atc_mw(hour, _SEED)
    of_interfaces = {each.posted_as for each in network.interfaces}
    return {e.id: None if e.unlimited and e.id not in of_interfaces else posted[e.id] for e in network.segments}


def open_simulated_grid() -> AbstractAsyncContextManager[SandboxGrid]:
    """The OASIS nodes and the tag authority of the simulation's map."""
    return open_grid(todays_market().network, _offerings)


def make_credentials() -> list[Credentials]:
    """New secrets for each market-wide role, each trader and each provider."""
    network, participants = todays_market().network, todays_market().participants
    return [
        *(Credentials.generate(role) for role in Role if role not in ENTITY_ROLES),
        Credentials.generate(Role.SECURITY_ADMIN, participants[0].code),
        Credentials.generate(Role.READER, participants[0].code),
        Credentials.generate(Role.TRANSMISSION_READER, "SOCO"),
        *(Credentials.generate(Role.TRADER, each.code) for each in participants),
        *(Credentials.generate(Role.TRANSMISSION, provider) for provider in network.providers),
    ]


class Simulation:
    def __init__(self, http: httpx.AsyncClient, credentials: Sequence[Credentials], grid: SandboxGrid) -> None:
        self.network, self.participants = todays_market().network, todays_market().participants
        self.grid = grid
        self._have_logins: set[str] = set()
        self._clients = {(each.role, each.entity): Client(http, each) for each in credentials}
        self.admin = self._clients[Role.ADMIN, None]

    async def open_market(self, first: datetime) -> None:
        """Load the map, register everyone, and post what the first interval needs."""
        if await self.admin.call("GET", "/network", tolerate=["not_found"]) is None:
            await self.admin.call("POST", "/network", self.network)
        await self._wait_for_delivery()
        for each in self.participants:
            details = each.model_dump(include={"code", "sources", "sinks", "affiliates"})
            details |= application(each.code, self.network.providers, (other.code for other in self.participants))
            await self.admin.call("POST", "/participants", details, tolerate=["duplicate", "invalid_location"])
        await self._wait_for_delivery()
        await _together(self._set_profile(each) for each in self.participants)
        await self._give_credentials()
        await self._post_transmission(hour_containing(first), losses_from=None)

    async def provide(self, start: datetime) -> None:
        """On the hour, post the providers' new values."""
        if start == hour_containing(start):
            await self._post_transmission(start, losses_from=start)

    async def trade(self, start: datetime) -> None:
        """Submit one interval's orders, after the providers' values."""
        await self.provide(start)
        await self._give_credentials()
        orders = todays_market().orders(start, typical_load(hour_containing(start), _SEED), _SEED)
        await _together(answer_to(self._submit(order, start), _HARMLESS) for order in orders)

    async def tagged(self, start: datetime, exchange_count: int, within_s: float = 300) -> int:
        """Wait until no exchange of the interval is pending. Returns how many were executed."""

        async def look() -> Any:
            found = await self.admin.list_all("/tags/progress", interval_start=start.isoformat())
            return next((each for each in found if each["exchanges"] == exchange_count and not each["pending"]), None)

        return (
            int((await until(look, f"the tags of {start.isoformat()}", within_s))["executed"]) if exchange_count else 0
        )

    async def _submit(self, order: Order, start: datetime) -> None:
        await self._clients[Role.TRADER, order.participant].orders.submit(
            side=order.side,
            location=order.location,
            interval_start=start,
            mw=order.mw,
            price=order.price,
            in_full=order.in_full,
            max_price=order.max_price,
            client_order_id=f"{start:%Y%m%dT%H%MZ}-{order.id}",
        )

    async def _set_profile(self, participant: Participant) -> None:
        trader = self._clients[Role.TRADER, participant.code]
        if (await trader.profile.get()).version == 0:
            await trader.profile.set(**participant.model_dump(exclude={"code", "sources", "sinks"}))

    async def _give_credentials(self) -> None:
        """A login to the sandbox for every participant, also for those that somebody has admitted by hand."""
        for code in {each["code"] for each in await self.admin.list_all("/participants")} - self._have_logins:
            login = self.grid.logins.get(code) or self.grid.new_login(code)
            for system in ("oasis", "etag"):
                await self.admin.call("PUT", "/credentials", {"participant": code, "system": system, **login})
            self._have_logins.add(code)

    async def _post_transmission(self, hour: datetime, losses_from: datetime | None) -> None:
        """The providers post losses by the API, and the market pulls their ATC from the sandbox's nodes."""
        losses = todays_market().losses(typical_load(hour, _SEED))
        await _together(
            answer_to(
                self._clients[Role.TRANSMISSION, provider].losses.post(**own.model_dump(), effective_from=losses_from),
                _HARMLESS,
            )
            for provider, own in losses.items()
        )

        async def is_pulled() -> bool:
            nodes = await self.admin.list_all("/atc/nodes")
            return all(each["tries"] and datetime.fromisoformat(each["hour"]) >= hour for each in nodes)

        await until(is_pulled, f"the ATC of {hour.isoformat()}")

    async def _wait_for_delivery(self) -> None:
        """Intake and transmission learn of the map and the participants a moment after network does."""

        async def is_delivered() -> bool:
            for service, backlog in (("network", "unsent"), ("intake", "unhandled"), ("transmission", "unhandled")):
                if (await self.admin.call("GET", f"/services/{service}/status"))[f"{backlog}_events"] != 0:
                    return False
            return True

        await until(is_delivered, "the map and the participants to reach the other services")


async def _together(steps: Iterable[Awaitable[object]]) -> None:
    """Run the steps a few at a time. The first failure stops the rest."""
    remaining = iter(steps)

    async def work() -> None:
        for step in remaining:
            await step

    workers = [asyncio.create_task(work()) for _ in range(_AT_ONCE)]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)
