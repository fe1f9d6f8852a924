"""What the monitor is told, and what the public is not."""

from decimal import Decimal

import pytest

from seem_market.auction.case import AuctionCase
from seem_market.auction.price import clearing_price, demand_curve, supply_curve
from seem_market.auction.price_review import review_price
from tests.auction.fixtures import FIRM, bid, close, give_credit, notices, offer, started
from tests.harness import BEGINNING, accepted, refused
from tests.reporting.history import exported

COMPLAINT = {"kind": "complaint", "subject": "Yesterday's price", "text": "The seller bid it up."}


@pytest.fixture
async def market(new_market):
    return await started(new_market, BEGINNING, "S", "X", "Y")


def reviewed(bidder, credit, units=10, *, in_full=False, price=40):
    """S offers 10 units at $20, and Y bids $30 for 5 of them."""

    def order(code, units, price, **more):
        block = {"id": f"{code}{price}", "units": units, "price": price, **more}
        return {"id": code, "participant": code, "submitted_at": BEGINNING, "blocks": [block]}

    case = AuctionCase(
        auction="hour_ahead",
        offers=[order("S", 10, 20)],
        bids=[order("Y", 5, 30), order(bidder, units, price, in_full=in_full)],
        credit=[{"seller": "S", "buyer": buyer, "limit": limit} for buyer, limit in ({"Y": 1000} | credit).items()],
    )
    return review_price(case, clearing_price(demand_curve(case), supply_curve(case)))


@pytest.mark.parametrize(
    ("review", "obstacle"),
    [
        (reviewed("S", {}), "own_offers"),
        (reviewed("X", {}), "no_credit"),
        (reviewed("X", {"X": "29.99"}), "no_credit"),
        (reviewed("X", {"X": 30}), "no_credit"),  # for all but one of its units
        (reviewed("X", {"X": 1000}, units=11, in_full=True), "in_full"),
    ],
)
def test_a_bid_that_cannot_be_awarded_is_flagged_with_the_price_that_there_would_have_been(review, obstacle):
    assert (list(review.obstacles.values()), review.price_without) == ([obstacle], Decimal(20))


@pytest.mark.parametrize("review", [reviewed("X", {"X": 300}), reviewed("X", {}, units=5), reviewed("X", {}, price=10)])
def test_a_bid_that_can_be_awarded_or_that_moves_no_price_is_not_flagged(review):
    assert review is None


async def test_a_sellers_own_bid_still_sets_the_price_and_only_the_monitor_is_notified(market):
    await give_credit(market, "S", X=10**6)
    await market.trader("S").post("/auction-orders", offer(FIRM, (2, 20)))
    await market.trader("S").post("/auction-orders", bid(FIRM, (2, 35)))
    await market.trader("X").post("/auction-orders", bid(FIRM, (1, 40)))
    assert (await close(market, FIRM))["result"]["clearing_price"] == "35.00"

    [flag] = await notices(market.user("auction_monitor"), "auction.price_flagged")
    assert (flag["data"]["price_without"], flag["data"]["bids"][0]["participant"]) == ("20.00", "S")
    [row] = await exported(market.user("auction_monitor"), "auction-price-flags")
    assert (row["auction"], row["obstacle"]) == (FIRM, "own_offers")
    assert "price_without" not in repr(await market.trader("X").items("/events"))


async def test_the_public_list_is_the_same_during_a_suspension(market):
    before = await market.admin.items("/public/auction-participants")
    await market.user("auction_admin").post("/auction-participants/X/suspend", {"reason": "Unpaid invoices."})
    await market.settle()
    assert await market.admin.items("/public/auction-participants") == before


async def test_a_complaint_reaches_the_monitor_and_nobody_else(market):
    await market.trader("X").post("/auction-inquiries", COMPLAINT)
    await market.settle()
    monitor = market.user("auction_monitor")
    assert len(await notices(monitor, "auction.inquiry_received")) == 1
    assert [each["entity"] for each in await monitor.items("/auction-inquiries")] == ["X"]
    assert await market.trader("Y").items("/auction-inquiries") == []
    assert await market.user("auditor").items("/audit/register") == []


async def test_a_complaint_stays_open_until_it_is_answered_and_reported_to_the_commission(market):
    await market.trader("X").post("/auction-inquiries", COMPLAINT)
    monitor = market.user("auction_monitor")
    for step in ("answer", "report"):
        assert len(await monitor.items("/auction-inquiries", status="open")) == 1
        accepted(await monitor.send("POST", f"/auction-inquiries/1/{step}", {"text": f"The {step}."}))
    assert await monitor.items("/auction-inquiries", status="open") == []
    assert refused(await monitor.send("POST", "/auction-inquiries/1/answer", {"text": "No."})) == ("wrong_state", None)
    [own] = await market.trader("X").items("/auction-inquiries")
    assert (own["answer"]["text"], own["report"]) == ("The answer.", None)
