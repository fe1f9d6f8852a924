"""A provider takes back a reservation that it had confirmed."""

import asyncio

import pytest

from tests.harness import at

MIDDLE_LOST = ["CONFIRMED", "ANNULLED", "CONFIRMED"]
CAUSE = "The request to PTP2 for PTP2/BA1-BA3 is ANNULLED: Line outage"


@pytest.fixture(autouse=True)
def _watch_closely(monkeypatch):
    monkeypatch.setattr("seem_tagging.state_machines.WATCH_S", 0.3)
    monkeypatch.setattr("seem_tagging.state_machines.FIRST_TAG_POLL_S", 0.1)


async def annul_the_middle_leg(tagging, tag_status="IMPLEMENTED", when=None):
    await tagging.match()
    tag = await tagging.tag(tag_status=tag_status)
    tagging.market.clock.time = when or tagging.market.clock.time
    tagging.grid.ledger.annul(tag["legs"][1]["assignment_ref"], "Line outage")


async def test_an_annulment_before_approval_withdraws_the_tag(tagging):
    await tagging.open()
    tagging.grid.authority.faults.verdict = "silent"
    await annul_the_middle_leg(tagging, "PENDING")
    await tagging.tag(status="not_executed", tag_status="WITHDRAWN", cause=CAUSE, legs=MIDDLE_LOST)


async def test_an_annulment_before_the_flow_cancels_the_tag_and_strands_the_other_legs_until_they_are_annulled(tagging):
    market = await tagging.open()
    await annul_the_middle_leg(tagging)
    tag = await tagging.tag(status="not_executed", tag_status="CANCELLED", cause=CAUSE, flowed_mwh="0")
    assert [leg["stranded"] for leg in tag["legs"]] == [True, False, True]

    for leg in tag["legs"][::2]:
        tagging.grid.ledger.annul(leg["assignment_ref"])
    await tagging.tag(cause=CAUSE, legs=["ANNULLED"] * 3)
    assert await market.admin.items("/reservations", stranded=True) == []
    for user in (market.trader("P2"), market.trader("P3"), market.provider("PTP1")):
        types = [each["type"] for each in await tagging.notices(user)]
        assert types == ["exchange.executed", "exchange.executed", "exchange.not_executed"]


async def test_an_annulment_in_mid_flow_terminates_the_tag_even_if_messages_are_lost(tagging):
    await tagging.open(tagging.grid.connections(timeout_s=1))
    tagging.grid.authority.faults.calls_back = False
    tagging.grid.authority.faults.drop_requests["RequestTerminateTag"] = 1
    await annul_the_middle_leg(tagging, when=at("14:20"))
    await tagging.tag(status="executed", tag_status="TERMINATED", cause=CAUSE, flowed_mwh="2", legs=MIDDLE_LOST)


async def test_a_tag_that_the_authority_will_not_end_stays_executed_and_the_parties_are_told_why(tagging):
    market = await tagging.open()
    tagging.grid.authority.faults.terminates = False
    await annul_the_middle_leg(tagging)
    await tagging.called("RequestTerminateTag", 2)
    await tagging.tag(status="executed", tag_status="IMPLEMENTED", flowed_mwh="6", legs=MIDDLE_LOST)
    assert [each["data"]["cause"] for each in await tagging.notices(market.trader("P2"))] == [None, CAUSE]


async def test_the_watch_stops_when_the_flow_ends(tagging):
    market = await tagging.open()
    await tagging.match()
    await tagging.tag(status="executed")
    await tagging.called("transstatus", tagging.grid.calls["transstatus"] + 3)
    market.clock.time = at("14:30")
    await tagging.called("QueryStatus", tagging.grid.calls["QueryStatus"] + 1)
    await asyncio.sleep(0.3)  # for looks that were on their way
    looks = tagging.grid.calls["transstatus"]
    await asyncio.sleep(0.7)
    assert tagging.grid.calls["transstatus"] == looks
