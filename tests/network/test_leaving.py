"""Doubts about an application, and leaving the 15-minute market."""

from datetime import timedelta

import pytest

from seem_sandbox.client import until
from tests.auction.fixtures import FIRM, announce, decided, offer, register
from tests.harness import accepted, at, details, order, refused
from tests.identity.fixtures import access_changes

REASON = {"reason": "It gave notice."}
LEAVES = at("15:00")


@pytest.fixture
async def market(new_market, monkeypatch):
    monkeypatch.setattr("seem_network.participants._POLL_S", 0.05)
    market = new_market()
    await market.start_open(without=("tagging", "transmission", "scheduler"))
    return market


async def test_a_missing_agreement_and_agreements_with_nobody_are_flagged_until_they_are_mended(market):
    application = details("P5", agreement_date=None, enabling_agreements=["P1", "P2", "P6"])
    admitted = await market.admin.post("/participants", {"code": "P5", **application})
    assert (admitted["status"], admitted["warnings"]) == (
        "active",
        [
            "No executed Participant Agreement is on record.",
            "Its enabling agreements with P6 name no participant in the registry.",
        ],
    )
    await market.admin.post("/participants", {"code": "P6", **details("P6")})
    mended = await market.admin.send("PUT", "/participants/P5", application | {"agreement_date": "2026-07-01"})
    assert accepted(mended)["warnings"] == []


async def give_notice(market):
    await market.admin.post("/participants/P1/terminate", REASON | {"effective_from": LEAVES.isoformat()})
    await market.settle()


async def registration_when(market, is_reached):
    async def look():
        return is_reached(found := await market.admin.get("/participants/P1")) and found

    found = await until(look, "the termination's next step", within_s=30)
    await market.settle()
    return found


async def test_a_termination_that_is_dated_ahead_stops_only_the_orders_from_then_on(market):
    trader, last, late = market.trader("P1"), at("14:45").isoformat(), LEAVES.isoformat()
    for start in (last, late):
        await trader.post("/orders", order(interval_start=start))
    await give_notice(market)
    assert [each["status"] for each in await trader.items("/orders")] == ["submitted", "cancelled"]
    assert refused(await trader.send("POST", "/orders", order(interval_start=late)))[0] == "not_admitted"
    await trader.post("/orders", order(interval_start=last))


async def test_a_company_is_told_of_its_termination_and_of_its_withdrawal(market):
    await give_notice(market)
    accepted(await market.admin.send("POST", "/participants/P1/withdraw-termination", REASON))
    await market.settle()
    told = [each["action"] for each in await access_changes(market.trader("P1"))]
    assert told == ["termination_scheduled", "termination_withdrawn"]


async def test_it_applies_from_its_date_and_access_lasts_until_the_last_interval_has_flowed(market):
    await give_notice(market)
    market.clock.time = at("14:30")  # the gate of its last interval
    terminated = await registration_when(market, lambda found: found["status"] == "terminated")
    assert terminated["effective_from"] == "2026-07-15T20:00:00Z"
    assert (await market.trader("P1").get("/me"))["participants"] == ["P1"]

    market.clock.time = LEAVES
    await registration_when(market, lambda found: found["terminates_at"] is None)
    assert (await market.trader("P1").get("/me"))["participants"] == []


async def test_it_can_be_called_off_before_its_date(market):
    await give_notice(market)
    await market.admin.post("/participants/P1/withdraw-termination", REASON)
    await market.settle()
    await market.trader("P1").post("/orders", order(interval_start=LEAVES.isoformat()))


async def test_it_cannot_be_dated_back(market):
    body = REASON | {"effective_from": (LEAVES - timedelta(days=1)).isoformat()}
    assert refused(await market.admin.send("POST", "/participants/P1/terminate", body))[0] == "gate_closed"


async def test_a_company_that_has_left_gets_the_auctions_events_and_none_of_the_other_markets(market):
    await register(market, "P1", "P2")
    await market.trader("P1").post("/orders", order())
    await market.admin.post("/participants/P1/terminate", REASON)
    await announce(market, decided("recallable-2026-07-15", "27.77", ("P1", "P2", 1)))
    assert [each["type"] for each in await market.trader("P1").items("/events")] == ["auction.result"]


async def test_its_agent_still_acts_for_it_in_the_auction_only(market):
    await register(market, "P1")
    await market.admin.post("/agents", {"principal": "P1", "agent": "P2"})
    await market.admin.post("/participants/P1/terminate", REASON)
    await market.settle()
    await market.trader("P2").post("/auction-orders", offer(FIRM, (1, 30), participant="P1"))
    assert refused(await market.trader("P2").send("GET", "/orders", participant="P1")) == ("forbidden", "participant")


async def test_a_member_stays_on_the_members_list_when_it_stops_trading(market):
    accepted(await market.admin.send("PUT", "/entities/P1", {"name": "First", "is_member": True}))
    await market.admin.post("/participants/P1/terminate", REASON)
    await market.settle()
    assert [each["code"] for each in await market.admin.items("/public/members")] == ["P1"]
