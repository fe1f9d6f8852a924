"""Stand-ins for the auction's administrator, bidders and offerors. They use only the public API.

Every step can be repeated, so a simulation that was killed goes on from where it stood.
"""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from random import Random
from typing import Any

import httpx

from seem_common.auth.credentials import Credentials
from seem_common.auth.tokens import Role
from seem_common.clock import FastClock
from seem_market.intervals import INTERVAL, MARKET_ZONE, market_day
from seem_market.orders import Side
from seem_sandbox.applications import application
from seem_sandbox.auction_books import AuctionShape, make_blocks
from seem_sandbox.client import Client, answer_to, until
from seem_sandbox.retrying_clock import RetryingClock

_EACH_SIDE = 4
_SHAPES = {"day_ahead": AuctionShape(most_units=3), "hour_ahead": AuctionShape(most_units=60)}
_LIMITS = (2_000, 150_000, 400_000, 1_000_000)  # the first binds even hour-ahead
_SETTLED_AFTER = timedelta(hours=12)
# Sent before a restart; or refused because somebody has changed the demo by hand.
_HARMLESS = (
    "duplicate",
    "gate_closed",
    "not_registered",
    "not_admitted",
    "invalid_input",
    "limit_reached",
    "trading_limit",
    "trading_stopped",
)


class AuctionSimulation:
    """Every trader is registered on both sides. The first few trade, so the others' bids are free to be tried."""

    def __init__(self, http: httpx.AsyncClient, credentials: Sequence[Credentials], say: Callable[[str], None]) -> None:
        self._say = say
        self._admin = Client(http, next(each for each in credentials if each.role == Role.AUCTION_ADMIN))
        self._operator = Client(http, next(each for each in credentials if each.role == Role.OPERATOR))
        self._traders = {e.entity: Client(http, e) for e in credentials if e.role == Role.TRADER and e.entity}
        codes = sorted(self._traders)
        self._offerors, self._bidders = codes[:_EACH_SIDE], codes[_EACH_SIDE : 2 * _EACH_SIDE]
        self._traded: set[str] = set()
        self._reported: set[str] = set()
        self._is_open = False

    async def attend(self, clock: FastClock | RetryingClock, next_gate: datetime, pace_s: float) -> None:
        """Trade in the auctions that open before the next gate. Hold the clock at each close until it is decided."""
        now = await clock.now()
        if not self._is_open:
            await self._open(now)
        listed = await self._admin.list_all("/auctions", **_closing(now - INTERVAL, now + timedelta(days=5)))
        for auction in listed:
            opens_at, closes_at = (datetime.fromisoformat(auction[name]) for name in ("opens_at", "closes_at"))
            if opens_at <= now < closes_at and auction["id"] not in self._traded:
                await self._trade(auction)
        due = [each for each in listed if datetime.fromisoformat(each["closes_at"]) < next_gate]
        for auction in (each for each in due if each["id"] not in self._reported):
            closes_at = datetime.fromisoformat(auction["closes_at"])
            wall_s = pace_s * max((closes_at - await clock.now()) / INTERVAL, 0)
            await clock.run_to(closes_at, wall_s)
            await asyncio.sleep(wall_s)
            await self._report(auction)
            await self._settle(closes_at)
        self._traded &= {each["id"] for each in listed}
        self._reported = {each["id"] for each in due}

    async def _open(self, now: datetime) -> None:
        known = {each["code"] for each in await self._admin.list_all("/auction-participants")}
        for code in sorted(self._traders.keys() - known):
            facts = {name: value for name, value in application(code, (), ()).items() if name in ("name", "contacts")}
            facts |= {"code": code, "is_bidder": True, "is_offeror": True, "agreement_signed_on": market_day(now)}
            await self._admin.call("POST", "/auction-participants", facts, tolerate=["duplicate"])

        async def intake_has_heard() -> bool:
            unsent = (await self._operator.call("GET", "/services/network/status"))["unsent_events"]
            return not unsent and (await self._operator.call("GET", "/services/intake/status"))["unhandled_events"] == 0

        await until(intake_has_heard, "the auction's register to reach intake")
        for n, seller in enumerate(self._offerors):
            limits = self._traders[seller].credit_limits
            if await anext(limits.history(page_size=1), None) is None:
                for m, buyer in enumerate(self._bidders):
                    await answer_to(limits.set(buyer, limit=_LIMITS[(n + m) % len(_LIMITS)]), _HARMLESS)
        self._is_open = True

    async def _trade(self, auction: Any) -> None:
        rng, shape = Random(auction["id"]), _SHAPES[auction["kind"]]
        sides: list[tuple[Side, list[str], int]] = [("offer", self._offerors, 30), ("bid", self._bidders, 40)]
        for side, codes, usual_price in sides:
            for code in codes:
                blocks: Any = make_blocks(rng, rng.randint(2, 4), usual_price, shape)
                order = self._traders[code].auction_orders.submit(
                    auction=auction["id"],
                    side=side,
                    blocks=blocks,
                    dependent=side == "offer" and rng.random() < shape.dependent_share,
                    client_order_id=f"demo-{auction['id']}",
                )
                await answer_to(order, _HARMLESS)
        self._traded.add(auction["id"])

    async def _report(self, auction: Any) -> None:
        path = f"/auction-outcomes/{auction['id']}"
        stored = await until(lambda: self._admin.call("GET", path, tolerate=["not_found"]), auction["id"])

        async def scheduler_has_heard() -> Any:  # or it would find the auction overdue as the clock runs on
            return (await self._admin.call("GET", f"/auctions/{auction['id']}"))["outcome"]

        await until(scheduler_has_heard, f"the scheduler to hear of {auction['id']}")
        result = stored["result"] or {"awards": [], "clearing_price": None}
        mwh = sum(each["units"] for each in result["awards"]) * auction["unit_mwh"]
        price = f"at ${result['clearing_price']}/MWh" if result["clearing_price"] else "and no price"
        delivery = datetime.fromisoformat(auction["delivery_start"]).astimezone(MARKET_ZONE)
        self._say(
            f"    {auction['product']} auction for {delivery:%Y-%m-%d %H:%M %Z}: {stored['outcome']}, "
            f"{len(result['awards'])} awards, {mwh:,} MWh {price}"
        )

    async def _settle(self, now: datetime) -> None:
        for seller in (self._traders[code] for code in self._offerors):
            uses = seller.credit_limits.uses(settled=False)
            if paid := [each.award async for each in uses if each.awarded_at + _SETTLED_AFTER <= now]:
                await seller.credit_limits.release(awards=paid)


def _closing(after: datetime, by: datetime) -> dict[str, str]:
    return {"closes_after": after.isoformat(), "closes_by": by.isoformat()}
