"""Stand-ins for the administrator, the traders and the providers. They use only the public API.

Every step can be repeated, so a simulation that was killed goes on from where it stood.
"""

import asyncio
from collections.abc import Awaitable, Iterable, Sequence
from datetime import datetime, timedelta
from functools import cache
from random import Random

import httpx

from seem_common.credentials import Credentials
from seem_common.tokens import ENTITY_ROLES, Role
from seem_market.capacity import providers_of_limits
from seem_market.intervals import hour_containing
from seem_market.network import Network
from seem_market.participants import Participant
from seem_sandbox.applications import application
from seem_sandbox.books import load_map, make_atc, make_losses, make_orders, make_participants
from seem_sandbox.client import Client, until

_AT_ONCE = 4
_CAST_SEED = 2026
# Sent before a restart; or refused because somebody has changed the demo's map or participants by hand.
_HARMLESS = (
    *("duplicate", "gate_closed", "market_halted", "volume_limit"),
    *("invalid_location", "invalid_input", "not_registered", "not_admitted", "forbidden"),
)


@cache
def _cast() -> tuple[Network, tuple[Participant, ...]]:
    network = load_map("southeast-2026")
    return network, make_participants(network, Random(_CAST_SEED))


def make_credentials() -> list[Credentials]:
    """New secrets for each market-wide role, each trader and each provider."""
    network, participants = _cast()
    return [
        *(Credentials.afresh(role) for role in Role if role not in ENTITY_ROLES),
        Credentials.afresh(Role.SECURITY_ADMIN, participants[0].code),
        *(Credentials.afresh(Role.TRADER, each.code) for each in participants),
        *(Credentials.afresh(Role.TRANSMISSION, provider) for provider in network.providers),
    ]


class Simulation:
    def __init__(self, http: httpx.AsyncClient, credentials: Sequence[Credentials]) -> None:
        self.network, self.participants = _cast()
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
        await self._post_transmission(hour_containing(first), losses_from=None)

    async def provide(self, start: datetime) -> None:
        """On the hour, post the providers' new values."""
        if start == hour_containing(start):
            await self._post_transmission(start, losses_from=start)

    async def trade(self, start: datetime) -> None:
        """Submit one interval's orders, after the providers' values."""
        await self.provide(start)
        rng = Random(f"orders {start.isoformat()}")
        await _together(
            self._clients[Role.TRADER, order.participant].call(
                "POST",
                "/orders",
                {
                    **order.model_dump(exclude={"id"}),
                    "interval_start": start,
                    "client_order_id": f"{start:%Y%m%dT%H%MZ}-{order.id}",
                },
                tolerate=_HARMLESS,
            )
            for order in make_orders(self.network, self.participants, rng, count=rng.randint(50, 80))
        )

    async def _set_profile(self, participant: Participant) -> None:
        trader = self._clients[Role.TRADER, participant.code]
        if (await trader.call("GET", "/profile"))["version"] == 0:
            await trader.call("PUT", "/profile", participant.model_dump(exclude={"code", "sources", "sinks"}))

    async def _post_transmission(self, hour: datetime, losses_from: datetime | None) -> None:
        rng = Random(f"transmission {hour.isoformat()}")
        atc_mw, losses = make_atc(self.network, rng), make_losses(self.network, rng)
        owners = providers_of_limits(self.network)
        # An interface with `posted_as` takes that segment's value, so it needs none of its own.
        derived = {each.id for each in self.network.interfaces if each.posted_as}
        for segment_id in {each.posted_as for each in self.network.interfaces if each.posted_as}:
            if atc_mw[segment_id] is None:  # unlimited itself, but its posting limits the interface
                atc_mw[segment_id] = rng.randint(100, 800)

        async def post(provider: str) -> None:
            client = self._clients[Role.TRANSMISSION, provider]
            items = [
                {"id": id_, "start": hour, "end": hour + timedelta(hours=1), "mw": mw}
                for id_, mw in atc_mw.items()
                if provider in owners[id_] and mw is not None and id_ not in derived
            ]
            if items:
                await client.call("POST", "/atc", {"items": items}, tolerate=_HARMLESS)
            posting = {**losses[provider].model_dump(), "effective_from": losses_from}
            await client.call("POST", "/losses", posting, tolerate=_HARMLESS)

        await _together(post(provider) for provider in self.network.providers)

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
