import pytest

from tests.auction.fixtures import FIRM, bid, offer, register
from tests.harness import accepted, at, order, refused
from tests.uploads.fixtures import download, upload

SERVICES = ("identity", "network", "intake")


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=SERVICES)
    return market


async def set_limits(market, **limits):
    return accepted(await market.user("security_admin", "P1").send("PUT", "/trading-limits", limits))


def breach(answer):
    assert (answer.status_code, refused(answer)[0]) == (422, "trading_limit")
    return answer.json()["detail"]


@pytest.mark.parametrize(
    ("name", "limit", "at_it", "past_it"),
    [
        ("max_order_mw", 100, order(mw=100), order(mw=104)),
        ("max_interval_mw", 100, order(mw=100), order(mw=4)),
        ("max_bid_price", "80", order("bid", price="80"), order("bid", price="80.01")),
        ("min_offer_price", "10", order(price="10"), order(price="9.99")),
        ("max_order_value", "100", order(mw=40, price="10"), order(mw=40, price="-10.01")),
    ],
)
async def test_an_order_at_a_limit_is_accepted_and_one_past_it_is_told_its_name(market, name, limit, at_it, past_it):
    await set_limits(market, **{name: limit})
    await market.trader("P1").post("/orders", at_it)
    assert name in breach(await market.trader("P1").send("POST", "/orders", past_it))


@pytest.mark.parametrize("name", ["max_order_mw", "max_interval_mw"])
async def test_a_limit_holds_on_every_way_in(market, name):
    await market.admin.post("/agents", {"principal": "P1", "agent": "P2"})
    await market.settle()
    trader, large = market.trader("P1"), order(mw=104)
    small, draft = await trader.post("/orders", order()), await trader.post("/orders", large | {"draft": True})
    await set_limits(market, **{name: 100})
    export = (await download(trader, "/orders/uploads/export", status="submitted")).replace(b",24,", b",104,")
    for answer in [
        await trader.send("POST", "/orders", large, key="once"),
        await trader.send("POST", "/orders/batches", {"items": [large], "all_or_none": True}),
        await trader.send("POST", "/orders/ranges", large | {"interval_end": at("15:00").isoformat()}),
        await trader.send("PATCH", f"/orders/{small['id']}", {"mw": 104}),
        await trader.send("POST", f"/orders/{draft['id']}/submit"),
        await upload(trader, "side,location,start,mw,price\nsell,BA1.GEN,7/15/2026 14:15,104,9"),
        await upload(trader, export),
        await market.trader("P2").send("POST", "/orders", large | {"participant": "P1"}),
    ]:
        assert name in breach(answer)
    assert [each["mw"] for each in await trader.items("/orders", status="submitted")] == [24]


@pytest.mark.parametrize(
    ("name", "limit", "past_it"),
    [
        ("max_order_mw", 100, offer(FIRM, (2, 30), (1, 31))),
        ("max_interval_mw", 100, offer(FIRM, (2, 30))),
        ("max_bid_price", 80, bid(FIRM, (1, 30), (1, 81))),
        ("min_offer_price", 10, offer(FIRM, (1, 30), (1, 9))),
        ("max_order_value", 24_000, offer(FIRM, (1, "30.01"))),
    ],
)
async def test_each_limit_holds_in_the_auction(market, name, limit, past_it):
    await register(market, "P1")
    await set_limits(market, **{name: limit})
    await market.trader("P1").post("/auction-orders", offer(FIRM, (1, 30)))
    assert name in breach(await market.trader("P1").send("POST", "/auction-orders", past_it))


async def test_a_limit_holds_when_an_auction_order_is_changed(market):
    await register(market, "P1")
    await set_limits(market, max_order_mw=100)
    placed = await market.trader("P1").post("/auction-orders", offer(FIRM, (1, 30)))
    change = {"blocks": [{"units": 3, "price": 30}]}
    assert "max_order_mw" in breach(await market.trader("P1").send("PATCH", f"/auction-orders/{placed['id']}", change))


async def test_a_total_that_is_over_a_new_limit_can_still_be_cut(market):
    placed = await market.trader("P1").post("/orders", order(mw=400))
    await set_limits(market, max_interval_mw=100)
    assert accepted(await market.trader("P1").send("PATCH", f"/orders/{placed['id']}", {"mw": 200}))["mw"] == 200


async def test_a_companys_limits_bind_no_other(market):
    await set_limits(market, max_order_mw=0)
    assert (await market.trader("P2").post("/orders", order()))["status"] == "submitted"


async def test_limits_survive_a_restart(market):
    await set_limits(market, max_order_mw=4)
    await market.start(only=SERVICES)
    assert "max_order_mw" in breach(await market.trader("P1").send("POST", "/orders", order()))


async def test_a_change_of_limits_is_in_the_audit_log(market):
    await set_limits(market, max_bid_price="80")
    [entry] = await market.user("security_admin", "P1").items("/services/intake/audit-trail")
    assert (entry["action"], entry["details"]["max_bid_price"]) == ("trading_limits.set", "80.00")
