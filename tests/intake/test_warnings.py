"""Orders and overrides that are accepted, but look like slips."""

from decimal import Decimal

import pytest

from seem_intake.unusual import price_warnings
from seem_sandbox.client import until
from tests.auction.fixtures import FIRM, bid, register
from tests.harness import accepted, at, order, span
from tests.uploads.fixtures import upload

SEGMENT = "PTP1/BA1-BA2"


def text(answer):
    return " ".join(answer["warnings"])


@pytest.mark.parametrize(
    ("price", "public", "is_far"),
    [
        (90, 30, False),
        (91, 30, True),
        (10, 30, False),
        (3, 30, True),
        (-5, 30, True),
        (20, 2, False),
        (1000, None, False),
        (1001, None, True),
    ],
)
def test_a_price_is_far_at_three_times_or_a_third_and_twenty_dollars_away(price, public, is_far):
    assert bool(price_warnings(Decimal(price), public and Decimal(public))) == is_far


async def test_a_price_is_compared_with_an_hours_price_only_once_that_is_public(new_market):
    market = new_market()
    await market.start_open(without=("identity", "notifier", "tagging"))
    await market.submit_example()
    await market.clear()

    async def warnings():
        answer = await market.trader("P3").post(
            "/orders", order("bid", price="500", interval_start=at("20:00").isoformat())
        )
        return text(answer)

    assert await warnings() == ""
    market.clock.time = at("15:20")
    found = await until(warnings, "the price to be posted", within_s=30)
    [hour] = await market.admin.items("/public/reports/hourly")
    assert found == f"The price is far above the last public price, ${hour['weighted_average_price']}."


async def test_a_size_far_above_the_usual_is_flagged_on_every_way_in(intake_market):
    trader, large = intake_market.trader("P1"), order(mw=4000)
    await trader.post("/orders/batches", {"items": [order(mw=40)] * 20})
    usual = await trader.post("/orders", order(mw=200))
    assert "usual" not in text(usual)
    for answer in [
        await trader.send("POST", "/orders", large),
        await trader.send("POST", "/orders/batches", {"items": [order(), large]}),
        await trader.send("POST", "/orders/ranges", large | {"interval_end": at("14:45").isoformat()}),
        await trader.send("PATCH", f"/orders/{usual['id']}", {"mw": 4000}),
        await upload(trader, "side,location,start,mw,price\nsell,BA1.GEN,7/15/2026 14:15,4000,9", dry_run=True),
    ]:
        assert "far above the participant's usual order, of 40 MW" in text(accepted(answer))


@pytest.mark.parametrize(
    ("max_price", "areas", "expected"),
    [("34", ["BA3"], ["below the offer"]), ("40", [], ["in no area"]), ("35", ["BA3"], [])],
)
async def test_a_max_price_that_cannot_do_what_it_is_for_is_flagged(intake_market, max_price, areas, expected):
    trader = intake_market.trader("P1")
    accepted(await trader.send("PUT", "/profile", {"counterparties": [], "price_cap_areas": areas}))
    found = text(await trader.post("/orders", order(price="35", max_price=max_price)))
    assert [words for words in ("below the offer", "in no area") if words in found] == expected


async def test_an_auction_order_is_flagged_too(intake_market):
    await register(intake_market, "P1")
    assert "The price is over $1,000" in text(
        await intake_market.trader("P1").post("/auction-orders", bid(FIRM, (1, 9999)))
    )


@pytest.mark.parametrize(("mw", "expected"), [(140, []), (400, ["The override is far above the posted value, 40 MW."])])
async def test_an_override_far_above_the_posted_value_is_flagged(intake_market, mw, expected):
    provider = intake_market.provider("PTP1")
    posted = [span(SEGMENT, at("15:00"), at("16:00"), mw=400), span(SEGMENT, at("16:00"), at("17:00"), mw=40)]
    await provider.post("/atc", {"items": posted})
    sent = await provider.post("/atc/overrides", {"items": [span(SEGMENT, at("15:30"), at("16:15"), mw=mw)]})
    uploaded = accepted(await upload(provider, f"id,start,mw\n{SEGMENT},7/15/2026 16:30,{mw}", "/atc/uploads"))
    assert (sent["warnings"], uploaded["warnings"]) == (
        [f"Item 0: {e}" for e in expected],
        [f"Row 2: {e}" for e in expected],
    )
