"""The small market that each release stores, and how its archive is read."""

import json
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

from pydantic import SecretStr

from seem_cli.hosting.services import SERVICES
from seem_common.clock import CLOCK_TABLES
from seem_sandbox.client import until
from tests.auction import fixtures
from tests.harness import PARTICIPANTS, START, accepted, at, order

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/market.tar.xz"))
STORES = {"clock": [CLOCK_TABLES], **{service.name: service.all_tables for service in SERVICES}}
SETTINGS = {
    "encryption_key": SecretStr("throw-away key that guards nothing but test data"),
    "keep_events_hours": 100_000,
}
PASSWORD = "throw-away test password"

WASH, HALTED, NEGATIVE_LOSSES, STILL_OPEN = at("14:30"), at("14:45"), at("15:00"), at("15:15")
CLEARED = (START, WASH, NEGATIVE_LOSSES)

_DAY = "from=2026-07-15&to=2026-07-15"
_SHOWN = {
    "admin": [
        *("/network", "/participants", "/parameters/versions", "/halts", "/users", "/credentials"),
        *("/orders", "/exchanges", "/tags", "/reservations", "/outcomes/chain", f"/reports/match-results?{_DAY}"),
        *(f"/outcomes/{start.isoformat()}/{part}" for start in CLEARED for part in ("case", "result")),
    ],
    "auditor": ["/audit/runs", "/audit/register"],
    "auction_monitor": [f"/auction-outcomes/{fixtures.HOURLY}"],
    "trader P2": ["/profile", "/orders", "/exchanges", "/webhooks", "/auction-orders", "/credit-limits", "/awards"],
}


async def trade(market, grid):
    """An hour of both markets. It leaves one interval and one auction open, with orders in each."""
    await market.start()
    await market.open()
    await connect(market, grid)
    await fixtures.register(market, *PARTICIPANTS)
    await market.admin.post("/users", {"username": "desk", "password": PASSWORD, "roles": ["trader"], "entity": "P2"})
    hook = await market.trader("P2").post("/webhooks", {"url": "https://p2.example/seem"})

    await _change_and_cancel(market.trader("P2"))
    await market.submit_example()
    await clear_and_tag(market, START)
    await _sell_to_each_other(market)
    await _halt_one_interval(market)
    await _place_auction_orders(market)
    await _pay_more_than_the_bid(market)
    await fixtures.close(market, fixtures.HOURLY)
    await market.submit_example(STILL_OPEN)
    await market.trader("P1").post("/audit/register", {"kind": "question", "subject": "Ties", "text": "Who wins?"})
    await market.user("auditor").post("/audit/runs", {"first_day": "2026-07-15"})
    await market.settle()
    return hook["secret"]


async def connect(market, grid):
    grid.authority.market_url = market.url
    for code in PARTICIPANTS:
        login = grid.new_login(code)
        for system in ("oasis", "etag"):
            accepted(await market.user("security_admin", code).send("PUT", "/credentials", {"system": system, **login}))


async def clear_and_tag(market, start):
    await market.clear(start)

    async def all_are_tagged():
        tags = await market.admin.items("/tags", interval_start=start)
        return all(each["status"] == "executed" for each in tags)

    await until(all_are_tagged, f"the tags of {start}", within_s=60)
    await market.settle()


async def _change_and_cancel(trader):
    await trader.post("/orders", order(draft=True))
    placed = await trader.post("/orders", order(client_order_id="first"))
    accepted(await trader.send("PATCH", f"/orders/{placed['id']}", {"mw": 8}))
    accepted(await trader.send("DELETE", f"/orders/{placed['id']}"))


async def _sell_to_each_other(market):
    """From one source to one sink, which only the first release allowed."""
    for code in ("P1", "P2"):
        for side in ("offer", "bid"):
            await market.trader(code).post("/orders", order(side, mw=8, interval_start=WASH.isoformat()))
    await clear_and_tag(market, WASH)


async def _halt_one_interval(market):
    halt = await market.admin.post("/halts", {"reason": "Maintenance"})
    await market.clear(HALTED)
    await market.admin.post(f"/halts/{halt['id']}/resume")


async def _place_auction_orders(market):
    """P1 has credit and buys. Credit keeps out P3, and P4 behind it, whom the first release did not tell."""
    market.clock.time = at("14:35")
    await fixtures.give_credit(market, "P2", P1="10000")
    await market.trader("P2").post("/auction-orders", fixtures.offer(fixtures.HOURLY, (10, "20.00")))
    await market.trader("P2").post("/auction-orders", fixtures.offer(fixtures.FIRM, (1, "20.00")))
    for code, units, price in (("P3", 10, "40.00"), ("P4", 10, "35.00"), ("P1", 4, "35.00")):
        await market.trader(code).post("/auction-orders", fixtures.bid(fixtures.HOURLY, (units, price)))


async def _pay_more_than_the_bid(market):
    """Negative losses take the price over the bid, which only the first release allowed."""
    await market.provider("PTP3").post("/losses", {"rate": "-200.00", "factor_pct": "2.20"})
    for code, side, price in (("P2", "offer", "35.00"), ("P3", "bid", "35.10")):
        await market.trader(code).post("/orders", order(side, price=price, interval_start=NEGATIVE_LOSSES.isoformat()))
    await clear_and_tag(market, NEGATIVE_LOSSES)


async def ask(market, question):
    """A question is a role, perhaps an entity, and a path: `trader P2 /orders`."""
    *who, path = question.split()
    return accepted(await market.http.get(path, headers=market.user(*who).headers))


async def answers(market):
    return {f"{who} {path}": await ask(market, f"{who} {path}") for who, paths in _SHOWN.items() for path in paths}


def column(store, query):
    with closing(sqlite3.connect(store)) as connection:
        return [value for (value,) in connection.execute(query)]


def feed_bodies(data_dir):
    runs = column(data_dir / "notifier.sqlite3", "SELECT lines FROM runs")
    return [body for run in runs for body in run.split("\n")]


def migration_digests():
    """By the file's name, which stays the same when its folder moves."""
    files = {file for sets in STORES.values() for each in sets for file in each.migrations.glob("*.py")}
    return {file.name: sha256(file.read_text().encode()).hexdigest() for file in sorted(files, key=lambda f: f.name)}


def read_json(path):
    return json.loads(path.read_text())
