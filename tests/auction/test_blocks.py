"""Each block's own time priority, and its own reason."""

from datetime import timedelta

import pytest

from tests.auction.fixtures import FIRM, bid, blocks, close, give_credit, notices, offer, started
from tests.harness import BEGINNING, accepted
from tests.reporting.history import exported


@pytest.fixture
async def market(new_market):
    return await started(new_market, BEGINNING, "S", "T", "X", "Y")


@pytest.mark.parametrize(
    ("change", "wait_s", "seller"),
    [
        ({"blocks": blocks((1, 20), (1, 26))}, 1, "S"),
        ({"blocks": blocks((1, 26), (1, 20))}, 0, "S"),
        ({"blocks": blocks((2, 20), (1, 25))}, 1, "T"),
        ({"dependent": True}, 1, "T"),
    ],
    ids=["another block", "in the same instant", "that block", "all its blocks"],
)
async def test_a_change_costs_only_the_changed_blocks_their_place(market, change, wait_s, seller):
    first = await market.trader("S").post("/auction-orders", offer(FIRM, (1, 20), (1, 25)))
    market.clock.time += timedelta(seconds=wait_s)
    await market.trader("T").post("/auction-orders", offer(FIRM, (1, 20)))
    await market.trader("X").post("/auction-orders", bid(FIRM, (1, 30)))
    for code in ("S", "T"):
        await give_credit(market, code, X=10**6)
    market.clock.time += timedelta(seconds=wait_s)
    accepted(await market.trader("S").send("PATCH", f"/auction-orders/{first['id']}", change))
    assert [each["seller"] for each in (await close(market, FIRM))["result"]["awards"]] == [seller]


async def test_a_copy_of_a_block_does_not_share_its_time(market):
    first = await market.trader("S").post("/auction-orders", offer(FIRM, (1, 20)))
    market.clock.time += timedelta(seconds=1)
    doubled = await market.trader("S").send(
        "PATCH", f"/auction-orders/{first['id']}", {"blocks": blocks((1, 20), (1, 20))}
    )
    assert [each["submitted_at"] for each in accepted(doubled)["blocks"]] == [first["submitted_at"], None]


async def test_each_blocks_reason_is_shown_wherever_its_order_is(market):
    await market.trader("S").post("/auction-orders", offer(FIRM, (2, 20)))
    buyer = market.trader("X")
    path = f"/auction-orders/{(await buyer.post('/auction-orders', bid(FIRM, (1, 30), (1, 10))))['id']}"
    await close(market, FIRM)

    [result] = await notices(buyer, "auction.result")
    shown = [await buyer.get(path), *await buyer.items("/auction-orders"), *await buyer.items(f"{path}/history")]
    for listed in (
        *(each["blocks"] for each in (*shown, *result["data"]["orders"])),
        await exported(buyer, "auction-orders"),
    ):
        assert [each["reason"] for each in listed] == ["credit", "price"]
