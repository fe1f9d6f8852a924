"""Work under a gate's lock does not grow with what does not apply.

It is measured in the instructions that SQLite runs, which unlike a time is the same on every run.
"""

import itertools

import pytest
from sqlalchemy import insert, select

from seem_common.events.auction import AuctionsClosed
from seem_common.events.network import ParticipantRegistered
from seem_common.events.scheduler import IntervalClosed
from seem_common.market_state.replicas import profiles, registry
from seem_intake import handlers, membership
from seem_intake.auction import handlers as auction_handlers
from seem_intake.auction import tables as auction_tables
from seem_market.auction.schedule import Schedule
from seem_market.intervals import INTERVAL
from seem_transmission import handlers as transmission_handlers
from seem_transmission.tables import losses
from tests.auction import fixtures
from tests.harness import START, accepted, order, span
from tests.limits.fixtures import limited_market

CLOSED = IntervalClosed(interval_start=START)
MANY = 2000


@pytest.fixture
def backend():
    return "embedded+sqlite"


async def instructions(runtime, handler, event):
    """How many, in tens, the handler takes. Its changes are rolled back."""
    counted = []
    async with runtime.dry_run() as tx:
        driver = (await tx.connection.get_raw_connection()).driver_connection
        await driver.set_progress_handler(lambda: counted.append(1), 10)
        await handler(tx, event)
        await driver.set_progress_handler(None, 0)
    return len(counted)


async def growth(runtime, handler, event, flood):
    """How many more instructions the handler takes after a second flood than after the first."""
    costs = []
    for _ in range(2):
        await flood()
        costs.append(await instructions(runtime, handler, event))
    assert costs[0] > 0
    return 10 * (costs[1] - costs[0])


async def repeat_newest(runtime, table, counter, **changes):
    """Many more versions like the table's newest, which by the API would take a request each."""
    async with runtime.write() as tx:
        row = await tx.row(select(table).order_by(table.c[counter].desc()).limit(1))
        numbers = range(row[counter] + 1, row[counter] + 1 + MANY)
        fresh = [{name: make(n) for name, make in changes.items()} | {counter: n} for n in numbers]
        await tx.execute(insert(table), [{**row, **each} for each in fresh])


async def test_intakes_seal_does_not_grow_with_drafts_cancelled_orders_or_old_profiles(new_market):
    market = await limited_market(new_market, "intake")
    intake, trader = market.runtimes["intake"], market.trader("P1")
    await trader.post("/orders", order())
    accepted(await trader.send("PUT", "/profile", {"counterparties": []}))

    async def flood():
        await trader.post("/orders/batches", {"items": [order(draft=True), order(mw=4, book="cancel")] * MANY})
        accepted(await trader.send("DELETE", "/orders", book="cancel"))
        await repeat_newest(intake, profiles, "version")

    assert await growth(intake, handlers.seal, CLOSED, flood) < MANY / 10


async def test_a_suspension_does_not_grow_with_the_participants_orders(new_market):
    market = await limited_market(new_market, "intake")
    intake = market.runtimes["intake"]
    async with intake.read() as session:
        registered = ParticipantRegistered.model_validate_json(await session.value(select(registry.c.document)))
    suspended = registered.model_copy(update={"version": 100, "sanction": "suspended"})

    async def flood():
        await market.trader(registered.code).post("/orders/batches", {"items": [order(draft=True)] * MANY})

    assert await growth(intake, membership.follow_participant, suspended, flood) < MANY / 10


async def test_transmissions_seal_does_not_grow_with_other_intervals_atc_or_old_losses(new_market):
    market = await limited_market(new_market, "transmission")
    transmission, provider = market.runtimes["transmission"], market.provider("PTP1")
    await provider.post("/losses", {"rate": "50.00", "factor_pct": "3.00"})
    later = (START + n * INTERVAL for n in itertools.count(1))

    async def flood():
        starts = [START, *itertools.islice(later, MANY)]
        items = [span("PTP1/BA1-BA2", start, start + INTERVAL, mw=8) for start in starts]
        await provider.post("/atc/overrides", {"items": items})
        await repeat_newest(transmission, losses, "version")

    assert await growth(transmission, transmission_handlers.seal, CLOSED, flood) < MANY / 10


async def test_the_auctions_seal_does_not_grow_with_withdrawn_orders_or_old_credit_limits(new_market):
    market = await limited_market(new_market, "intake")
    await fixtures.register(market, "P1", "P2")
    await fixtures.give_credit(market, "P1", P2=100)
    await market.trader("P1").post("/auction-orders", fixtures.offer(fixtures.FIRM, (1, "30.00")))
    intake, auction = market.runtimes["intake"], Schedule().find(fixtures.FIRM)

    async def flood():
        await repeat_newest(intake, auction_tables.credit_limits, "number")
        await repeat_newest(intake, auction_tables.orders, "arrival", id=str, status=lambda _: "withdrawn")

    closed = AuctionsClosed(closes_at=auction.closes_at, auctions=[auction])
    assert await growth(intake, auction_handlers.seal, closed, flood) < MANY / 10
