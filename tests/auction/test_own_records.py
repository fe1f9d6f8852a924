"""What exists only in reporting's store: payments, interruptions, and that a rebuild keeps it all."""

import re
from pathlib import Path

import pytest
from sqlalchemy import select, text

from seem_reporting.auction.invoices import OLDEST_UNINVOICED
from seem_reporting.service import SERVICE
from seem_sandbox.client import until
from tests.auction.fixtures import HOURLY, bid, close, give_credit, moment, notices, offer, started
from tests.harness import accepted, at, refused
from tests.parts import on_both_databases

PAGE = (Path(__file__).parents[2] / "docs" / "traders" / "reports.md").read_text()
PAYMENT = "/auction-charges/invoices/2026-07-X-1/payment"
INTERRUPTION = {"mw": 4, "reason": "A unit tripped."}


def tables_listed_as(label):
    return re.findall(r"`(\w+)`", re.search(rf"^\| {label} \|(.*)", PAGE, re.MULTILINE)[1])


async def all_are_invoiced(market):
    async def look():
        async with market.runtimes["reporting"].read() as session:
            return await session.value(OLDEST_UNINVOICED) is None

    await until(look, "the invoices", within_s=30)


@pytest.fixture
async def market(new_market, monkeypatch):
    """S has sold 10 MWh to X, and both have been invoiced. The scheduler is off for the weeks that pass."""
    monkeypatch.setattr("seem_reporting.auction.invoices._POLL_S", 0.05)
    market = await started(new_market, at("14:40"), "S", "X")
    await give_credit(market, "S", X=10**6)
    await market.trader("S").post("/auction-orders", offer(HOURLY, (10, 20)))
    await market.trader("X").post("/auction-orders", bid(HOURLY, (10, 30)))
    await close(market, HOURLY)
    await market.start(only=("network", "intake", "engine", "reporting", "notifier"))
    market.clock.time = moment("2026-08-10T12:00-05:00")
    await all_are_invoiced(market)
    return market


async def interrupt(market):
    [award] = await market.trader("S").items("/awards")
    return await market.trader("S").post(f"/awards/{award['id']}/curtailments", INTERRUPTION)


async def test_a_seller_records_an_interruption_of_hour_ahead_energy_and_owes_nothing(market):
    recorded = await interrupt(market)
    await market.settle()
    assert (recorded["mwh"], recorded["buy_back_amount"]) == ("4.000", None)
    assert len(await notices(market.trader("X"), "award.curtailed")) == 1


async def test_an_invoice_is_marked_paid_and_the_mark_can_be_taken_back(market):
    admin = market.user("auction_admin")

    async def unpaid():
        return [each["participant"] for each in await admin.items("/auction-charges/invoices", paid=False)]

    assert refused(await admin.send("PUT", PAYMENT, {"paid_on": "2026-08-11"})) == ("invalid_input", "paid_on")
    assert await unpaid() == ["S", "X"]
    accepted(await admin.send("PUT", PAYMENT, {"reference": "Wire 17"}))
    [own] = await market.trader("X").items("/auction-charges/invoices")
    assert (own["payment"]["paid_on"], await unpaid()) == ("2026-08-10", ["S"])
    accepted(await admin.send("DELETE", PAYMENT))
    assert await unpaid() == ["S", "X"]


@on_both_databases
async def test_rebuilding_the_read_models_keeps_rates_invoices_adjustments_and_the_registers(market):
    admin, question = market.user("auction_admin"), {"kind": "question", "subject": "Why?", "text": "Just why."}
    await admin.post("/auction-charges/rates", {"rate": "0.01", "effective_from": "2026-09-01"})
    accepted(await admin.send("PUT", PAYMENT, {}))
    await interrupt(market)
    for register in ("/audit/register", "/auction-inquiries"):
        await market.trader("X").post(register, question)
    await market.settle()
    tables = {name: table for each in SERVICE.all_tables for name, table in each.metadata.tables.items()}

    async def stored(*names):
        async with market.runtimes["reporting"].read() as session:
            return {name: sorted(map(repr, await session.rows(select(tables[name])))) for name in names}

    kept = "charge_rates", "charge_invoices", "award_adjustments", "audit_inquiries", "auction_inquiries", "awards"
    before = await stored(*kept)
    assert all(before.values())
    async with market.runtimes["reporting"].write() as tx:
        for name in tables_listed_as("Can be rebuilt"):
            await tx.execute(text(f"DELETE FROM {name}"))
    assert await admin.items("/awards") == []
    for name in ("network", "intake", "engine"):
        await market.admin.post(f"/services/{name}/republish")
    await market.settle()
    await all_are_invoiced(market)
    assert await stored(*kept) == before


def test_the_docs_say_of_each_of_reportings_own_tables_whether_it_can_be_rebuilt():
    own = [each for each in SERVICE.tables if each.name in ("reporting", "audit", "auction_reporting")]
    listed = [*tables_listed_as("Can be rebuilt"), *tables_listed_as("Exist nowhere else")]
    assert {name for each in own for name in each.metadata.tables} <= set(listed)
