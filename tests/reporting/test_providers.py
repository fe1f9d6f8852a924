"""What a provider's reports show of replaced overrides, separate loss postings and terminated tags."""

from decimal import Decimal

import pytest

from seem_common.events.tagging import Execution, ExecutionsChanged
from tests.harness import START, at, span
from tests.reporting.history import exported

SEGMENT = "PTP1/BA1-BA2"


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_open(without=("identity", "notifier", "tagging"))
    return market


async def test_every_override_is_in_the_history_and_not_only_the_last(market):
    provider = market.provider("PTP1")
    for mw in (60, None, 80):
        await provider.post("/atc/overrides", {"items": [span(SEGMENT, START, at("14:30"), mw=mw)]})
    await market.clear()

    assert [each["override_mw"] for each in await exported(provider, "override-history")] == ["60", "", "80"]
    [row] = await exported(provider, "capability-history", filter=f"segment:eq:{SEGMENT}")
    changes = [each.partition(" by client:PTP1 at ")[0] for each in row["override_history"].split("; ")]
    assert (row["final_mw"], changes) == ("80", ["60 MW", "cleared", "80 MW"])
    assert await exported(market.provider("PTP3"), "override-history") == []


async def test_each_loss_history_names_the_posting_of_its_own_value(market):
    await market.provider("PTP1").post("/losses", {"factor_pct": "2", "effective_from": at("15:00").isoformat()})
    await market.clear(at("15:00"))
    since = [
        (await exported(market.provider("PTP1"), name))[-1]["effective_from"]
        for name in ("loss-rates-history", "loss-factors-history")
    ]
    assert since == [START.isoformat(), at("15:00").isoformat()]


@pytest.mark.parametrize(
    ("status", "tag_status", "billed"),
    [("executed", "IMPLEMENTED", "9.00"), ("executed", "TERMINATED", "3.50"), ("not_executed", "DENIED", "")],
)
async def test_losses_are_billed_on_the_trades_volume_but_only_on_what_flowed_once_terminated(
    market, status, tag_status, billed
):
    """P2 sells 6 MWh over PTP1, which charges $1.50 on each. Of those, 2.333 flow."""
    await market.submit_example()
    await market.clear()
    [exchange] = await market.admin.items("/exchanges", participant="P2")
    tag = {"status": status, "cause": None, "tag_id": "TAG", "tag_status": tag_status, "flowed_mwh": Decimal("2.333")}
    execution = Execution(**exchange, **tag, exchange=exchange["id"], version=1, changed_at=START, legs=())
    async with market.runtimes["engine"].write() as tx:
        tx.publish(ExecutionsChanged(interval_start=START, executions=[execution]))
    await market.settle()

    [bill] = await exported(market.provider("PTP1"), "loss-settlement", filter="participant:eq:P2")
    owed = await exported(market.trader("P2"), "monthly-loss-settlement")
    assert bill["loss_amount"] == owed[0]["loss_amount"] == billed
    [own] = await exported(market.trader("P2"), "match-results")
    assert Decimal(own["loss_amount"] or 0) == sum(Decimal(each["loss_amount"] or 0) for each in owed)
