"""Auctions on the tests' usual day, Wednesday 15 July 2026."""

import uuid
from datetime import datetime

from seem_common.events.auction import AuctionDecided
from seem_market.auction.schedule import Schedule
from seem_sandbox.client import until
from tests.harness import accepted

UNUSED = ("identity", "transmission", "tagging", "portal")
FIRM, RECALLABLE = "firm_ld-2026-07-17", "recallable-2026-07-17"  # open from noon until 06:45 tomorrow
HOURLY = "non_firm-2026-07-15T21Z"  # for 16:00 CDT, open from 14:35 to 14:50


def moment(text):
    return datetime.fromisoformat(text)


def blocks(*terms):
    return [dict(zip(("units", "price", "in_full"), each, strict=False)) for each in terms]


def offer(auction, *terms, **fields):
    return {"auction": auction, "side": "offer", "blocks": blocks(*terms), **fields}


def bid(auction, *terms, **fields):
    return offer(auction, *terms, **fields) | {"side": "bid"}


def application(code, **changes):
    contact = {"name": "Trading desk", "email": f"desk@{code.lower()}.example", "phone": "205 555 0100"}
    facts = {"name": f"Company {code}", "is_bidder": True, "is_offeror": True, "agreement_signed_on": "2026-01-05"}
    return {**facts, "contacts": [contact], **changes}


async def register(market, *codes):
    for code in codes:
        await market.user("auction_admin").post("/auction-participants", {"code": code, **application(code)})
    await market.settle()


async def started(new_market, now, *codes, without=()):
    market = new_market()
    market.clock.started_at = market.clock.time = now
    await market.start(without=(*UNUSED, *without))
    await register(market, *codes)
    return market


async def notices(user, prefix):
    return [each for each in await user.items("/events") if each["type"].startswith(prefix)]


async def give_credit(market, seller, **limits):
    for buyer, limit in limits.items():
        accepted(await market.trader(seller).send("PUT", f"/credit-limits/{buyer}", {"limit": limit}))


async def outcome(market, auction):
    async def look():
        response = await market.user("auction_monitor").send("GET", f"/auction-outcomes/{auction}")
        return response.is_success and response.json()

    stored = await until(look, f"the outcome of {auction}", within_s=60)
    await market.settle()
    return stored


async def close(market, auction):
    market.clock.time = Schedule().find(auction).closes_at
    return await outcome(market, auction)


def decided(auction_id, price, *trades):
    """The engine's word on an auction in which each (seller, buyer, units) had an offer and a bid of its own."""
    auction, orders, awards = Schedule().find(auction_id), [], []
    for seller, buyer, units in trades:
        ids = {side: str(uuid.uuid4()) for side in ("id", "offer", "bid")}
        awards.append({**ids, "seller": seller, "buyer": buyer, "offer_block": 1, "bid_block": 1, "units": units})
        block = {"units": units + 1, "price": price, "in_full": False, "awarded_units": units}
        stamp = {"submitted_at": auction.opens_at, "changed_at": auction.opens_at, "changed_by": "test", "version": 1}
        terms = {**stamp, "auction": auction_id, "dependent": False, "blocks": [block], "status": "partly_awarded"}
        orders += [{**terms, "id": ids[s], "side": s, "participant": p} for s, p in (("offer", seller), ("bid", buyer))]
    facts = {"outcome": "cleared", "decided_at": auction.closes_at, "clearing_price": price}
    return AuctionDecided(auction=auction, orders=orders, awards=awards, **facts)


async def announce(market, *events):
    async with market.runtimes["engine"].write() as tx:
        tx.publish(*events)
    await market.settle()
